"""`wattfall what-if` and `wattfall stress-test`. Both only read the journal."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, TypeVar

import typer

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
    day,
    switch,
    target_of,
)
from wattfall.cli.progress import progress_bar
from wattfall.cli.saving import format_of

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
    if not (files or stops_paying or post or shift_prices or rulebook):
        raise typer.BadParameter("give a FILE, --stops-paying, --post, --shift-prices or --rulebook")
    import asyncio

    from wattfall.cli.books import journal_of
    from wattfall.cli.studies import show_what_if
    from wattfall_intake.folder.loose import read_loose
    from wattfall_runtime.memory import collect_seldom
    from wattfall_studies import what_if as studies
    from wattfall_studies.change import Change
    from wattfall_studies.study import Study
    from wattfall_tables.notation import Notation
    from wattfall_tables.numbers import AMOUNT, PRICE

    target, chosen = target_of(context, "kafka"), format_of(form, output, list(Format))
    stops = _pairs(stops_paying, "--stops-paying", "KESTREL=2026-01-31", lambda it: day(it) if it else None, True)
    posts = _pairs(post, "--post", "KESTREL=250000", lambda it: AMOUNT(it, Notation()))
    shifts = _pairs(shift_prices, "--shift-prices", "HB_WEST=-5", lambda it: PRICE(it, Notation()))

    async def played() -> Study:
        with progress_bar() as show:
            show("Reading", 0, 0)
            change, alike = Change(read_loose(files or ()), rulebook, stops, posts, shifts), read_loose(both or ())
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
    import asyncio

    from wattfall.cli.books import journal_of
    from wattfall.cli.studies import show_stress_test
    from wattfall_runtime.memory import collect_seldom
    from wattfall_studies import stress
    from wattfall_studies.study import Study

    async def tested() -> Study:
        async with journal_of(target_of(context, "kafka")) as journal:
            return await stress.stress_test(journal, firms or (), as_of)

    chosen = format_of(form, output, list(Format))
    collect_seldom()
    show_stress_test(asyncio.run(tested()), chosen, output)


def _pairs(
    given: list[str] | None, flag: str, example: str, parse: Callable[[str], _T], may_be_bare: bool = False
) -> dict[str, _T]:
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
