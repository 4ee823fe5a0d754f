"""Bulk tables of intervals, whose rows are gathered into one input a day."""

from datetime import date, datetime, timedelta
from typing import Any

from wattfall_core.events.inputs.base import Places, Source
from wattfall_core.times import at, day_of
from wattfall_tables.table import Sheet

_Cells = tuple[Any, ...]


class DayOfRows:
    """The lines of one input. Each has a key, which must not repeat, and values."""

    def __init__(self) -> None:
        self._lines: dict[_Cells, tuple[_Cells, str, int]] = {}

    def add(self, key: _Cells, values: _Cells, sheet: Sheet, row: int) -> str:
        """Gives the place of the line that already has this key, if one has."""
        line = values, sheet.name, row
        first = self._lines.setdefault(key, line)
        return "" if first is line else f"{first[1]}, row {first[2]}"

    def fields(self, *names: str) -> dict[str, Any]:
        """The keys' and values' columns under these names, with their source and places."""
        keys = sorted(self._lines)
        values, sheets, rows = zip(*map(self._lines.__getitem__, keys), strict=True)
        _, file, row = next(iter(self._lines.values()))
        return dict(zip(names, (*zip(*keys, strict=True), *zip(*values, strict=True)), strict=True)) | {
            "source": Source(file=file, row=row),
            "places": Places.at(sheets, rows),
        }


def day_and_minute(start: datetime) -> tuple[date, int]:
    day = day_of(start)
    return day, (start - at(day)) // timedelta(minutes=1)
