from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wattfall.cli.options import DEFAULT_STORE, Kafka, Market, Output, Store, format_option, target_of
from wattfall.cli.saving import format_of, save
from wattfall_core.problems import BadInput, Problem

if TYPE_CHECKING:
    from collections.abc import Sequence

    from wattfall_core.events.base import Event


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"
    ics = "ics"
    xml = "xml"


def calendar(
    context: typer.Context,
    year: Annotated[int, typer.Argument(metavar="YEAR", min=2000, max=2099, help="The year of the operating days.")],
    rulebook: Annotated[
        str, typer.Option(envvar="WATTFALL_RULEBOOK", metavar="NAME", help="A rulebook; combined by default.")
    ] = "",
    folder: Annotated[
        Path | None, typer.Option(envvar="WATTFALL_FOLDER", metavar="DIR", help="A market folder, for its own rules.")
    ] = None,
    store: Store = DEFAULT_STORE,
    auctions: Annotated[
        Path | None,
        typer.Option(
            envvar="WATTFALL_AUCTIONS",
            metavar="FILE",
            help="A schedule of auctions, such as ERCOT's activity calendar.",
        ),
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--kind", envvar="WATTFALL_KIND", metavar="KIND", help="Keep only such lines. Can be repeated."),
    ] = None,
    form: Annotated[Format | None, format_option("table")] = None,
    output: Output = None,
    kafka: Kafka = "",
    market: Market = "",
) -> None:
    """Print or save the Settlement Calendar, of a rulebook or of a market's folder or books."""
    from wattfall_intake.calendar import KINDS, lines_of, market_and_auctions, read_auctions, render

    for kind in kinds or ():
        if kind not in KINDS:
            raise typer.BadParameter(f"there is no kind {kind!r}; choose from {', '.join(KINDS)}", param_hint="--kind")
    rules, held = market_and_auctions(_inputs(context, rulebook, folder))
    if not rules.rules:
        raise BadInput([Problem("the books", "hold no rules yet; run a market first, or give --rulebook")])
    scheduled = {it.auction_id: it for it in (*(read_auctions(auctions) if auctions else ()), *held)}
    lines = [it for it in lines_of(rules, year, scheduled.values()) if not kinds or it.kind in kinds]
    chosen = format_of(form, output, list(Format))
    save(render(rules, lines, chosen), chosen, output, f"calendar-{year}")


def _inputs(context: typer.Context, rulebook: str, folder: Path | None) -> "Sequence[Event]":
    import asyncio

    from wattfall.cli.books import journal_of
    from wattfall_core import rulebooks
    from wattfall_intake.calendar import recorded

    async def from_books() -> "list[Event]":
        async with journal_of(target_of(context, "kafka")) as journal:
            return await recorded(journal)

    source = _source(context)
    if source in ("store", "kafka"):
        return asyncio.run(from_books())
    if source == "folder" and folder:
        from wattfall_intake.folder.reading import read_market

        return read_market(folder)
    name = rulebook or rulebooks.DEFAULT
    return [rulebooks.adopt(name, name, file="--rulebook")]


def _source(context: typer.Context) -> str:
    """A flag wins over a variable."""
    for origin in ("COMMANDLINE", "ENVIRONMENT"):
        names = ("rulebook", "folder", "store", "kafka")
        given = [it for it in names if getattr(context.get_parameter_source(it), "name", "") == origin]
        if len(given) > 1:
            raise typer.BadParameter(f"give only one of --{' and --'.join(given)}")
        if given:
            return given[0]
    return "rulebook"
