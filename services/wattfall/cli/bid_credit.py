"""The command that screens a firm's bids, with no market and no store: bid-credit."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import Form, Format, Output, switch
from wattfall.cli.output import check_data_file, deliver, format_of

_ON_SCREEN = 20
_SHOWN = "bid_id type hedge_type source sink block first_month mw price adder basis credit saving"


def bid_credit(
    bids: Annotated[
        Path, typer.Argument(metavar="BIDS", help="ERCOT's portfolio CSV or XML, a workbook, or a folder of them.")
    ],
    adders: Annotated[
        list[Path],
        typer.Option(envvar="WATTFALL_ADDERS", metavar="FILE…", help="ERCOT's PathSpecificAdders: files or folders."),
    ],
    more_adders: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    limit: Annotated[
        str | None,
        typer.Option(envvar="WATTFALL_LIMIT", metavar="AMOUNT", help="Say which bids to drop to fit so many dollars."),
    ] = None,
    assume_adder: Annotated[
        str | None,
        typer.Option(envvar="WATTFALL_ASSUME_ADDER", metavar="PRICE", help="The adder of a path that no file lists."),
    ] = None,
    strict: Annotated[bool, switch("--strict", "Refuse a bid for an obligation that has no adder.")] = False,
    total: Annotated[bool, switch("--total", "Give one row for all the bids, and not a row for each.")] = False,
    form: Form = None,
    output: Output = None,
) -> None:
    """Show the credit that a portfolio of CRR bids will lock, bid by bid and in all.

    The costliest bids come first. With `--limit`, it marks the bids to drop, chosen to give up few MWh.
    """
    from wattfall_desk.bid_credit.answer import TABLES
    from wattfall_desk.bid_credit.files import amounts_in, bid_credit_of_files
    from wattfall_runtime.environment import collect_seldom

    collect_seldom()
    files, chosen = [*adders, *(more_adders or ())], format_of(form, output, list(Format))
    if output and chosen != Format.table:
        check_data_file(output, (bids, *files), "--output")
    answer = bid_credit_of_files(bids, files, *amounts_in(limit, assume_adder), strict)
    name = "bid-credit-total" if total else "bid-credit"
    report, rows, told = TABLES[name], answer.tables[name], [*answer.headlines, *answer.notes]
    if output or total or chosen != Format.table:
        deliver(name, report, rows, chosen, output)
        sys.stdout.flush()  # or in a shared pipe the summary would land among the rows
        print(*told, sep="\n", file=sys.stderr)
        return
    for title, own in (("The costliest bids", rows), ("The bids to drop", [it for it in rows if it["drop"] == "yes"])):
        if own:
            some = f" ({_ON_SCREEN} of {len(own):,}; --format csv has all)" if len(own) > _ON_SCREEN else ""
            several = ["portfolio"] * (len({it["portfolio"] for it in rows}) > 1)
            print(f"{title}{some}:")
            deliver(name, report.only([*several, *_SHOWN.split()]), own[:_ON_SCREEN], chosen, None)
            print()
    print(*told, sep="\n")
