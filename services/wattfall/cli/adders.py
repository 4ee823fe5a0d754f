import sys
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import file_to_save, switch
from wattfall.cli.progress import progress_bar

_ERCOT = "ercot-2026"


def adders(
    paths: Annotated[
        Path,
        typer.Argument(metavar="PATHS", help="A file of TargetDate, Source, Sink and TimeOfUse, or a folder of them."),
    ],
    prices: Annotated[
        list[Path],
        typer.Option(
            envvar="WATTFALL_PRICES",
            metavar="FILE...",
            help="DAM prices and their corrections: files or folders. A later one replaces an earlier one's hours.",
        ),
    ],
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
    """Print each path's adder as CSV, and compare with the published ones if PATHS has them."""
    from wattfall.cli.output import check_data_file, write_data
    from wattfall_core import rulebooks
    from wattfall_credit.inputs.paths import read_paths
    from wattfall_credit.inputs.prices import ALL_PRICES
    from wattfall_runtime.memory import collect_seldom
    from wattfall_studies.adders import adders_of
    from wattfall_studies.adders_summary import ADDERS, comparison, rows_of, shortcomings
    from wattfall_tables.catalogue import message_tables
    from wattfall_tables.findings import Findings
    from wattfall_tables.reading import read_tables

    collect_seldom()
    rules, findings = rulebooks.adopt("adders", rulebook, file="--rulebook"), Findings()
    prices, listings = _as_typed([*prices, *(more_prices or ())]), [points] if points else []
    check_data_file(output, (paths, *prices, *listings), "--output")
    rows, inputs = read_paths(paths, findings), read_tables([message_tables()["settlement_points"]], listings, findings)
    findings.raise_any()  # before the prices, which are slow to read
    with progress_bar() as show:
        inputs += read_tables(ALL_PRICES, prices, findings, show)
        findings.raise_any()
        found = adders_of(rows, inputs, rules, strict, show)

    write_data("adders", ADDERS, rows_of(found), output)
    compared = list(comparison(found))
    if len(compared) > 1 and rulebook != _ERCOT:
        compared.append(f"These are by the {rulebook} rulebook; --rulebook {_ERCOT} follows ERCOT's own arithmetic.")
    for line in (*shortcomings(found), *compared):
        print(line, file=sys.stderr)


def _as_typed(files: list[Path]) -> list[Path]:
    """The parser gives an option one value, and loses the place of the rest among repeated options."""
    places = {Path(word.removeprefix("--prices=")): place for place, word in enumerate(sys.argv)}
    return sorted(files, key=lambda it: places.get(it, 0))
