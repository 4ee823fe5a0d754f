"""Effective auction clearing prices (Protocols 16.11.4.5(2))."""

import numpy as np

from wattfall_core.money import PRICE_PLACES
from wattfall_core.prices import Floats
from wattfall_credit.paths import Ints, find

OPENING = 0  # in place of an auction's day: the prices of opening holdings are older than any


class ClearingPrices:
    """One month's. Among all obligation awards on a path: the price in the latest auction, the lowest if several."""

    def __init__(self) -> None:
        self._keys = self._prices = self._completed = np.empty(0, np.int64)

    def of(self, keys: Ints) -> Floats:
        """In dollars per MWh, and zero for a path that was never awarded."""
        places, found = find(self._keys, keys)
        prices = np.zeros(len(keys))
        prices[found] = self._prices[places[found]] / 10**PRICE_PLACES
        return prices

    def record(self, keys: Ints, prices: Ints, completed: int) -> Ints:
        """Take awards of an auction that was completed on that ordinal day. Gives the paths whose price changed."""
        keys, key_of = np.unique(keys, return_inverse=True)
        lowest = np.full(len(keys), np.iinfo(np.int64).max)
        np.minimum.at(lowest, key_of, prices)
        places, found = find(self._keys, keys)
        known, new, before = places[found], ~found, np.zeros(len(keys), np.int64)
        before[found], then = self._prices[known], self._completed[known]
        stands = (then > completed) | ((then == completed) & (before[found] < lowest[found]))
        lowest[found] = self._prices[known] = np.where(stands, before[found], lowest[found])
        self._completed[known] = np.maximum(then, completed)
        self._keys = np.insert(self._keys, places[new], keys[new])
        self._prices = np.insert(self._prices, places[new], lowest[new])
        self._completed = np.insert(self._completed, places[new], completed)
        changed: Ints = keys[lowest != before]
        return changed

    def reopen(self, keys: Ints, prices: Ints) -> Ints:
        """Put these in place of all the opening holdings' prices. Gives the paths whose price changed."""
        paths, stay = np.union1d(self._keys, keys), self._completed != OPENING
        before = self.of(paths)
        self._keys, self._prices, self._completed = self._keys[stay], self._prices[stay], self._completed[stay]
        self.record(keys, prices, OPENING)
        changed: Ints = paths[self.of(paths) != before]
        return changed
