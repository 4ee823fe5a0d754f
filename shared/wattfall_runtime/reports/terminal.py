"""A table that is too wide for the terminal, folded so that its rows can still be read."""

from collections.abc import Sequence
from shutil import get_terminal_size
from textwrap import fill, shorten
from typing import TextIO

from wattfall_core.declaration import Report
from wattfall_runtime.reports.formats import table_lines, write_table
from wattfall_runtime.reports.listing import Row

_NOTHING = ("", "0.00")
_WIDEST_COLUMN = 48
_LONGEST_CELL = 300  # a firm can hold hundreds of unpriced points
_INDENT = "    "
_GLUE = "\N{NO-BREAK SPACE}"  # keeps a name on the line of its value


def show_table(report: Report, rows: Sequence[Row], out: TextIO) -> None:
    """A pipe or a file always gets one whole line for each row."""
    if out.isatty():
        write_folded(report, rows, out, get_terminal_size().columns)
    else:
        write_table(report, rows, out)


def write_folded(report: Report, rows: Sequence[Row], out: TextIO, room: int) -> None:
    """Columns that hold nothing are left out, and those that still do not fit go under their row, by name."""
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
