"""What the CRRs held are worth in an hour: MW × (sink price − source price), for an option at least zero.

Protocols 7.9.1. A holder's positive values sum to its credit and its negative ones to its charge, each rounded once.
"""

from collections.abc import Callable, Collection, Sequence
from datetime import date, datetime
from functools import cache, partial

import numpy as np

from wattfall_core.calendars import Block, block_of
from wattfall_core.events.auctions import LotId, LotsRecorded, OwnershipChanged, TransferDecided
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId, Point
from wattfall_core.money import PRICE_POWER_PER_CENT, Cents, divide
from wattfall_core.prices import Floats, Prices
from wattfall_core.state import State, applies
from wattfall_core.times import HOUR, Month, at, hours_in, month_of

Values = tuple[dict[ParticipantId, Cents], dict[ParticipantId, Cents]]  # each holder's credit, and its charge


class BlockPositions:
    """Every holder's positions in one month and block, as arrays in the order of the holders."""

    def __init__(self, holdings: Holdings, month: Month, block: Block, without: Collection[LotId]) -> None:
        self._holders: list[ParticipantId] = []
        self._starts: list[int] = []
        points: dict[Point, int] = {}
        rows: list[tuple[int, int, int, bool]] = []
        self.flowgate_holders: set[ParticipantId] = set()  # their rights settle only within upstream's totals
        for holder in holdings.holders(month):
            held = holdings.positions(month, holder, without)
            if any(power and it[0] == "FGR" and it[3] == block for it, power in held.items()):
                self.flowgate_holders.add(holder)
            own = [
                (points.setdefault(source, len(points)), points.setdefault(sink, len(points)), power, hedge == "OPT")
                for (hedge, source, sink, in_block), power in held.items()
                if in_block == block and hedge != "FGR"
            ]
            if own:
                self._holders.append(holder)
                self._starts.append(len(rows))
                rows += own
        self.points: Sequence[Point] = list(points)
        self._source, self._sink, self._power, self._is_option = np.array(rows, dtype=np.int64).reshape(-1, 4).T

    def value(self, prices: Floats) -> Values:
        """Each holder's credit and charge in an hour, given the price at each of `points`. NaN is no price."""
        if not self._holders:
            return {}, {}
        spread = np.nan_to_num(prices[self._sink] - prices[self._source]).astype(np.int64)
        spread = np.where(self._is_option, np.maximum(spread, 0), spread)
        fits = int(np.abs(spread).max()) * int(self._power.sum()) < 2**63
        values = spread * self._power if fits else spread.astype(object) * self._power.astype(object)
        credits, charges = (np.add.reduceat(np.maximum(side, 0), self._starts).tolist() for side in (values, -values))
        return self._rounded(credits), self._rounded(charges)

    def _rounded(self, totals: list[int]) -> dict[ParticipantId, Cents]:
        cents = (divide(total, PRICE_POWER_PER_CENT) for total in totals)
        return {holder: amount for holder, amount in zip(self._holders, cents, strict=True) if amount}


class DayValues:
    """Values the hours of one day, and gathers what could not be valued: points with no price, and flowgate rights."""

    def __init__(self, day: date, priced: Callable[[Block], tuple[BlockPositions, Floats]]) -> None:
        self._midnight, self._priced = at(day), cache(priced)
        self.unpriced: set[Point] = set()
        self.flowgate_holders: set[ParticipantId] = set()

    def at(self, start: datetime) -> Values:
        """Each holder's credit and charge in the hour from `start`."""
        positions, prices = self._in_hour(start)
        self.unpriced.update(positions.points[row] for row in np.flatnonzero(np.isnan(prices)).tolist())
        self.flowgate_holders |= positions.flowgate_holders
        return positions.value(prices)

    def holders_with_value(self, start: datetime) -> set[ParticipantId]:
        """The holders that upstream's totals for an hour should name."""
        positions, prices = self._in_hour(start)
        return {holder for side in positions.value(prices) for holder in side} | positions.flowgate_holders

    def _in_hour(self, start: datetime) -> tuple[BlockPositions, Floats]:
        positions, hourly = self._priced(block_of(start))
        return positions, hourly[:, (start - self._midnight) // HOUR]


class Valuation(State):
    """Joins holdings with prices. It keeps each month's positions as arrays until ownership changes."""

    def __init__(self, market: Market, holdings: Holdings, prices: Prices) -> None:
        self._market, self._holdings, self._prices = market, holdings, prices
        self._positions: dict[tuple[Month, Block, frozenset[LotId]], BlockPositions] = {}
        self._transferred: dict[str, date] = {}
        self._counts_from: dict[Month, dict[LotId, date]] = {}  # the lots that transfers have made

    def on(self, day: date) -> DayValues:
        return DayValues(day, partial(self._priced, day))

    def _priced(self, day: date, block: Block) -> tuple[BlockPositions, Floats]:
        """The positions in a block on a day, and the hourly prices at their points, with proxies filled in.

        Rent can come late, and a transfer made since then leaves the day with the holder of the time.
        """
        later = frozenset(lot for lot, start in self._counts_from.get(month_of(day), {}).items() if start > day)
        if (key := (month_of(day), block, later)) not in self._positions:
            self._positions[key] = BlockPositions(self._holdings, *key)
        points = self._positions[key].points
        hourly = np.full((len(points), hours_in(day)), np.nan)
        if published := self._prices.days.get(day):
            for prices, point in zip(hourly, points, strict=True):
                for priced in self._market.priced_as(point):
                    if priced in published.rows:
                        np.copyto(prices, published.hourly[published.rows[priced]], where=np.isnan(prices))
        return self._positions[key], hourly

    @applies
    def _transfer_decided(self, event: TransferDecided) -> None:
        self._transferred[event.transfer_id] = self._market.today

    @applies
    def _recorded(self, event: LotsRecorded) -> None:
        if not event.clearing_prices:  # a transfer's lot has the transfer's id in place of a CRR's
            lots = self._counts_from.setdefault(event.month, {})
            lots.update((lot.key, self._transferred[lot.crr_id[0]]) for lot in event.lots)

    @applies
    def _ownership_changed(self, event: OwnershipChanged) -> None:
        self._positions.clear()
