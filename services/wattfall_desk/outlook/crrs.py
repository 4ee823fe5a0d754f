"""The DAM prices of each day to come, at the points of the firm's CRRs, and what those CRRs would settle for."""

from collections import Counter
from datetime import date
from functools import cache

import numpy as np
from numpy.typing import NDArray

from wattfall_balancing.positions import BlockPositions
from wattfall_core.calendars import Block, block_of, peak_block
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.model import ParticipantId, Point
from wattfall_core.money import Cents
from wattfall_core.prices import DayPrices, Floats
from wattfall_core.times import DAY, HOUR, Month, at, hours_in, month_of
from wattfall_credit.liability.windows import ONE
from wattfall_desk.books import Books
from wattfall_desk.outlook.scenarios import Scenario

ASSUMED = Source(file="the outlook")


class CrrDays:
    """It has nothing to give if the firm holds no CRR from this month on, or if no price file has any of its points."""

    def __init__(self, books: Books, scenario: Scenario) -> None:
        self._books, self._scenario, self._known = books, scenario, books.credit.prices.days
        held: set[Point] = set()
        # Last month's last days may still be waiting for their statements.
        for month in (it for it in books.months if it >= month_of(books.day - 7 * DAY)):
            for lot in (it for holder in books.holders for it in books.holdings.lots(month, holder)):
                held.update(lot.source, lot.sink)
        self._chains = {it: books.credit.as_of.priced_as(it) for it in sorted(held)}
        self._points = {it: place for place, it in enumerate(self._chains)}
        self.wanted = sorted({it for chain in self._chains.values() for it in chain})
        priced = (
            day for day in sorted(self._known, reverse=True) if not self._known[day].rows.keys().isdisjoint(self.wanted)
        )
        self.last_priced = next(priced, None) if held else None
        self._held, self._prices = cache(self._positions), cache(self._assumed)
        self._amounts: dict[tuple[Month, Block, int], Counter[ParticipantId]] = {}
        self._events: dict[int, PricesPublished] = {}
        self._copies: dict[tuple[date, int, int], DayPrices] = {}

    def published(self, day: date) -> list[PricesPublished]:
        """The day's prices, as the input that would bring them."""
        if not self.last_priced or not (prices := self._prices(day)).rows:
            return []
        if id(prices) not in self._events:  # a flat week's days come again and again
            cells = np.nan_to_num(prices.hourly).astype(np.int64).astype(object)
            cells[np.isnan(prices.hourly)] = None
            by_point = dict(zip(prices.rows, map(tuple, cells.tolist()), strict=True))
            self._events[id(prices)] = PricesPublished(source=ASSUMED, day=day, prices=by_point, is_assumed=True)
        return [self._events[id(prices)].model_copy(update={"day": day})]

    def amount(self, holder: ParticipantId, day: date) -> Cents | None:
        """What a holder owes for the day's DAM. A path that lacks a price counts as zero. None with no prices."""
        if not self.last_priced or holder not in self._books.holders or month_of(day) < self._books.months[0]:
            return None
        prices, month = self._prices(day), month_of(day)
        if (key := (month, peak_block(day), id(prices))) not in self._amounts:
            hourly, owed = self._with_proxies(prices), Counter[ParticipantId]()
            for hour, block in enumerate(_blocks(day)):
                held, places = self._held(month, block)
                credited, charged = held.value(hourly[places, hour])
                owed.update(charged)
                owed.subtract(credited)
            self._amounts[key] = owed
        return self._amounts[key][holder]

    def _positions(self, month: Month, block: Block) -> tuple[BlockPositions, NDArray[np.int64]]:
        held = BlockPositions(self._books.holdings, month, block, ())
        return held, np.array([self._points[it] for it in held.points], np.int64)

    def _with_proxies(self, prices: DayPrices) -> Floats:
        """Each held point's hours, from the first of itself and its proxies that has prices."""
        has_any = set(np.flatnonzero(~np.isnan(prices.hourly).all(axis=1)).tolist())
        rows = {point: row for point, row in prices.rows.items() if row in has_any}
        places = [next((rows[it] for it in chain if it in rows), -1) for chain in self._chains.values()]
        return np.vstack([prices.hourly, np.full(prices.hourly.shape[1], np.nan)])[places]

    def _assumed(self, day: date) -> DayPrices:
        """A past day's own prices, a storm's, or those of the same weekday in the last priced week."""
        assert self.last_priced
        scenario, weekday = self._scenario, self.last_priced - (self.last_priced - day).days % 7 * DAY
        past = next(it for it in (day, scenario.replayed.get(day), weekday, self.last_priced) if it in self._known)
        assert past
        if (key := (past, hours_in(day), scenario.spread(day))) not in self._copies:
            rows, hourly = self._known[past]
            points = [it for it in self.wanted if it in rows]
            hours = np.minimum(np.arange(hours_in(day)), hourly.shape[1] - 1)
            scaled = np.rint(hourly[[rows[it] for it in points]][:, hours] * (scenario.spread(day) / ONE))
            self._copies[key] = DayPrices({it: row for row, it in enumerate(points)}, scaled)
        return self._copies[key] if day in self._known else self._as_expected(day, self._copies[key])

    def _as_expected(self, day: date, flat: DayPrices) -> DayPrices:
        """The points that the table names take its prices. The others move by as much as those do on average."""
        if not (rows := self._scenario.expected.get(day)):
            return flat
        named, blocks = {}, _blocks(day)
        for it in rows:
            if it.dam_price is not None and it.location in self.wanted:
                off_peak = it.dam_price if it.off_peak_price is None else it.off_peak_price
                named[it.location] = np.array(
                    [off_peak if own == "Off-peak" else it.dam_price for own in blocks], float
                )
        if not named:
            return flat
        moves = np.ma.masked_invalid(
            [it - flat.hourly[flat.rows[name]] for name, it in named.items() if name in flat.rows]
        )
        shift = np.rint(moves.mean(axis=0).filled(0)) if len(moves) else 0
        hours = {point: flat.hourly[row] + shift for point, row in flat.rows.items()} | named
        return DayPrices({it: row for row, it in enumerate(hours)}, np.array(list(hours.values())))


def _blocks(day: date) -> list[Block]:
    """The block of each of the day's hours."""
    return [block_of(at(day) + it * HOUR) for it in range(hours_in(day))]
