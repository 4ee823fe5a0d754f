"""Hourly prices, kept compressed. Once a day's means are taken, only a correction or a new rule reads its hours again.

Every worker holds all the prices whatever its share, so their size limits what more workers can save.
"""

import zlib
from collections.abc import Iterator, MutableMapping
from datetime import date

import numpy as np

from wattfall_core.model import Point
from wattfall_core.money import PRICE_PLACES
from wattfall_core.prices import DayPrices

_CENT, _MISSING = 10 ** (PRICE_PLACES - 2), np.iinfo(np.int64).min


class PackedDays(MutableMapping[date, DayPrices]):
    """For `Prices.days`. It gives back the very figures that it was given, and takes about a sixth of the memory."""

    def __init__(self) -> None:
        self._days: dict[date, tuple[dict[Point, int], int, tuple[int, ...], bytes]] = {}

    def __setitem__(self, day: date, prices: DayPrices) -> None:
        is_missing = np.isnan(prices.hourly)
        whole = np.where(is_missing, 0, prices.hourly).astype(np.int64)
        unit = 1 if (whole % _CENT).any() else _CENT
        # The first bytes of all the numbers, then their second, and so on: all but the lowest are nearly constant.
        planes = np.where(is_missing, _MISSING, whole // unit).reshape(-1, 1).view(np.uint8).T
        self._days[day] = prices.rows, unit, whole.shape, zlib.compress(planes.tobytes(), 1)

    def __getitem__(self, day: date) -> DayPrices:
        rows, unit, shape, packed = self._days[day]
        planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(8, -1)
        whole = planes.T.copy().view(np.int64).reshape(shape)
        return DayPrices(rows, np.where(whole == _MISSING, np.nan, whole * float(unit)))

    def __contains__(self, day: object) -> bool:
        return day in self._days

    def __delitem__(self, day: date) -> None:
        del self._days[day]

    def __iter__(self) -> Iterator[date]:
        return iter(self._days)

    def __len__(self) -> int:
        return len(self._days)
