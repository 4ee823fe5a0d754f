"""DAM prices, gathered into days."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from wattfall.events.inputs.base import Source
from wattfall.events.inputs.prices import PricesPublished
from wattfall.files.findings import quoted
from wattfall.files.hours import are_counted, elapsed
from wattfall.files.table import Reader, Sheet
from wattfall.model import Point
from wattfall.money import Price
from wattfall.times import hours_in

_Hours = list[dict[Point, Price]]


class _Run(NamedTuple):
    """Adjacent rows of one hour. ERCOT lists all of an hour's points together, so they are taken together."""

    day: date
    hour: int
    suffixed: bool
    flagged: bool
    lines: slice


class Prices(Reader):
    """Takes sheets in file order. Within a file an hour has one price; a later file corrects an earlier one."""

    def __init__(self) -> None:
        self._days: dict[date, dict[Point, tuple[Price | None, ...]]] = {}  # a fifth the size of their _Hours
        self._sources: dict[date, Source] = {}
        self._file = ""
        self._in_file: dict[date, _Hours] = {}

    def add(self, sheet: Sheet) -> tuple[()]:
        if sheet.file != self._file:
            self._close_file()
            self._file = sheet.file
        for day, runs in _runs(sheet).items():
            if day not in self._in_file:
                self._in_file[day] = [{} for _ in range(hours_in(day))]
                self._sources[day] = Source(file=sheet.name, row=sheet.rows[runs[0].lines.start])
            counted = are_counted(day, {run.hour for run in runs})
            for run in runs:
                try:
                    slot = elapsed(day, run.hour, run.suffixed or run.flagged, counted)
                except ValueError as error:
                    for row in sheet.rows[run.lines]:
                        sheet.refuse(row, "DSTFlag" if run.flagged else "HourEnding", str(error))
                else:
                    _take(sheet, run, self._in_file[day][slot])
        return ()

    def rest(self) -> Iterator[PricesPublished]:
        self._close_file()
        for day in sorted(self._days):
            yield PricesPublished(source=self._sources[day], day=day, prices=dict(sorted(self._days.pop(day).items())))

    def _close_file(self) -> None:
        while self._in_file:
            day, hours = self._in_file.popitem()
            points, known = set[Point]().union(*hours), self._days.setdefault(day, {})
            prices = dict(zip(points, zip(*(map(hour.get, points) for hour in hours), strict=True), strict=True))
            for point in known.keys() & points:
                prices[point] = tuple(a if b is None else b for a, b in zip(known[point], prices[point], strict=True))
            known.update(prices)


def _runs(sheet: Sheet) -> dict[date, list[_Run]]:
    runs: dict[date, list[_Run]] = {}
    whens = zip(sheet.values["DeliveryDate"], sheet.values["HourEnding"], sheet.values["DSTFlag"], strict=True)
    end = 0
    for (day, ending, flagged), rows in groupby(whens):
        start, end = end, end + len(list(rows))
        runs.setdefault(day, []).append(_Run(day, ending.hour, ending.repeated, flagged, slice(start, end)))
    return runs


def _take(sheet: Sheet, run: _Run, hour: dict[Point, Price]) -> None:
    points = sheet.values["SettlementPoint"][run.lines]
    prices = dict(zip(points, sheet.values["SettlementPointPrice"][run.lines], strict=True))
    if len(prices) < len(points) or not hour.keys().isdisjoint(prices.keys()):
        unflagged = hours_in(run.day) == 25 and run.hour == 2 and not (run.flagged or run.suffixed)
        fix = "flag the second one Y in DSTFlag" if unflagged else "keep one, or put a correction in a later file"
        for row, point in zip(sheet.rows[run.lines], points, strict=True):
            if point in hour:
                cause = f"{quoted(point)} already has a price in this file for hour ending {run.hour} of {run.day}"
                sheet.refuse(row, "HourEnding", f"{cause}; {fix}")
            hour[point] = prices[point]
    hour.update(prices)
