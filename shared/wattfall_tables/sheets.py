"""From one table's text to its values, with a problem for each cell or row that cannot be read."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, compress
from typing import Any

from wattfall_tables import words
from wattfall_tables.bulk import Cells, listed
from wattfall_tables.findings import CAP, Findings, quoted
from wattfall_tables.headers import Grid, unread_columns
from wattfall_tables.notation import ERCOT_DATES, Notation, date_order
from wattfall_tables.numbers import NUMBERS, decimal_mark
from wattfall_tables.table import Column, Sheet
from wattfall_tables.words import refuse_failed_formula, trimmed

_BAD = object()


class _CellValues(dict[str | None, Any]):
    """One column's values by cell text, with _BAD for a cell that is refused and the reason in `causes`.

    Bulk tables repeat most of their cells, so each distinct one is parsed once.
    """

    def __init__(self, column: Column, notation: Notation, cap: float = CAP) -> None:
        self._parse, self._blank, self._notation, self._cap = column.parse, column.blank, notation, cap
        self.causes: dict[str | None, str] = {}

    def __missing__(self, cell: str | None) -> Any:
        if len(self.causes) > self._cap:
            return _BAD  # no more would be shown
        value = self._blank
        try:
            if text := trimmed(cell):
                if text[0] in "#=":
                    refuse_failed_formula(text)
                value = self._parse(text, self._notation)
            elif value is None:
                value, self.causes[cell] = _BAD, "is empty; fill it in, or remove the row"
        except ValueError as error:
            value, self.causes[cell] = _BAD, f"{quoted(text)} {error}"
        self[cell] = value
        return value


def _parsed_or_none(column: Column, notation: Notation, cells: Sequence[str]) -> list[Any] | None:
    parsed = _CellValues(column, notation)
    values = list(map(parsed.__getitem__, cells))
    return None if parsed.causes else values


_MOST_KNOWN = 200_000  # distinct cells of one column that are remembered for the next sheet
_NAMES = (words.text, words.serial, words.prose, words.zone)


class SheetParser:
    """Parses Grids into Sheets. Use one for files that are read together, as it remembers the cells it has parsed."""

    def __init__(
        self, findings: Findings, dates: str | None = None, on_sheet: Callable[[Grid, Sheet], None] | None = None
    ) -> None:
        """`dates` is market.toml's setting, where there is such a file. `on_sheet` is shown each table that is read."""
        self._findings, self._dates, self._on_sheet = findings, dates, on_sheet
        self._known: dict[tuple[Column, Notation], _CellValues] = {}  # prices recur from sheet to sheet
        self._warned: set[str] = set()  # so do their headers

    def parse(self, grid: Grid) -> Sheet:
        """Read every cell. Under a faulty header the known columns are still checked, but no row is kept."""
        table, faults, rows = grid.header.table, list(grid.header.faults()), grid.rows
        for cause, spelt in faults:
            self._findings.add(grid.name, cause, grid.header_row, spelt, code="bad_header")
        spellings = {name: grid.header.spelling(position) for name, position in grid.header.positions.items()}
        recognised, notation = all(spelt is not None for _, spelt in faults), self._notation(grid)
        if not faults:
            for cause, row in _data_above_header(grid, notation):
                self._findings.add(grid.name, cause, row, code="stray_row")
            self._warn_of_unread(grid)

        if isinstance(grid.cells, Cells) and not faults and (arrays := grid.cells.parsed(notation, _parsed_or_none)):
            arrays = arrays if table.in_bulk else {name: listed(it) for name, it in arrays.items()}
            return self._shown(grid, Sheet(grid.file, grid.name, table, rows, arrays, spellings, self._findings))

        values: dict[str, list[Any]] = {}
        flawed: dict[str, _CellValues] = {}
        for column in table.columns:
            if column.name not in grid.cells or not recognised:
                values[column.name] = [column.blank] * len(rows)
                continue
            cells = grid.cells[column.name]
            if column.parse is words.serial and all(cell and cell.isdecimal() and len(cell) < 30 for cell in cells):
                values[column.name] = list(cells)  # all distinct, so there is nothing to remember
                continue
            parsed = self._known.pop((column, notation), None) or _CellValues(column, notation, self._findings.cap)
            values[column.name] = list(map(parsed.__getitem__, cells))
            if parsed.causes:
                flawed[column.name] = parsed
            elif len(parsed) < _MOST_KNOWN:
                self._known[column, notation] = parsed
        if faults or flawed:
            self._refuse_cells(grid, flawed, spellings)
            good = [] if faults else [_BAD not in cells for cells in zip(*map(values.__getitem__, flawed), strict=True)]
            rows, values = list(compress(rows, good)), {name: list(compress(it, good)) for name, it in values.items()}
        elif _ends_in_total(grid, values):
            self._findings.add(
                grid.name, "is a total; remove the row, or move it up if it is not one", rows[-1], code="stray_row"
            )
        is_whole = len(rows) == len(grid.rows) and not grid.dropped and grid.header.fit[0]
        return self._shown(grid, Sheet(grid.file, grid.name, table, rows, values, spellings, self._findings, is_whole))

    def _shown(self, grid: Grid, sheet: Sheet) -> Sheet:
        if self._on_sheet:
            self._on_sheet(grid, sheet)
        return sheet

    def _warn_of_unread(self, grid: Grid) -> None:
        for caution in unread_columns(grid):
            if caution.cause not in self._warned:
                self._warned.add(caution.cause)
                self._findings.cautions.append(caution)

    def _refuse_cells(self, grid: Grid, flawed: dict[str, _CellValues], spellings: dict[str, str]) -> None:
        """Note a problem for each bad cell, or just one for a row that is a total or a note."""
        strays: dict[int, str] = {}
        for name, parsed in flawed.items():
            count = 0
            for line, cell in enumerate(grid.cells[name]):
                if cell not in parsed.causes or line in strays:
                    continue
                if grid.header_row and (stray := _as_stray(grid, line, flawed)):
                    strays[line] = stray
                    self._findings.add(grid.name, stray, grid.rows[line], code="stray_row")
                else:
                    code = "bad_value" if trimmed(cell) else "missing_value"
                    self._findings.add(grid.name, parsed.causes[cell], grid.rows[line], spellings[name], code)
                    count += 1
                if max(count, len(strays)) > self._findings.cap:
                    break

    def _notation(self, grid: Grid) -> Notation:
        """The table's decimal mark and order of dates, as all its cells show them."""
        columns, separator = [it for it in grid.header.table.columns if it.name in grid.cells], grid.notation.separator
        distinct = grid.cells.distinct if isinstance(grid.cells, Cells) else lambda name: set(grid.cells[name])
        numbers = (grid.cells[it.name] for it in columns if isinstance(it.parse, NUMBERS))
        mark = decimal_mark(separator, chain.from_iterable(numbers))
        others = (distinct(it.name) for it in columns if not (isinstance(it.parse, NUMBERS) or it.parse in _NAMES))
        setting = self._dates if ERCOT_DATES.isdisjoint(grid.cells) else None
        order = date_order(chain.from_iterable(others), setting, separator, mark)
        return grid.notation._replace(decimal_mark=mark, dates=order)


_TOTAL = re.compile(r"((grand|sub)[- ]?)?totals?:?|sum:?", re.IGNORECASE)


def _data_above_header(grid: Grid, notation: Notation) -> Iterator[tuple[str, int]]:
    """The cause and row of each row of data above the header. A sort can move one there, to pass for a title."""
    if grid.header.table.passes_any_words:
        return
    positions = grid.header.positions
    required = [(positions[it.name], it) for it in grid.header.table.columns if not it.optional]
    for row, cells in grid.titles:
        if cells[0] == "sep=":  # Excel's way to name the separator
            continue
        if all(n < len(cells) and _CellValues(column, notation)[cells[n]] is not _BAD for n, column in required):
            or_title = ", or remove it if it is a title" if sum(map(bool, map(trimmed, cells))) == 1 else ""
            yield f"is a row of data above the header; move it below row {grid.header_row}{or_title}", row


def _ends_in_total(grid: Grid, values: dict[str, list[Any]]) -> bool:
    """Whether the last row is a total that reads as data. A firm may be named Total, so it must also add up."""
    if len(grid.rows) < 2 or not any(_TOTAL.fullmatch(trimmed(it[-1])) for it in grid.cells.values()):
        return False
    given = (it for it in grid.header.table.columns if it.name in grid.cells and isinstance(it.parse, NUMBERS))
    columns = ([it or 0 for it in values[column.name]] for column in given)
    return any(last and math.isclose(last, sum(above)) for *above, last in columns)


def _as_stray(grid: Grid, line: int, flawed: dict[str, _CellValues]) -> str:
    """The message for a faulty row that is a total or a note, or blank if it seems meant as data."""
    cells = {name: column[line] for name, column in grid.cells.items()}
    filled = {name: text for name, cell in cells.items() if (text := trimmed(cell))}
    bad = {name for name, parsed in flawed.items() if cells[name] in parsed.causes}
    if any(_TOTAL.fullmatch(text) and (name in bad or bad - filled.keys()) for name, text in filled.items()):
        return "is a total; remove the row"
    if len(bad - filled.keys()) > 1 and (len(filled) == 1 or filled.keys() <= bad):
        held = f"only {quoted(', '.join(filled.values()))}" if filled else "nothing in the table's columns"
        return f"holds {held}; remove the row if it is a note, or fill it in"
    return ""
