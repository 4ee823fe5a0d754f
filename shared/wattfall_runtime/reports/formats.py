"""A report as a table, CSV, JSON or a workbook."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from typing import TextIO

from wattfall_core.declaration import Report
from wattfall_runtime.reports.listing import Row

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(report: Report, rows: Sequence[Row], out: TextIO) -> None:
    out.writelines(table_lines(report, rows, report.columns))


def table_lines(report: Report, rows: Sequence[Row], columns: Sequence[str]) -> Iterator[str]:
    numbers = report.marked("$#")
    widths = {column: max([len(column), *(len(row[column]) for row in rows)]) for column in columns}
    header, rule = {column: column for column in columns}, {column: "-" * width for column, width in widths.items()}
    for row in (header, rule, *rows):
        cells = ((row[it].rjust if it in numbers else row[it].ljust)(widths[it]) for it in columns)
        yield "  ".join(cells).rstrip() + "\n"


def write_csv(report: Report, rows: Sequence[Row], out: TextIO) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    columns, numbers, writer = report.columns, report.marked("$#"), csv.writer(out, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(
        [f"'{row[it]}" if it not in numbers and row[it].startswith(_FORMULA_STARTS) else row[it] for it in columns]
        for row in rows
    )


def write_json(report: Report, rows: Sequence[Row], out: TextIO) -> None:
    """Amounts stay strings, so that no reader rounds them."""
    out.write("[" + ",".join(f"\n  {json.dumps(row, ensure_ascii=False)}" for row in rows) + "\n]\n")


WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}


def tabular(form: str, title: str, report: Report, rows: Sequence[Row]) -> bytes:
    """In any of those formats, or as a workbook whose sheet has that title."""
    if form == "xlsx":
        from wattfall_runtime.reports.workbook import workbook

        return workbook({title: (report, rows)})
    out = io.StringIO()
    WRITERS[form](report, rows, out)
    return out.getvalue().encode()
