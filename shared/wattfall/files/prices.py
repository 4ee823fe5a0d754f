"""DAM prices, gathered into days."""

from collections.abc import Iterator
from datetime import date

from wattfall.events.inputs import PricesPublished, Source
from wattfall.files.findings import quoted
from wattfall.files.hours import Ending, are_counted, elapsed
from wattfall.files.sheets import Sheet
from wattfall.model import Point
from wattfall.money import Price
from wattfall.times import hours_in

_Day = dict[Point, list[Price | None]]


class Prices:
    """Takes sheets in file order. Within a file an hour has one price; a later file corrects an earlier one."""

    def __init__(self) -> None:
        self._days: dict[date, _Day] = {}
        self._sources: dict[date, Source] = {}
        self._file = ""
        self._in_file: dict[date, _Day] = {}

    def add(self, sheet: Sheet) -> None:
        if sheet.file != self._file:
            self._close_file()
            self._file = sheet.file
        days, endings, points, prices, flags = sheet.values.values()
        slots = _slots(set(zip(days, endings, flags, strict=True)))
        current: date | None = None
        for row, when, point, price in zip(
            sheet.rows, zip(days, endings, flags, strict=True), points, prices, strict=True
        ):
            if isinstance(slot := slots[when], str):
                sheet.refuse(row, "DSTFlag" if when[2] else "HourEnding", slot)
                continue
            if when[0] is not current:
                current = when[0]
                of_day = self._day(current, sheet.name, row)
            hours = of_day.get(point) or of_day.setdefault(point, [None] * hours_in(when[0]))
            if hours[slot] is not None:
                sheet.refuse(row, "HourEnding", _repeat(point, when[0], when[1].hour))
            hours[slot] = price

    def inputs(self) -> Iterator[PricesPublished]:
        self._close_file()
        for day, points in sorted(self._days.items()):
            prices = {point: tuple(points[point]) for point in sorted(points)}
            yield PricesPublished(source=self._sources[day], day=day, prices=prices)

    def _day(self, day: date, name: str, row: int) -> _Day:
        if day not in self._in_file:
            self._in_file[day], self._sources[day] = {}, Source(file=name, row=row)
        return self._in_file[day]

    def _close_file(self) -> None:
        for day, points in self._in_file.items():
            known = self._days.setdefault(day, {})
            for point, hours in points.items():
                if point in known:
                    hours = [old if new is None else new for old, new in zip(known[point], hours, strict=True)]
                known[point] = hours
        self._in_file = {}


def _slots(whens: set[tuple[date, Ending, bool]]) -> dict[tuple[date, Ending, bool], int | str]:
    """Each named hour's place in its day, or why it has none."""
    hours: dict[date, set[int]] = {}
    for day, ending, _ in whens:
        hours.setdefault(day, set()).add(ending.hour)
    counted = {day: are_counted(day, named) for day, named in hours.items()}
    slots: dict[tuple[date, Ending, bool], int | str] = {}
    for day, ending, flag in whens:
        try:
            slots[day, ending, flag] = elapsed(day, ending.hour, ending.repeated or flag, counted[day])
        except ValueError as error:
            slots[day, ending, flag] = str(error)
    return slots


def _repeat(point: Point, day: date, hour: int) -> str:
    unflagged = hours_in(day) == 25 and hour == 2
    fix = "flag the second one Y in DSTFlag" if unflagged else "keep one, or put a correction in a later file"
    return f"{quoted(point)} already has a price in this file for hour ending {hour} of {day}; {fix}"
