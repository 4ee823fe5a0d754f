"""One table's cells, from text to values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import Any

from wattfall.events.inputs import Source
from wattfall.files.findings import CAP, Findings, quoted
from wattfall.files.headers import Header
from wattfall.files.notation import Notation
from wattfall.files.numbers import Number, decimal_mark
from wattfall.files.tables import POINTS, Column, Table
from wattfall.files.words import trimmed

_BAD = object()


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


@dataclass(frozen=True)
class Sheet:
    """The rows whose cells were all good, as columns of values."""

    file: str
    name: str
    table: Table
    rows: Sequence[int]
    values: dict[str, list[Any]]
    spellings: dict[str, str]
    findings: Findings

    def records(self) -> Iterator[tuple[Source, dict[str, Any]]]:
        for row, *values in zip(self.rows, *self.values.values(), strict=True):
            yield Source(file=self.name, row=row), dict(zip(self.values, values, strict=True))

    def refuse(self, row: int | None, column: str, cause: str) -> None:
        self.findings.add(self.name, cause, row, self.spellings.get(column, column))


def parse(grid: Grid, findings: Findings) -> Sheet:
    """Read every cell. Under a faulty header the known columns are still checked, but no row is kept."""
    table, faults = grid.header.table, list(grid.header.faults())
    for cause, spelt in faults:
        findings.add(grid.name, cause, grid.header_row, spelt)
    spellings = {name: grid.header.spelling(position) for name, position in grid.header.positions.items()}
    numbers = (grid.cells.get(it.name, ()) for it in table.columns if isinstance(it.parse, Number))
    notation = grid.notation._replace(decimal_mark=decimal_mark(grid.notation.separator, chain.from_iterable(numbers)))
    if not faults:
        _check_titles(grid, notation, findings)

    values, flawed, rows = {}, [], grid.rows
    for column in table.columns:
        if column.name not in grid.cells or any(spelt is None for _, spelt in faults):
            values[column.name] = [column.blank] * len(rows)
            continue
        cells = grid.cells[column.name]
        meanings, causes = _distinct(cells, column, notation)
        values[column.name] = list(map(meanings.__getitem__, cells))
        if causes:
            flawed.append(values[column.name])
            for row, cell in zip(rows, cells, strict=True):
                if cell in causes:
                    findings.add(grid.name, causes[cell], row, spellings[column.name])
    if faults or flawed:
        good = [] if faults else [_BAD not in cells for cells in zip(*flawed, strict=True)]
        rows, values = list(compress(rows, good)), {name: list(compress(it, good)) for name, it in values.items()}
    return Sheet(grid.file, grid.name, table, rows, values, spellings, findings)


def _distinct(
    cells: Sequence[str | None], column: Column, notation: Notation
) -> tuple[dict[str | None, Any], dict[str | None, str]]:
    """What each distinct cell means, and why the bad ones are bad. Bulk tables repeat most of their cells."""
    meanings, causes = dict.fromkeys(cells, _BAD), {}
    for cell in meanings:
        try:
            meanings[cell] = _value(cell, column, notation)
        except ValueError as error:
            causes[cell] = str(error)
            if len(causes) > CAP:
                break
    return meanings, causes


def _value(cell: str | None, column: Column, notation: Notation) -> Any:
    if text := trimmed(cell):
        try:
            return column.parse(text, notation)
        except ValueError as error:
            raise ValueError(f"{quoted(text)} {error}") from None
    if column.blank is None:
        raise ValueError("is empty; fill it in, or remove the row")
    return column.blank


def _check_titles(grid: Grid, notation: Notation, findings: Findings) -> None:
    """A sort can move rows above the header, where they would pass for a title."""
    positions, table = grid.header.positions, grid.header.table
    if table is POINTS:
        return  # any two words would pass for a point and its zone
    for row, cells in grid.titles:
        try:
            for column in table.columns:
                if not column.optional:
                    _value(cells[positions[column.name]], column, notation)
        except (ValueError, IndexError):
            continue
        findings.add(grid.name, f"is a row of data above the header; move it below row {grid.header_row}", row)
