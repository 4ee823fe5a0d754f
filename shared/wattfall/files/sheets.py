"""One table, as text and then as values."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import Any

from wattfall.files import words
from wattfall.files.cells import BAD, Meanings
from wattfall.files.date_order import ERCOT_DATES, date_order
from wattfall.files.findings import Findings, quoted
from wattfall.files.headers import Header
from wattfall.files.notation import Notation
from wattfall.files.numbers import Number, Real, Whole, decimal_mark
from wattfall.files.table import Column, Sheet
from wattfall.files.tables.market import POINTS

_MOST_KNOWN = 200_000
_NAMES = (words.text, words.serial, words.prose, words.zone)
_NUMBERS = (Number, Real, Whole)
_TOTAL = re.compile(r"((grand|sub)[- ]?)?totals?:?|sum:?", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """The text under a header, without the blank rows."""

    file: str
    name: str  # the file, and the sheet if it has sheets
    header: Header
    header_row: int | None
    rows: Sequence[int]
    cells: Mapping[str, Sequence[str | None]]
    notation: Notation = field(default_factory=Notation)
    titles: Sequence[tuple[int, Sequence[str]]] = ()  # the rows above the header
    dropped: Sequence[Sequence[str]] = ()  # the rows that fit no columns; empty where not even their text is known


class SheetParser:
    def __init__(self, findings: Findings, dates: str | None = None) -> None:
        """`dates` is market.toml's setting, where there is such a file."""
        self._findings, self._dates = findings, dates
        self._known: dict[tuple[Column, Notation], Meanings] = {}  # prices recur from sheet to sheet

    def parse(self, grid: Grid) -> Sheet:
        """Read every cell. Under a faulty header the known columns are still checked, but no row is kept."""
        table, faults, rows = grid.header.table, list(grid.header.faults()), grid.rows
        for cause, spelt in faults:
            self._findings.add(grid.name, cause, grid.header_row, spelt)
        spellings = {name: grid.header.spelling(position) for name, position in grid.header.positions.items()}
        recognised, notation = all(spelt is not None for _, spelt in faults), self._notation(grid)
        if not faults:
            self._check_titles(grid, notation)

        values: dict[str, list[Any]] = {}
        flawed: dict[str, Meanings] = {}
        for column in table.columns:
            if column.name not in grid.cells or not recognised:
                values[column.name] = [column.blank] * len(rows)
                continue
            cells = grid.cells[column.name]
            if column.parse is words.serial and all(cell and cell.isdecimal() and len(cell) < 30 for cell in cells):
                values[column.name] = list(cells)  # all distinct, so there is nothing to remember
                continue
            meanings = self._known.pop((column, notation), None) or Meanings(column, notation, self._findings.cap)
            values[column.name] = list(map(meanings.__getitem__, cells))
            if meanings.causes:
                flawed[column.name] = meanings
            elif len(meanings) < _MOST_KNOWN:
                self._known[column, notation] = meanings
        if faults or flawed:
            self._refuse_cells(grid, flawed, spellings)
            good = [] if faults else [BAD not in cells for cells in zip(*map(values.__getitem__, flawed), strict=True)]
            rows, values = list(compress(rows, good)), {name: list(compress(it, good)) for name, it in values.items()}
        else:
            self._check_last_row(grid, values)
        sheet = Sheet(grid.file, grid.name, table, rows, values, spellings, self._findings)
        self._findings.parsed(grid, sheet)
        return sheet

    def _refuse_cells(self, grid: Grid, flawed: dict[str, Meanings], spellings: dict[str, str]) -> None:
        strays: dict[int, str] = {}
        for name, meanings in flawed.items():
            count = 0
            for line, cell in enumerate(grid.cells[name]):
                if cell not in meanings.causes or line in strays:
                    continue
                if grid.header_row and (stray := _stray(grid, line, flawed)):
                    strays[line] = stray
                    self._findings.add(grid.name, stray, grid.rows[line])
                else:
                    self._findings.add(grid.name, meanings.causes[cell], grid.rows[line], spellings[name])
                    count += 1
                if max(count, len(strays)) > self._findings.cap:
                    break

    def _check_titles(self, grid: Grid, notation: Notation) -> None:
        """A sort can move rows above the header, where they would pass for a title."""
        if grid.header.table is POINTS:
            return  # any two words would pass for a point and its zone
        positions = grid.header.positions
        required = [(positions[it.name], it) for it in grid.header.table.columns if not it.optional]
        for row, cells in grid.titles:
            if cells[0] == "sep=":  # Excel's way to name the separator
                continue
            if all(n < len(cells) and Meanings(column, notation)[cells[n]] is not BAD for n, column in required):
                cause = f"is a row of data above the header; move it below row {grid.header_row}"
                is_alone = sum(map(bool, map(words.trimmed, cells))) == 1
                self._findings.add(grid.name, cause + ", or remove it if it is a title" * is_alone, row)

    def _check_last_row(self, grid: Grid, values: dict[str, list[Any]]) -> None:
        """Among only names and numbers, a total reads as a row. A firm may be named Total, so it must add up."""
        if len(grid.rows) > 1 and any(_TOTAL.fullmatch(words.trimmed(it[-1])) for it in grid.cells.values()):
            for column in grid.header.table.columns:
                if column.name in grid.cells and isinstance(column.parse, _NUMBERS):
                    *above, last = (it or 0 for it in values[column.name])
                    if last and math.isclose(last, sum(above)):
                        cause = "is a total; remove the row, or move it up if it is not one"
                        self._findings.add(grid.name, cause, grid.rows[-1])
                        break

    def _notation(self, grid: Grid) -> Notation:
        columns, separator = [it for it in grid.header.table.columns if it.name in grid.cells], grid.notation.separator
        numbers = (grid.cells[it.name] for it in columns if isinstance(it.parse, _NUMBERS))
        mark = decimal_mark(separator, chain.from_iterable(numbers))
        others = (
            set(grid.cells[it.name]) for it in columns if not (isinstance(it.parse, _NUMBERS) or it.parse in _NAMES)
        )
        setting = self._dates if ERCOT_DATES.isdisjoint(grid.cells) else None
        order = date_order(chain.from_iterable(others), setting, separator, mark)
        return grid.notation._replace(decimal_mark=mark, dates=order)


def _stray(grid: Grid, line: int, flawed: dict[str, Meanings]) -> str:
    """What a faulty row is, if it is no data at all. That says more than a fault for each of its cells."""
    cells = {name: column[line] for name, column in grid.cells.items()}
    filled = {name: text for name, cell in cells.items() if (text := words.trimmed(cell))}
    bad = {name for name, meanings in flawed.items() if cells[name] in meanings.causes}
    if any(_TOTAL.fullmatch(text) and (name in bad or bad - filled.keys()) for name, text in filled.items()):
        return "is a total; remove the row"
    if len(bad - filled.keys()) > 1 and (len(filled) == 1 or filled.keys() <= bad):
        held = f"only {quoted(', '.join(filled.values()))}" if filled else "nothing in the table's columns"
        return f"holds {held}; remove the row if it is a note, or fill it in"
    return ""
