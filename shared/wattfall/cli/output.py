"""Prints or saves rows in the format that was asked for."""

import sys
from collections.abc import Sequence
from pathlib import Path

import typer

from wattfall.cli.options import Format
from wattfall.reports import formats
from wattfall.reports.listing import Row
from wattfall.reports.report import Report
from wattfall.reports.terminal import show_table


def format_of(form: Format | None, output: Path | None) -> Format:
    return form or Format.__members__.get(output.suffix[1:].lower() if output else "", Format.table)


def deliver(name: str, report: Report, rows: Sequence[Row], form: Format | None, output: Path | None) -> None:
    form = format_of(form, output)
    write = {Format.table: show_table, Format.csv: formats.write_csv, Format.json: formats.write_json}
    if form is Format.xlsx:
        output = output or Path(f"{name}.xlsx")
        formats.write_xlsx(report, rows, output, name)
    elif output:
        with output.open("w", encoding="utf-8", newline="") as file:
            write[form](report, rows, file)
    else:
        write[form](report, rows, sys.stdout)
    if output:
        print(f"Saved {len(rows):,} rows to {output}")


def write_data(name: str, report: Report, rows: Sequence[Row], output: Path | None) -> None:
    """As CSV, unless the file's suffix asks for xlsx or JSON."""
    form = format_of(None, output)
    deliver(name, report, rows, Format.csv if form is Format.table else form, output)
    sys.stdout.flush()  # or in a shared pipe a summary would land among the rows


def check_apart(output: Path | None, places: Sequence[Path], flag: str) -> None:
    from wattfall.files.places import files_in

    sources = (file for place in places for file in files_in(place) if file.exists())
    if output and output.exists() and any(file.samefile(output) for file in sources):
        raise typer.BadParameter(f"{output} is among the files to read; save elsewhere", param_hint=flag)
