"""Each point's first and last day with prices."""

from datetime import date

import numpy as np

from wattfall_core.model import Point
from wattfall_core.times import DAY, days
from wattfall_credit.paths import Points


class Spans:
    """Days are held as ordinals."""

    def __init__(self) -> None:
        self._points = Points()
        self._first = self._last = np.empty(0, np.int64)

    def extend(self, day: date, priced: dict[Point, int]) -> list[date]:
        """Gives the other days that this brings within a point's span."""
        own, ordinal = self._points.of_day(priced), day.toordinal()
        if growth := len(self._points.names) - len(self._first):
            self._first, self._last = (np.append(it, np.full(growth, ordinal)) for it in (self._first, self._last))
        first, last = self._first[own], self._last[own]
        self._first[own], self._last[own] = np.minimum(first, ordinal), np.maximum(last, ordinal)
        after, before = (date.fromordinal(int(it)) for it in (last.min(initial=ordinal), first.max(initial=ordinal)))
        return [*days(after + DAY, day - DAY), *days(day + DAY, before - DAY)]

    def absent(self, day: date, priced: dict[Point, int]) -> list[Point]:
        """The points that the day leaves out, although days before and after have them."""
        within = (self._first < day.toordinal()) & (self._last > day.toordinal())
        within[self._points.of_day(priced)] = False
        return [self._points.names[it] for it in np.flatnonzero(within).tolist()]
