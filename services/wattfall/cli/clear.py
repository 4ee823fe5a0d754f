import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import file_to_save
from wattfall.cli.progress import progress_bar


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
    from wattfall.cli.output import check_data_file, write_data
    from wattfall_auctions.reports import CONSTRAINTS, MARKET_RESULTS
    from wattfall_runtime.memory import collect_seldom
    from wattfall_studies.clearing import FURTHER, LoneAuction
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
        inputs += read_tables([message_tables()[it] for it in FURTHER], further or (), findings, show)
        findings.raise_any()
        cleared = LoneAuction(inputs, str(network)).clear(capacity, lambda doing: show(doing, 0, 0))

    write_data("MarketResults", MARKET_RESULTS, cleared.awards, output)
    if constraints:
        with redirect_stdout(sys.stderr):
            write_data("constraints", CONSTRAINTS, cleared.constraints, constraints)
    for line in cleared.summary:
        print(line, file=sys.stderr)
