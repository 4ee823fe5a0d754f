"""The commands that work something out and change no books: what-if, stress-test, adders and clear."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from datetime import date
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from wattfall.cli.console import progress_bar
from wattfall.cli.options import (
    DEFAULT_STORE,
    AsOf,
    Form,
    Format,
    Kafka,
    Market,
    Output,
    Redis,
    Store,
    as_typed,
    day,
    file_to_save,
    switch,
    target_of,
)
from wattfall.cli.output import check_data_file, format_of, write_data

_T = TypeVar("_T")
_CHANGE = "The change"


def _change(name: str, metavar: str, about: str) -> object:
    return typer.Option(envvar=f"WATTFALL_{name}", metavar=metavar, help=about, rich_help_panel=_CHANGE)


def what_if(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE",
            help="Market tables, a lone results file for a portfolio bought today, or a .toml of rules and scenario.",
        ),
    ] = None,
    stops_paying: Annotated[
        list[str] | None,
        _change("STOPS_PAYING", "FIRM[=DATE]", "It pays nothing that is due from then on, or from now."),
    ] = None,
    post: Annotated[
        list[str] | None, _change("POST", "FIRM=AMOUNT", "It posts cash security now. Negative is returned.")
    ] = None,
    shift_prices: Annotated[
        list[str] | None,
        _change("SHIFT_PRICES", "POINT=±DOLLARS", "The point's price moves by so much in every hour, past and coming."),
    ] = None,
    sell: Annotated[
        list[str] | None, _change("SELL", "FIRM=AMOUNT", "Once it is in default, its CRRs are sold for so much.")
    ] = None,
    rulebook: Annotated[str, _change("RULEBOOK", "NAME", "It governs from now on, with the market's overrides.")] = "",
    both: Annotated[
        list[Path] | None,
        typer.Option(
            envvar="WATTFALL_BOTH", metavar="FILE", help="What both runs take, such as a market folder's coming days."
        ),
    ] = None,
    until: Annotated[
        date | None,
        typer.Option(
            envvar="WATTFALL_UNTIL",
            parser=day,
            metavar="DATE",
            help="The last day to play. By default, the day on which the open invoices have been paid out.",
        ),
    ] = None,
    from_start: Annotated[bool, switch("--from-start", "Play the whole history again, changed.")] = False,
    store: Store = DEFAULT_STORE,
    form: Form = None,
    output: Output = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Play a change on a copy of the books, and print who gains and loses.

    Everyone pays on time unless told otherwise. For every counter-party's default in turn, see `wattfall stress-test`.
    """
    if not (files or stops_paying or post or shift_prices or sell or rulebook):
        raise typer.BadParameter("give a FILE, --stops-paying, --post, --shift-prices, --sell or --rulebook")
    import asyncio

    from wattfall.cli.books import journal_of
    from wattfall.cli.study_tables import show_what_if
    from wattfall_intake.folder.loose import read_loose
    from wattfall_runtime.environment import collect_seldom
    from wattfall_studies import what_if as studies
    from wattfall_studies.change import Change
    from wattfall_studies.study import Study
    from wattfall_tables.notation import Notation
    from wattfall_tables.numbers import AMOUNT, PRICE

    target, chosen = target_of(context, "kafka"), format_of(form, output, list(Format))
    stops = _pairs(stops_paying, "--stops-paying", "KESTREL=2026-01-31", lambda it: day(it) if it else None, True)
    posts = _pairs(post, "--post", "KESTREL=250000", lambda it: AMOUNT(it, Notation()))
    shifts = _pairs(shift_prices, "--shift-prices", "HB_WEST=-5", lambda it: PRICE(it, Notation()))
    sales = _pairs(sell, "--sell", "KESTREL=250000", lambda it: AMOUNT(it, Notation()))

    async def played() -> Study:
        with progress_bar() as show:
            show("Reading", 0, 0)
            change = Change(read_loose(files or ()), rulebook, stops, posts, shifts, sales)
            alike = read_loose(both or ())
            async with journal_of(target) as journal:
                return await studies.what_if(
                    journal, change, until, alike, from_start, lambda today: show(f"Playing {today}", 0, 0)
                )

    collect_seldom()
    show_what_if(asyncio.run(played()), chosen, output)


def stress_test(
    context: typer.Context,
    firms: Annotated[
        list[str] | None,
        typer.Argument(metavar="FIRM", help="Show who bears the default of these together, and not the ranking."),
    ] = None,
    as_of: AsOf = None,
    store: Store = DEFAULT_STORE,
    form: Form = None,
    output: Output = None,
    kafka: Kafka = "",
    redis: Redis = "",
    market: Market = "",
) -> None:
    """Default each counter-party in turn, and the two largest together. Rank the losses, and name who gets a call."""

    from wattfall.cli.books import read_journal
    from wattfall.cli.study_tables import show_stress_test
    from wattfall_runtime.environment import collect_seldom
    from wattfall_studies import stress

    chosen = format_of(form, output, list(Format))
    collect_seldom()
    study = read_journal(target_of(context, "kafka"), lambda journal: stress.stress_test(journal, firms or (), as_of))
    show_stress_test(study, chosen, output)


def _pairs(
    given: list[str] | None, flag: str, example: str, parse: Callable[[str], _T], may_be_bare: bool = False
) -> dict[str, _T]:
    """Parse a repeated flag's NAME=VALUE pairs."""
    pairs = {}
    for text in given or ():
        name, equals, value = (it.strip() for it in text.partition("="))
        if not name or not (value or (may_be_bare and not equals)):
            raise typer.BadParameter(f"{text!r} is not like {example}", param_hint=flag)
        if name in pairs:
            raise typer.BadParameter(f"{name} is named twice", param_hint=flag)
        try:
            pairs[name] = parse(value)
        except ValueError as error:
            raise typer.BadParameter(f"{value!r} {error}", param_hint=flag) from None
        except typer.BadParameter as error:
            raise typer.BadParameter(error.message, param_hint=flag) from None
    return pairs


_ERCOT = "ercot-2026"


def adders(
    paths: Annotated[
        Path,
        typer.Argument(metavar="PATHS", help="A file of TargetDate, Source, Sink and TimeOfUse, or a folder of them."),
    ],
    prices: Annotated[
        list[Path] | None,
        typer.Option(
            envvar="WATTFALL_PRICES",
            metavar="FILE...",
            help="DAM prices and their corrections: files or folders. A later one replaces an earlier one's hours.",
        ),
    ] = None,
    awards: Annotated[
        list[Path] | None,
        typer.Option(
            envvar="WATTFALL_AWARDS",
            metavar="FILE...",
            help="ERCOT's MarketResults files, or folders. Adds each path's EACP in the month of its StartDate.",
        ),
    ] = None,
    more_prices: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="FILE")] = None,
    points: Annotated[
        Path | None,
        typer.Option(envvar="WATTFALL_POINTS", metavar="FILE", help="A settlement_points table, for its proxies."),
    ] = None,
    rulebook: Annotated[
        str,
        typer.Option(envvar="WATTFALL_RULEBOOK", metavar="NAME", help=f"{_ERCOT} comes closest to ERCOT's figures."),
    ] = "combined",
    strict: Annotated[bool, switch("--strict", "Give no adder from short, stale or broken history.")] = False,
    output: Annotated[
        Path | None, file_to_save("Save to a file: CSV, or xlsx or JSON by its suffix.", "--output", "-o")
    ] = None,
) -> None:
    """Print each path's adder and EACP as CSV, and compare with the published ones if PATHS has them."""
    from wattfall_runtime.environment import collect_seldom
    from wattfall_studies.adders import listing

    collect_seldom()
    given = {"--prices": prices or [], "--awards": awards or []}
    prices, awards = as_typed(given, more_prices or [], "--prices" if prices else "--awards").values()
    check_data_file(output, (paths, *prices, *awards, *([points] if points else [])), "--output")
    with progress_bar() as show:
        found = listing(paths, prices, awards, points, rulebook, strict, show)
    write_data("adders", found.report, found.rows, output)
    for line in found.notes:
        print(line, file=sys.stderr)


def clear(
    bids: Annotated[
        Path, typer.Argument(metavar="BIDS", help="ERCOT's portfolio CSV or XML, or a folder of such files.")
    ],
    network: Annotated[
        Path,
        typer.Option(
            envvar="WATTFALL_NETWORK", metavar="CASE.m", help="A MATPOWER or PSS/E RAW case, or a branches table."
        ),
    ],
    further: Annotated[
        list[Path] | None,
        typer.Option(
            "--with",
            envvar="WATTFALL_WITH",
            metavar="FILE",
            help="A table of point_buses, contingencies, flowgates, holdings, credit_limits or participants, or a"
            " folder of them. Repeat it for more.",
        ),
    ] = None,
    capacity: Annotated[
        float,
        typer.Option(
            envvar="WATTFALL_CAPACITY", metavar="PERCENT", help="The share of each branch's rating that is on offer."
        ),
    ] = 100,
    output: Annotated[
        Path | None, file_to_save("Save the awards: CSV, or xlsx or JSON by its suffix.", "--output", "-o")
    ] = None,
    constraints: Annotated[
        Path | None,
        file_to_save("Save the binding constraints and their shadow prices.", envvar="WATTFALL_CONSTRAINTS"),
    ] = None,
) -> None:
    """Clear an auction on its own, and print ERCOT's MarketResults CSV."""
    from wattfall_auctions.reports import CONSTRAINTS, MARKET_RESULTS
    from wattfall_auctions.solver import ClearingFailed
    from wattfall_runtime.environment import collect_seldom
    from wattfall_studies.clearing import OPTIONAL_TABLES, StandaloneAuction
    from wattfall_tables.catalogue import message_tables
    from wattfall_tables.findings import Findings
    from wattfall_tables.reading import read_tables

    if not 0 < capacity <= 100:
        raise typer.BadParameter("must be above 0 and at most 100", param_hint="--capacity")
    for flag, file in (("--output", output), ("--constraints", constraints)):
        check_data_file(file, (bids, network, *(further or ())), flag)
    collect_seldom()
    findings = Findings()
    with progress_bar() as show:
        inputs = read_tables([message_tables()["bids"]], [bids], findings, show)
        inputs += read_tables([message_tables()["branches"]], [network], findings, show)
        inputs += read_tables([message_tables()[it] for it in OPTIONAL_TABLES], further or (), findings, show)
        findings.raise_any()
        try:
            cleared = StandaloneAuction(inputs, str(network)).clear(capacity, lambda doing: show(doing, 0, 0))
        except ClearingFailed as failure:
            sys.exit(str(failure))

    write_data("MarketResults", MARKET_RESULTS, cleared.awards, output)
    if constraints:
        with redirect_stdout(sys.stderr):
            write_data("constraints", CONSTRAINTS, cleared.constraints, constraints)
    for line in cleared.summary:
        print(line, file=sys.stderr)
