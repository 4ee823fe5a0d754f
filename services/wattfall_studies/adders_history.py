"""What a point's prices lack, of all that an adder on some day reads."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from wattfall_core.calendars import peak_block
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.model import Point
from wattfall_core.parameters import Parameters
from wattfall_core.times import DAY, days
from wattfall_credit.formulas import look_back_start


class Fault(NamedTuple):
    point: Point
    cause: str
    unpriced: bool = False  # on every day that is read


class PricedDays:
    def __init__(self, prices: Sequence[PricesPublished]) -> None:
        """`prices` has one entry a day, in order."""
        self._priced: dict[Point, list[date]] = defaultdict(list)
        self._whole: dict[Point, list[date]] = defaultdict(list)
        for published in prices:
            for point, hourly in published.prices.items():
                self._priced[point].append(published.day)
                if None not in hourly:
                    self._whole[point].append(published.day)

    def faults(self, points: Iterable[Point], day: date, rules: Parameters) -> dict[Point, list[Fault]]:
        start = _first_day_read(day, rules)
        return {point: list(self._faults(point, start, day, rules)) for point in points}

    def _faults(self, point: Point, start: date, day: date, rules: Parameters) -> Iterator[Fault]:
        if not (priced := self._priced.get(point)):
            yield Fault(point, "No prices", unpriced=True)
            return
        if priced[0] > day:
            yield Fault(point, f"Short history, no prices before {priced[0]}", unpriced=True)
            return
        read, last = _between(priced, start, day), priced[bisect_right(priced, day) - 1]
        if not read or (day - last).days > rules.stale_price_days:
            yield Fault(point, f"Stale history, prices end on {last}", unpriced=not read)
        if read and read[0] > start:
            yield Fault(point, f"Short history, prices start on {read[0]}")
        whole = _between(self._whole[point], start, day)
        if read and len(whole) <= (last - read[0]).days:
            lacking = sorted(set(days(read[0], last)).difference(whole))
            span = f"on {len(lacking):,} days from {lacking[0]} to" if len(lacking) > 1 else "on"
            yield Fault(point, f"Hours missing {span} {lacking[-1]}")


def _between(ordered: list[date], first: date, last: date) -> list[date]:
    return ordered[bisect_left(ordered, first) : bisect_right(ordered, last)]


def _first_day_read(day: date, rules: Parameters) -> date:
    """The windows of the look-back's first day reach back to here."""
    first = look_back_start(rules, day)
    wanted = {"PeakWD": rules.peak_weekday_window_days, "PeakWE": rules.peak_weekend_window_days}
    start = first + DAY
    while max(wanted.values()) > 0:
        start -= DAY
        wanted[peak_block(start)] -= 1
    return min(start, first - DAY * (rules.off_peak_window_days - 1))
