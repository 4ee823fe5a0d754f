"""Load, CRR totals and volumes: bulk tables whose rows are gathered into one input a day."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any

from wattfall.events.inputs.base import Input, Places, Source
from wattfall.events.inputs.metering import QUANTITIES, CrrTotalsReported, LoadMetered, VolumesMetered
from wattfall.files.findings import quoted
from wattfall.files.table import Reader, Sheet
from wattfall.times import at, day_of, local

_Cells = tuple[Any, ...]


class _Gathered:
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


class Load(Reader):
    def __init__(self) -> None:
        self._runs: dict[tuple[date, Any], _Gathered] = defaultdict(_Gathered)

    def add(self, sheet: Sheet) -> tuple[()]:
        placed = cache(_day_and_minute)
        for row, start, participant_id, zone, energy, run in zip(sheet.rows, *sheet.values.values(), strict=True):
            day, minute = placed(start)
            if first := self._runs[day, run].add((minute, participant_id, zone), (energy,), sheet, row):
                what = f"the {run} load of {quoted(participant_id)} in {quoted(zone)} at {local(start)}"
                sheet.refuse(row, "interval_start", f"{what} is already in {first}; keep only one")
        return ()

    def rest(self) -> Iterator[Input]:
        for day, run in sorted(self._runs, key=lambda it: (it[0], it[1] == "final")):
            yield LoadMetered(
                day=day, run=run, **self._runs[day, run].fields("minute", "participant", "zone", "energy")
            )


class CrrTotals(Reader):
    def __init__(self) -> None:
        self._days: dict[date, _Gathered] = defaultdict(_Gathered)

    def add(self, sheet: Sheet) -> tuple[()]:
        placed = cache(_day_and_minute)
        for row, start, holder, credit, charge in zip(sheet.rows, *sheet.values.values(), strict=True):
            day, minute = placed(start)
            if first := self._days[day].add((minute // 60, holder), (credit, charge), sheet, row):
                what = f"the totals of {quoted(holder)} for {local(start)}"
                sheet.refuse(row, "hour_start", f"{what} are already in {first}; give one row with their sums")
        return ()

    def rest(self) -> Iterator[Input]:
        for day in sorted(self._days):
            yield CrrTotalsReported(day=day, **self._days[day].fields("hour", "participant", "credit", "charge"))


class Volumes(Reader):
    def __init__(self) -> None:
        self._days: dict[date, _Gathered] = defaultdict(_Gathered)

    def add(self, sheet: Sheet) -> tuple[()]:
        placed, rows = cache(_day_and_minute), zip(sheet.rows, *sheet.values.values(), strict=True)
        for row, start, participant_id, name, value, location, service in rows:
            (day, minute), quantity = placed(start), QUANTITIES[name]
            if minute % quantity.minutes:
                period = "on the hour" if quantity.minutes == 60 else "at :00, :15, :30 or :45"
                sheet.refuse(
                    row, "interval_start", f"{local(start)} starts no interval; those of {name} start {period}"
                )
            elif service and service not in quantity.services:
                advice = f"write {' or '.join(quantity.services)}, or " if quantity.services else ""
                sheet.refuse(row, "service", f"{service} does not apply to {name}; {advice}leave the cell empty")
            elif first := self._days[day].add((minute, participant_id, name, location), (value, service), sheet, row):
                what = f"the {name} of {quoted(participant_id)} at {local(start)}"
                advice = "keep only one, or give each its own location"
                sheet.refuse(row, "interval_start", f"{what} is already in {first}; {advice}")
        return ()

    def rest(self) -> Iterator[Input]:
        names = "minute", "participant", "quantity", "location", "value", "service"
        for day in sorted(self._days):
            yield VolumesMetered(day=day, **self._days[day].fields(*names))


def _day_and_minute(start: datetime) -> tuple[date, int]:
    day = day_of(start)
    return day, (start - at(day)) // timedelta(minutes=1)
