"""Prints or saves rows in the format that was asked for."""

import sys
from collections.abc import Sequence
from pathlib import Path

import typer

from wattfall.cli.options import Format
from wattfall.cli.saving import format_of
from wattfall_core.declaration import Report
from wattfall_core.wording import counted
from wattfall_runtime.reports.formats import WRITERS, tabular
from wattfall_runtime.reports.listing import Row
from wattfall_runtime.reports.terminal import show_table

DATA_FORMATS = (Format.csv, Format.json, Format.xlsx)


def deliver(name: str, report: Report, rows: Sequence[Row], form: str, output: Path | None) -> None:
    write = WRITERS | {"table": show_table}
    if form == "xlsx":
        output = output or Path(f"{name}.xlsx")
        output.write_bytes(tabular(form, name, report, rows))
    elif output:
        with output.open("w", encoding="utf-8", newline="") as file:
            write[form](report, rows, file)
    else:
        write[form](report, rows, sys.stdout)
    if output:
        print(f"Saved {counted(len(rows), 'row')} to {output}")


def write_data(name: str, report: Report, rows: Sequence[Row], output: Path | None) -> None:
    """As CSV, unless the file's suffix asks for xlsx or JSON."""
    deliver(name, report, rows, format_of(None, output, DATA_FORMATS), output)
    sys.stdout.flush()  # or in a shared pipe a summary would land among the rows


def check_data_file(output: Path | None, read: Sequence[Path], flag: str) -> None:
    """Before a long run, and not after it."""
    from wattfall_tables.reading import files_in

    format_of(None, output, DATA_FORMATS, flag)
    sources = (file for place in read for file in files_in(place) if file.exists())
    if output and output.exists() and any(file.samefile(output) for file in sources):
        raise typer.BadParameter(f"{output} is among the files to read; save elsewhere", param_hint=flag)
