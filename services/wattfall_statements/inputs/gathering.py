"""Gathers the rows of all files into one input for each operating day. No step takes a row at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wattfall_core.events.inputs.base import Input, Places, Source
from wattfall_statements.columns import Arrays, Columns, Integers, Text, integers, joined, one_key, taken
from wattfall_statements.events import ChargesReported, DeterminantsReported, RealTimePricesPublished
from wattfall_tables.bulk import Coded, coded
from wattfall_tables.findings import CAP
from wattfall_tables.table import Reader, Sheet

_Version = tuple[date, datetime | None]


def text(cells: Sequence[str]) -> Text:
    found = cells if isinstance(cells, Coded) else coded(cells)
    return Text(found.distinct, found.codes)


def mapped(cells: Sequence[Any], convert: Callable[[Any], int]) -> Integers:
    """`convert` of each cell. It is called once for each distinct value."""
    found = cells if isinstance(cells, Coded) else coded(cells)
    values = np.array([convert(it) for it in found.distinct], np.int64)
    return np.broadcast_to(values, len(cells)) if len(values) == 1 else values.take(found.codes)


def refuse_lines(sheet: Sheet, wrong: Integers, column: str, cause: Callable[[int], str]) -> None:
    """Refuse the rows that are marked `wrong`. `cause` is given each one's index."""
    for line in np.flatnonzero(wrong)[: CAP + 1].tolist():
        sheet.refuse(sheet.rows[line], column, cause(line))


class _Piece(NamedTuple):
    """One sheet's rows of one day. They are packed at once, since a folder may hold a year of them."""

    sheet: Sheet  # without its cells
    rows: Columns
    numbers: Columns  # each one's row in the file
    first_rows: dict[str, int]  # of each participant


class DayReader(Reader):
    """The base of the three readers. A subclass checks a sheet, and passes its columns to `gather`."""

    kind: ClassVar[type[DeterminantsReported | RealTimePricesPublished | ChargesReported]]
    key_column: ClassVar[str]
    repeat: ClassVar[str]  # the cause of refusing a row whose key is taken, with {} for the other row's place
    later_file_replaces: ClassVar[bool] = False

    def __init__(self) -> None:
        self._pieces: dict[_Version, list[_Piece]] = {}

    def gather(self, sheet: Sheet, days: Integers, dated: Sequence[datetime | str], arrays: Arrays) -> None:
        """Take a sheet's rows. `days` are ordinals, and `dated` is blank for a row with no date of its own."""
        times, bare = coded(dated), replace(sheet, rows=(), values={})
        numbers = (
            np.arange(sheet.rows.start, sheet.rows.stop) if isinstance(sheet.rows, range) else np.array(sheet.rows)
        )
        versions = days * len(times.distinct) + times.codes
        for lines in _groups(versions):
            day, time = divmod(int(versions[lines[0]]), len(times.distinct))
            own = {**arrays, "row": numbers} if len(lines) == len(days) else taken({**arrays, "row": numbers}, lines)
            own = self._sorted({**own, "sheet": np.zeros(len(lines), np.int8)}, [bare], may_replace=False)
            rows, _ = integers(own.pop("row")), own.pop("sheet")
            piece = _Piece(bare, Columns.of(own), Columns.of({"row": rows}), _first_rows(own, rows))
            self._pieces.setdefault((date.fromordinal(day), times.distinct[time] or None), []).append(piece)

    def rest(self) -> Iterator[Input]:
        for day, dated in sorted(self._pieces, key=lambda it: (it[0], it[1] is not None, it[1])):
            pieces = self._pieces.pop((day, dated))
            rows = pieces[0].rows if len(pieces) == 1 else self._merged(pieces)
            first = {party: (it.sheet.name, row) for it in pieces[::-1] for party, row in it.first_rows.items()}
            places = [first[it] for it in sorted(first)]
            yield self.kind(
                source=Source(file=pieces[0].sheet.name, row=pieces[0].numbers.columns["row"].least),
                day=day,
                dated=dated,
                rows=rows,
                places=Places.at([file for file, _ in places], [row for _, row in places]),
                **self.further(rows),
            )

    def further(self, rows: Columns) -> dict[str, Any]:
        """The fields that only this kind of input has."""
        return {}

    def _merged(self, pieces: Sequence[_Piece]) -> Columns:
        parts = [
            it.rows.arrays() | it.numbers.arrays() | {"sheet": np.full(it.rows.count, n)} for n, it in enumerate(pieces)
        ]
        whole = self._sorted(joined(parts), [it.sheet for it in pieces], self.later_file_replaces)
        return Columns.of({name: whole[name] for name in pieces[0].rows.columns})

    def _sorted(self, arrays: Arrays, sheets: Sequence[Sheet], may_replace: bool) -> dict[str, Integers | Text]:
        """The rows in the order of their keys, with only the last of each key."""
        arrays = {name: it.tidied() if isinstance(it, Text) else it for name, it in arrays.items()}
        keys = one_key([integers(arrays[it]) for it in self.kind.keys])
        order = np.argsort(keys, kind="stable")
        repeats = np.flatnonzero(np.diff(keys[order]) == 0)
        sheet, row = integers(arrays["sheet"]), integers(arrays["row"])
        for first, again in () if may_replace else zip(order[repeats[: CAP + 1]], order[repeats + 1], strict=False):
            cause = self.repeat.format(f"{sheets[sheet[first]].name}, row {row[first]}")
            sheets[sheet[again]].refuse(int(row[again]), self.key_column, cause, "repeated")
        return taken(arrays, np.delete(order, repeats))


def _groups(keys: Integers) -> list[Integers]:
    """The rows of each key. Most files have only one."""
    if not len(keys) or keys.min() == keys.max():
        return [np.arange(len(keys))] if len(keys) else []
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _first_rows(arrays: Mapping[str, Integers | Text], rows: Integers) -> dict[str, int]:
    """The first row that names each participant, of rows that are sorted by participant."""
    if not isinstance(parties := arrays.get("participant"), Text):
        return {}
    starts = np.flatnonzero(np.diff(parties.codes, prepend=-1))
    return dict(zip(parties.names, np.minimum.reduceat(rows, starts).tolist(), strict=True))
