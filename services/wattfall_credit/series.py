"""Which prices each point takes. Points that take the same share a series."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wattfall_core.calendars import BLOCKS
from wattfall_core.model import Point
from wattfall_credit.basis import Basis
from wattfall_credit.paths import Ints, Mask, Points, find, pair_key

Periods = tuple[tuple[int, int], ...]  # first and last days, as ordinals


class Recipe(NamedTuple):
    chain: tuple[int, ...]  # rows of daily means: the point's own, then its proxies'
    without: Periods = ()


class Series:
    """A series keeps its number for good, and has a row of windows for each block.

    Each end of a pair with excluded prices has a further series, without those days.
    """

    def __init__(self, basis: Basis, points: Points) -> None:
        self._basis, self._points = basis, points
        self._numbers = {Recipe(()): 0}
        self.recipes = [Recipe(())]
        self.chains: Ints = np.zeros((1, 1), np.int64)  # the recipes' chains, padded with row 0
        self.of: Ints = np.empty(0, np.int64)  # by point
        self._excluded: dict[tuple[int, int], tuple[int, int]] = {}  # the two series, by source and sink

    def rows(self, source: Ints, sink: Ints, block: Ints, excluding: bool = False) -> tuple[Ints, Ints]:
        ends = self.of[source], self.of[sink]
        if excluding and self._excluded:
            pairs, series = (np.array(it) for it in zip(*sorted(self._excluded.items()), strict=True))
            places, found = find(pair_key(*pairs.T), pair_key(source, sink))
            ends[0][found], ends[1][found] = series[places[found]].T
        return ends[0] * len(BLOCKS) + block, ends[1] * len(BLOCKS) + block

    def assign(self, priced: Mapping[Point, int]) -> Mask:
        """Give each point its series. Marks the points for which any has changed."""

        def number(point: Point, without: Periods = ()) -> int:
            recipe = Recipe(tuple(priced[it] for it in self._basis.priced_as(point) if it in priced), without)
            return self._numbers.setdefault(recipe, len(self._numbers))

        before, self.of = self.of, np.array([number(it) for it in self._points.names], np.int64)
        moved = np.zeros(len(self.of), dtype=bool)  # nobody held a point that is new
        moved[: len(before)] = before != self.of[: len(before)]
        excluded = {
            (self._points.numbers[source], self._points.numbers[sink]): (number(source, periods), number(sink, periods))
            for (source, sink), periods in self._periods().items()
        }
        for pair, _ in excluded.items() ^ self._excluded.items():
            moved[list(pair)] = True
        self._excluded, self.recipes = excluded, list(self._numbers)
        depth = max(1, *(len(it.chain) for it in self.recipes))
        self.chains = np.array([it.chain + (0,) * (depth - len(it.chain)) for it in self.recipes], np.int64)
        return moved

    def _periods(self) -> dict[tuple[Point, Point], Periods]:
        periods: dict[tuple[Point, Point], Periods] = {}
        for it in self._basis.exclusions.values():
            if it.one_end in self._points.numbers and it.other_end in self._points.numbers:
                for pair in ((it.one_end, it.other_end), (it.other_end, it.one_end)):
                    periods[pair] = (*periods.get(pair, ()), (it.first_day.toordinal(), it.last_day.toordinal()))
        return periods
