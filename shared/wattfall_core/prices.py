"""Hourly DAM prices, with their corrections applied."""

from collections.abc import MutableMapping
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.model import Point
from wattfall_core.state import State, applies

Floats = NDArray[np.float64]


class DayPrices(NamedTuple):
    """One operating day's prices, as a matrix with a row for each settlement point."""

    rows: dict[Point, int]
    hourly: Floats  # points by hours, in millionths of a dollar, which a float holds exactly; NaN where missing


@lru_cache(maxsize=64)
def _rows(points: tuple[Point, ...]) -> dict[Point, int]:
    """Most days list the same points, and so share one index."""
    return {point: row for row, point in enumerate(points)}


class Prices(State):
    """All DAM prices by day. For each hour the latest correction stands, or with none, the last price to come."""

    def __init__(self, days: MutableMapping[date, DayPrices] | None = None) -> None:
        self.days = {} if days is None else days
        self.replaced: dict[date, list[tuple[float, DayPrices]]] = {}  # as they were until each correction's time
        self._corrected: dict[date, dict[Point, Floats]] = {}  # the POSIX time of each hour's correction, or 0

    @applies
    def _published(self, event: PricesPublished) -> None:
        new = DayPrices(_rows(tuple(event.prices)), np.array(list(event.prices.values()), dtype=float))
        if not event.is_assumed and (event.corrected or event.day in self._corrected):
            self._drop_superseded(event, new)
        old = self.days.get(event.day)
        if old is not None:
            if event.corrected:
                self.replaced.setdefault(event.day, []).append((event.corrected.timestamp(), old))
            rows = _rows(tuple(old.rows | new.rows))
            hourly = np.full((len(rows), old.hourly.shape[1]), np.nan)
            hourly[: len(old.rows)] = old.hourly
            corrected = [rows[point] for point in new.rows]
            hourly[corrected] = np.where(np.isnan(new.hourly), hourly[corrected], new.hourly)
            new = DayPrices(rows, hourly)
        new.hourly.flags.writeable = False  # so that snapshots share it, and leave it on disk
        self.days[event.day] = new

    def _drop_superseded(self, event: PricesPublished, new: DayPrices) -> None:
        times, time = self._corrected.setdefault(event.day, {}), event.corrected.timestamp() if event.corrected else 0
        for point, row in new.rows.items():
            known = times.get(point, np.zeros(new.hourly.shape[1]))
            new.hourly[row, known > time] = np.nan
            if time:
                times[point] = np.where(np.isnan(new.hourly[row]), known, time)
