"""The command that marks CRRs to auctions' prices: value."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.console import progress_bar
from wattfall.cli.options import Form, Format, Output, as_typed
from wattfall.cli.output import check_not_read, deliver, format_of


class By(StrEnum):
    month = "month"
    block = "block"
    path = "path"
    auction = "auction"


def value(
    holdings: Annotated[
        list[str] | None,
        typer.Argument(metavar="HOLDINGS...", help="ERCOT's MarketResults or BaseLoading files, zips or folders."),
    ] = None,
    marks: Annotated[
        list[Path] | None,
        typer.Option(
            envvar="WATTFALL_MARKS",
            metavar="FILE...",
            help="ERCOT's SourceAndSinkShadowPrices. Their names say which auction is the latest.",
        ),
    ] = None,
    awards: Annotated[
        list[Path] | None,
        typer.Option(
            envvar="WATTFALL_AWARDS", metavar="FILE...", help="Later MarketResults, for the clearing prices of options."
        ),
    ] = None,
    holders: Annotated[
        list[str] | None,
        typer.Option("--holder", envvar="WATTFALL_HOLDER", metavar="CODE...", help="By default, every account holder."),
    ] = None,
    by: Annotated[
        By, typer.Option(envvar="WATTFALL_BY", help="What a row is for. By auction shows how the marks moved.")
    ] = By.month,
    form: Form = None,
    output: Output = None,
) -> None:
    """Mark CRRs to an auction's shadow prices, and print their cost, value and gain. It needs no market or store."""
    from wattfall_desk.portfolio.from_files import value_files
    from wattfall_desk.portfolio.valuing import VIEWS
    from wattfall_runtime.environment import collect_seldom

    collect_seldom()
    files = {"": [], "--marks": marks or [], "--awards": awards or []}  # the holdings have no flag
    given = {flag: [str(it) for it in own] for flag, own in files.items()} | {"--holder": holders or []}
    words = as_typed(given, holdings or [], "")
    codes = words.pop("--holder")
    strays = [it for it in codes if it not in (holders or ()) and (Path(it).suffix or Path(it).exists())]
    words[""] += strays
    if not words[""] and holdings:  # they came last, after a flag's own files
        words = {flag: [it for it in own if Path(it) != Path(holdings[-1])] for flag, own in words.items()}
        words[""] = holdings[-1:]
    held, marks, awards = ([Path(it) for it in own] for own in words.values())
    chosen = format_of(form, output, list(Format))
    check_not_read(output, (*held, *marks, *awards), "--output")
    with progress_bar() as show:
        found = value_files(held, marks, awards, [it for it in codes if it not in strays], by, show)
    deliver(VIEWS[by].name, found.report, found.rows, chosen, output)
    sys.stdout.flush()
    for line in found.notes:
        print(line, file=sys.stderr)
