"""A report as a table, CSV, JSON or a workbook. A table that is too wide for the terminal is folded."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from datetime import date
from shutil import get_terminal_size
from textwrap import fill, shorten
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
    """Write CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    columns, numbers, writer = report.columns, report.marked("$#"), csv.writer(out, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(
        [f"'{row[it]}" if it not in numbers and row[it].startswith(_FORMULA_STARTS) else row[it] for it in columns]
        for row in rows
    )


def write_json(report: Report, rows: Sequence[Row], out: TextIO) -> None:
    """Write a JSON list. Amounts stay strings, so that no reader rounds them."""
    out.write("[" + ",".join(f"\n  {json.dumps(row, ensure_ascii=False)}" for row in rows) + "\n]\n")


WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}


def tabular(form: str, title: str, report: Report, rows: Sequence[Row]) -> bytes:
    """The rows as a file in one of the WRITERS' formats, or as a workbook whose sheet has that title."""
    if form == "xlsx":
        from wattfall_runtime.reports.workbook import workbook

        return workbook({title: (report, rows)})
    out = io.StringIO()
    WRITERS[form](report, rows, out)
    return out.getvalue().encode()


def dated(report: Report, rows: Sequence[Row], as_of: date, assumptions: Sequence[str]) -> tuple[Report, list[Row]]:
    """A study's rows with two more columns, so that a file of them says what it rests on and is still one table.

    Every row has `as_of`. The `assumptions` are long, so only the first has them.
    """
    stamped = [row | {"as_of": as_of.isoformat(), "assumptions": ""} for row in rows]
    if stamped:
        stamped[0]["assumptions"] = " ".join(assumptions)
    return report._replace(spec=f"{report.spec} as_of@ assumptions"), stamped


_NOTHING = ("", "0.00")
_WIDEST_COLUMN = 48
_LONGEST_CELL = 300  # a firm can hold hundreds of unpriced points
_INDENT = "    "
_GLUE = "\N{NO-BREAK SPACE}"  # keeps a name on the line of its value


def show_table(report: Report, rows: Sequence[Row], out: TextIO) -> None:
    """Write a table, folded to a terminal's width. A pipe or a file always gets one whole line for each row."""
    if out.isatty():
        write_folded(report, rows, out, get_terminal_size().columns)
    else:
        write_table(report, rows, out)


def write_folded(report: Report, rows: Sequence[Row], out: TextIO, room: int) -> None:
    """Write a table in `room` characters. Empty columns are left out, and those that do not fit go under their row."""
    widths = {it: max([len(it), *(len(row[it]) for row in rows)]) for it in report.columns}
    if not rows or sum(widths.values()) + 2 * (len(widths) - 1) <= room:
        write_table(report, rows, out)
        return
    first, *others = report.columns
    empty = [it for it in others if all(row[it] in _NOTHING for row in rows)]
    across, under, used = [first], [], widths[first]
    for column in (it for it in others if it not in empty):
        if widths[column] <= _WIDEST_COLUMN and used + 2 + widths[column] <= room:
            across.append(column)
            used += 2 + widths[column]
        else:
            under.append(column)
    header, rule, *lines = table_lines(report, rows, across)
    out.write(header + rule)
    is_cut = False
    for row, line in zip(rows, lines, strict=True):
        cells = {it: row[it] for it in under if row[it] not in _NOTHING}
        is_cut |= any(len(it) > _LONGEST_CELL for it in cells.values())
        text = "  ".join(f"{name}:{_GLUE}{_short(cell)}" for name, cell in cells.items())
        out.write(line + (_wrapped(text, room, _INDENT) if text else ""))
    notes = [f"Blank or zero in every row: {', '.join(empty)}."] if empty else []
    notes += ["Cells that end in … are whole in a pipe or a file."] if is_cut else []
    if notes:
        out.write("\n" + _wrapped(" ".join(notes), room))


def _short(cell: str) -> str:
    return cell if len(cell) <= _LONGEST_CELL else shorten(cell, _LONGEST_CELL, placeholder=" …")


def _wrapped(text: str, room: int, indent: str = "") -> str:
    lines = fill(
        text, room, initial_indent=indent, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return lines.replace(_GLUE, " ") + "\n"
