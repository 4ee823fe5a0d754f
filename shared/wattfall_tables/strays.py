"""Rows that are out of place: data above the header, and totals and notes below it."""

import math
import re
from collections.abc import Iterator
from typing import Any

from wattfall_tables.cells import BAD, Meanings
from wattfall_tables.findings import quoted
from wattfall_tables.grids import Grid
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import NUMBERS
from wattfall_tables.words import trimmed

_TOTAL = re.compile(r"((grand|sub)[- ]?)?totals?:?|sum:?", re.IGNORECASE)


def data_above_header(grid: Grid, notation: Notation) -> Iterator[tuple[str, int]]:
    """Each cause and row. A sort can move rows up there, where they would pass for a title."""
    if grid.header.table.passes_any_words:
        return
    positions = grid.header.positions
    required = [(positions[it.name], it) for it in grid.header.table.columns if not it.optional]
    for row, cells in grid.titles:
        if cells[0] == "sep=":  # Excel's way to name the separator
            continue
        if all(n < len(cells) and Meanings(column, notation)[cells[n]] is not BAD for n, column in required):
            or_title = ", or remove it if it is a title" if sum(map(bool, map(trimmed, cells))) == 1 else ""
            yield f"is a row of data above the header; move it below row {grid.header_row}{or_title}", row


def ends_in_total(grid: Grid, values: dict[str, list[Any]]) -> bool:
    """Among only names and numbers, a total reads as a row. A firm may be named Total, so it must also add up."""
    if len(grid.rows) < 2 or not any(_TOTAL.fullmatch(trimmed(it[-1])) for it in grid.cells.values()):
        return False
    given = (it for it in grid.header.table.columns if it.name in grid.cells and isinstance(it.parse, NUMBERS))
    columns = ([it or 0 for it in values[column.name]] for column in given)
    return any(last and math.isclose(last, sum(above)) for *above, last in columns)


def as_stray(grid: Grid, line: int, flawed: dict[str, Meanings]) -> str:
    """What a faulty row is, if it is no data at all. That says more than a fault for each of its cells."""
    cells = {name: column[line] for name, column in grid.cells.items()}
    filled = {name: text for name, cell in cells.items() if (text := trimmed(cell))}
    bad = {name for name, meanings in flawed.items() if cells[name] in meanings.causes}
    if any(_TOTAL.fullmatch(text) and (name in bad or bad - filled.keys()) for name, text in filled.items()):
        return "is a total; remove the row"
    if len(bad - filled.keys()) > 1 and (len(filled) == 1 or filled.keys() <= bad):
        held = f"only {quoted(', '.join(filled.values()))}" if filled else "nothing in the table's columns"
        return f"holds {held}; remove the row if it is a note, or fill it in"
    return ""
