"""Each priced point's daily means, read from the hourly prices when they are first wanted."""

from datetime import date

import numpy as np

from wattfall_core.calendars import BLOCKS
from wattfall_core.parameters import Parameters
from wattfall_core.prices import Floats, Prices
from wattfall_credit.paths import Ints, Mask, Points
from wattfall_credit.windows import daily_means

_UNPRICED = ""  # no point has this name
_SPARE_DAYS = 128  # the array grows by this much at a time
_ALL_BLOCKS = np.ones(len(BLOCKS), dtype=bool)  # a product with it is `any`, which is slow over a short axis


class DailyMeans:
    """By day, row and block. Row 0 is that of points with no prices. Days are ordinals."""

    def __init__(self, prices: Prices) -> None:
        self._prices = prices
        self._priced = Points()
        self._priced.add([_UNPRICED])
        self.rows = self._priced.numbers
        self.unread: set[date] = set()
        self.origin = 0
        self._terms = False, False
        self.priced_through: Ints = np.zeros(1, np.int64)
        self._means = np.empty((0, 1, len(BLOCKS)))

    def read(self, first: int, last: int, rules: Parameters) -> tuple[int, Mask]:
        """Cover those days, and take in new prices up to the last. Gives the first day and the rows that changed."""
        if self._terms != (terms := (rules.long_day_shifted, rules.windows_rounded)):
            self._terms, self.unread = terms, set(self._prices.days)
        days = sorted(day for day in self.unread if day.toordinal() <= last)
        self.unread.difference_update(days)
        rows = [self._priced.of_day(self._prices.days[day].rows) for day in days]
        self._cover(min([first, *(day.toordinal() for day in days[:1])]), last)
        since, changed = last + 1, np.zeros(len(self.priced_through), dtype=bool)
        for day, own in zip(days, rows, strict=True):
            ordinal, means = day.toordinal(), daily_means(day, self._prices.days[day].hourly, rules)
            known = self._means[ordinal - self.origin]
            is_new = (known.take(own, axis=0) != means) & ~np.isnan(means)
            if len(differs := own[is_new @ _ALL_BLOCKS]):
                known[own], changed[differs], since = means, True, min(since, ordinal)
                self.priced_through[differs] = np.maximum(self.priced_through[differs], ordinal)
        return since, changed

    def along(self, chains: Ints, first: int, last: int) -> Floats:
        """By chain, block and day: the means of the chain's first row that has a price that day."""
        days = self._means[first - self.origin : last + 1 - self.origin].transpose(1, 2, 0)
        means = np.ascontiguousarray(days[chains[:, 0]])
        for proxies in chains.T[1:]:
            some = np.flatnonzero(proxies)
            means[some] = np.where(np.isnan(means[some]).all(axis=1, keepdims=True), days[proxies[some]], means[some])
        return means

    def _cover(self, first: int, last: int) -> None:
        self.origin = self.origin or first
        rows, before = len(self.rows) - len(self.priced_through), max(0, self.origin - first)
        after = last + 1 - self.origin - len(self._means)
        if rows or before or after > 0:
            growth = (before, after + _SPARE_DAYS if after > 0 else 0), (0, rows), (0, 0)
            self._means = np.pad(self._means, growth, constant_values=np.nan)
            self.priced_through = np.pad(self.priced_through, (0, rows))
            self.origin -= before
