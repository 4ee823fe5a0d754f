"""What the CRRs held are worth in each hour of a day: who held them then, and at which prices (Protocols 7.9.1)."""

from collections.abc import Callable
from datetime import date, datetime
from functools import cache, partial

import numpy as np

from wattfall_balancing.determinants import DayDeterminants, Determinants
from wattfall_balancing.paths import HourValue, PricedHour, value_by_path
from wattfall_balancing.positions import BlockPositions
from wattfall_core.calendars import Block, block_of
from wattfall_core.events.auctions import LotId, LotsRecorded, OwnershipChanged, TransferDecided
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId, Point
from wattfall_core.prices import Floats, Prices
from wattfall_core.state import State, applies
from wattfall_core.times import HOUR, Month, at, hours_in, month_of

_Priced = tuple[BlockPositions, Floats, list[Point]]


class DayValues:
    """Values the hours of one day, and gathers what could not be valued: points with no price, and flowgate rights."""

    def __init__(self, day: date, priced: Callable[[Block], _Priced], known: DayDeterminants, by_path: bool) -> None:
        self._midnight, self._priced, self._known, self._by_path = at(day), cache(priced), known, by_path
        self.unpriced: set[Point] = set()
        self.flowgate_holders: set[ParticipantId] = set()

    def at(self, start: datetime) -> HourValue:
        """Each holder's credit and charge in the hour from `start`."""
        hour = self._in_hour(start)
        positions = hour.positions
        self.unpriced.update(positions.points[row] for row in np.flatnonzero(np.isnan(hour.prices)).tolist())
        self.flowgate_holders |= positions.flowgate_holders
        if self._by_path or positions.with_refund:
            return value_by_path(hour, self._known)
        return HourValue(*positions.value(hour.prices))

    def holders_with_value(self, start: datetime) -> set[ParticipantId]:
        """The holders that upstream's totals for an hour should name."""
        _, _, positions, prices, _ = self._in_hour(start)
        with_refund = (holder for holder, *_ in positions.with_refund)
        return positions.flowgate_holders.union(*positions.value(prices), with_refund)

    def _in_hour(self, start: datetime) -> PricedHour:
        (positions, hourly, located), number = self._priced(block_of(start)), (start - self._midnight) // HOUR
        return PricedHour(start, number, positions, hourly[:, number], located)


class Valuation(State):
    """Joins holdings with prices. It keeps each month's positions as arrays until ownership changes."""

    def __init__(self, market: Market, holdings: Holdings, prices: Prices, determinants: Determinants) -> None:
        self._market, self._holdings, self._prices, self._determinants = market, holdings, prices, determinants
        self._positions: dict[tuple[Month, Block, frozenset[LotId]], BlockPositions] = {}
        self._transferred: dict[str, date] = {}
        self._counts_from: dict[Month, dict[LotId, date]] = {}  # the lots that transfers and repossessions have made

    def on(self, day: date, on_statements: bool = False) -> DayValues:
        """A day is valued path by path if it is for statements, or if the market is sent the DAM's constraints."""
        known, by_path = DayDeterminants(self._determinants, day), on_statements or self._determinants.has_constraints
        return DayValues(day, partial(self._priced, day), known, by_path)

    def _priced(self, day: date, block: Block) -> _Priced:
        """The positions in a block on a day, the hourly prices at their points, and each point or its proxy.

        Rent can come late, and a transfer made since then leaves the day with the holder of the time.
        """
        later = frozenset(lot for lot, start in self._counts_from.get(month_of(day), {}).items() if start > day)
        if (key := (month_of(day), block, later)) not in self._positions:
            self._positions[key] = BlockPositions(self._holdings, *key)
        points = self._positions[key].points
        hourly, located = np.full((len(points), hours_in(day)), np.nan), list(points)
        if published := self._prices.days.get(day):
            for row, point in enumerate(points):
                for priced in reversed(self._market.priced_as(point)):
                    if priced in published.rows:
                        prices, located[row] = published.hourly[published.rows[priced]], priced
                        np.copyto(hourly[row], prices, where=~np.isnan(prices))
        return self._positions[key], hourly, located

    @applies
    def _transfer_decided(self, event: TransferDecided) -> None:
        self._transferred[event.transfer_id] = self._market.today

    @applies
    def _recorded(self, event: LotsRecorded) -> None:
        if (
            not event.clearing_prices
        ):  # a transfer's lot has the transfer's id in place of a CRR's, and others are today's
            lots = self._counts_from.setdefault(event.month, {})
            lots.update((lot.key, self._transferred.get(lot.crr_id[0], self._market.today)) for lot in event.lots)

    @applies
    def _ownership_changed(self, event: OwnershipChanged) -> None:
        self._positions.clear()
