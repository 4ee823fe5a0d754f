"""A month's hourly DAM prices at the points that a firm holds, each from the point itself or else from its proxies."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattfall_core.calendars import BLOCKS, Block, block_of, peak_block
from wattfall_core.model import Point
from wattfall_core.prices import Floats
from wattfall_core.times import HOUR, Month, at, days, first_day, hours_in, last_day, month_of
from wattfall_desk.books import Books

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


class BlockPrices(NamedTuple):
    """The hours of one block in one month. Each array is by series and hour."""

    prices: Floats  # in millionths of a dollar, and NaN where there is none
    taken_at: NDArray[np.int32]  # the number of the point whose price it is
    on_proxy: Mask

    def coverage(self, source: Ints, sink: Ints) -> tuple[Mask, Mask]:
        """By path and hour: whether the path has a price, and whether that rests on a proxy.

        Two ends that take the price of the same point would always differ by zero, which says nothing of the path. It
        then has no price.
        """
        known = ~np.isnan(self.prices)
        priced = known[source] & known[sink] & (self.taken_at[source] != self.taken_at[sink])
        return priced, priced & (self.on_proxy[source] | self.on_proxy[sink])


class DamPrices:
    """The prices up to the books' day. Points that are priced alike share a series, as a zone's nodes mostly do."""

    def __init__(self, books: Books, points: Iterable[Point]) -> None:
        self._days = {day: it for day, it in books.credit.prices.days.items() if day <= books.day}
        self._last = books.day
        listings = {id(it.rows): it.rows for it in self._days.values()}  # most days share one
        known = set[Point]().union(*listings.values())
        numbers: dict[Point, int] = {}  # of the points whose prices are needed
        series: dict[tuple[int, tuple[int, ...]], int] = {}  # by the number of the point itself, and its whole chain
        self._series_of: dict[Point, int] = {}
        for point in sorted(set(points)):
            chain = tuple(
                numbers.setdefault(it, len(numbers)) for it in books.credit.as_of.priced_as(point) if it in known
            )
            self._series_of[point] = series.setdefault((chain[0] if point in known else -1, chain), len(series))
        self._count = len(numbers)  # which is also the number of a row with no prices
        depth = max([1, *(len(chain) for _, chain in series)])
        padded = [chain + (self._count,) * (depth - len(chain)) for _, chain in series]
        self._chains = np.array(padded, np.int32).reshape(-1, depth)
        self._own = np.array([own for own, _ in series], np.int32)
        self._rows = {
            key: np.array([(n, rows[it]) for it, n in numbers.items() if it in rows], np.int64).reshape(-1, 2).T
            for key, rows in listings.items()
        }
        self._blocks: dict[tuple[Block, int], list[int]] = {}

    @property
    def months(self) -> list[Month]:
        """Those with any price."""
        return sorted({month_of(it) for it in self._days})

    def series(self, points: Iterable[Point]) -> Ints:
        return np.array([self._series_of[it] for it in points], np.int64)

    def in_month(self, month: Month) -> dict[Block, BlockPrices]:
        """Every hour of the month up to the end of the books' day, with prices or without."""
        own = list(days(first_day(month), min(last_day(month), self._last)))
        blocks = np.array([it for day in own for it in self._blocks_of(day)])
        published, start = np.full((self._count + 1, len(blocks)), np.nan), 0
        for day in own:
            if known := self._days.get(day):
                numbers, rows = self._rows[id(known.rows)]
                published[numbers, start : start + hours_in(day)] = known.hourly[rows]
            start += hours_in(day)
        return {block: self._through_proxies(published[:, blocks == n]) for n, block in enumerate(BLOCKS)}

    def _through_proxies(self, published: Floats) -> BlockPrices:
        first, *proxies = self._chains.T
        prices, taken_at = published[first], first[:, None].repeat(published.shape[1], axis=1)
        for proxy in proxies:
            if (lacking := np.isnan(prices)).any():
                np.copyto(prices, published[proxy], where=lacking)
                np.copyto(taken_at, proxy[:, None], where=lacking)
        return BlockPrices(prices, taken_at, taken_at != self._own[:, None])

    def _blocks_of(self, day: date) -> list[int]:
        """The number of each hour's block, by the clock, as the DAM settles it."""
        if (kind := (peak_block(day), hours_in(day))) not in self._blocks:
            self._blocks[kind] = [BLOCKS.index(block_of(at(day) + n * HOUR)) for n in range(hours_in(day))]
        return self._blocks[kind]
