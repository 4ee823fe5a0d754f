"""Hours that a day's prices lack, and days on which a point has none although days before and after do."""

from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.model import Point
from wattfall_core.prices import Prices
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import DAY, days, hours_in
from wattfall_credit.basis import Basis
from wattfall_credit.spans import Spans


class Gap(NamedTuple):
    """Both are empty where the whole day is missing. Hours are numbered from 1 at midnight."""

    hours: tuple[int, ...] = ()
    points: tuple[Point, ...] = ()


class Gaps(State):
    def __init__(self, basis: Basis, prices: Prices, changes: Changes) -> None:
        self._basis, self._prices, self._changes = basis, prices, changes
        self.days: dict[date, Gap] = {}
        self._span: tuple[date, date] | None = None
        self._spans = Spans()
        self._absent: dict[date, list[Point]] = {}  # whether or not a proxy stands in

    def _set(self, day: date, gap: Gap | None) -> None:
        if gap != self.days.pop(day, None):
            self._changes.show("price-gaps", day.isoformat(), partial(_row, day, gap))
        if gap is not None:
            self.days[day] = gap

    @applies
    def _published(self, event: PricesPublished) -> None:
        day = event.day
        first, last = self._span or (day, day)
        self._span = min(first, day), max(last, day)
        for skipped in (*days(day + DAY, first - DAY), *days(last + DAY, day - DAY)):
            self._set(skipped, Gap())
        for it in (*self._spans.extend(day, self._prices.days[day].rows), day):
            if it in self._prices.days:
                self._review(it)

    @applies
    def _listed(self, event: PointListed) -> None:
        absent = {point for points in self._absent.values() for point in points}
        if concerned := {it for it in absent if event.point in self._basis.priced_as(it)}:
            for day in [day for day, points in self._absent.items() if not concerned.isdisjoint(points)]:
                self._review(day)

    def _review(self, day: date) -> None:
        rows, hourly = self._prices.days[day]
        lacks, gap = np.isnan(hourly), None
        if lacks.any():
            hours = (np.flatnonzero(lacks.any(axis=0)) + 1).tolist()
            lacking = set(np.nonzero(lacks)[0].tolist())
            gap = Gap(tuple(hours), tuple(sorted(point for point, row in rows.items() if row in lacking)))
        self._absent.pop(day, None)
        if absent := self._spans.absent(day, rows):
            self._absent[day] = absent
        if unpriced := [it for it in absent if rows.keys().isdisjoint(self._basis.priced_as(it))]:
            gap = Gap(tuple(range(1, hours_in(day) + 1)), tuple(sorted([*unpriced, *(gap.points if gap else ())])))
        self._set(day, gap)


def _row(day: date, gap: Gap | None) -> Body | None:
    if gap is None:
        return None
    return {
        "date": day.isoformat(),
        "hours": " ".join(map(str, gap.hours)) if 0 < len(gap.hours) < hours_in(day) else "all",
        "points": " ".join(gap.points) or "all",
    }
