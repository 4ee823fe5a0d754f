"""An auction as arrays, in an order that the order of its rows does not change."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from wattfall_auctions.solver.basics import PER_DOLLAR, PER_DOLLAR_A_MWH, PER_MW, Floats, Ints, distinct, totals
from wattfall_auctions.solver.paths import Paths
from wattfall_core.bids import Bids, CreditLimits, blocks_in
from wattfall_core.calendars import hours_of
from wattfall_core.events.inputs.crrs import Strip
from wattfall_core.grid import Network
from wattfall_core.power_flow import Island
from wattfall_core.times import months

LEAST_PRICE = 1e-7  # stands for a price of zero, so that such a bid gets what nobody else wants


class Auction:
    """A period is a month's block. A column is the program's variable: equal bids that draw on the same credit.

    Columns that differ only in their credit form a tie, and lie side by side.
    """

    def __init__(
        self, network: Network, bids: Bids, held: Iterable[Strip], share: float, credit: CreditLimits | None
    ) -> None:
        self.bids, self.credit = bids, credit or CreditLimits((), (), {})
        terms = list(zip(bids.time_of_use, bids.first_month, bids.last_month, strict=True))
        spans = {
            term: {(month, block) for month in months(*term[1:]) for block in blocks_in(term[0])}
            for term in sorted(set(terms))
        }
        self.periods = sorted(set().union(*spans.values()))
        self.period_hours = np.array([hours_of(month)[block] for month, block in self.periods], np.int64)
        covers = [[period in span for period in self.periods] for span in spans.values()]
        self.covers = np.array(covers, bool).reshape(len(spans), len(self.periods))  # by term and period

        routes = list(zip(bids.hedge, bids.source, bids.sink, strict=True))
        strips = [strip for strip in held if any((month, strip.block) in self.periods for month in strip.months)]
        self.island = Island(network)
        self.paths = Paths(self.island, [*routes, *(strip.product[:3] for strip in strips)], share)
        self.factors = self.paths.factors
        self.held = self._held(strips)  # MW by period and path

        self.unplaced = {
            bid: self.paths.faults[route] for bid, route in enumerate(routes) if route not in self.paths.of
        }
        self.unplaced |= {bid: "it ends before it starts" for bid, term in enumerate(terms) if not spans[term]}
        self.placed = np.setdiff1d(np.arange(len(routes)), np.array(list(self.unplaced), np.int64))
        numbers = {term: number for number, term in enumerate(spans)}
        path = self._placed(self.paths.of.get(route, 0) for route in routes)
        self._set_columns(path, self._placed(numbers[term] for term in terms))

    def power(self, awards: Floats, period: int) -> Floats:
        """The MW that awards to the columns add to each path."""
        within = self.within[period]
        return totals(self.path[within], (self.side * awards)[within], len(self.paths))

    def credit_used(self, awards: Floats) -> Floats:
        return totals(self.party, self.need * awards, len(self.credit_limit))

    def _placed(self, values: Iterable[int]) -> Ints:
        return np.fromiter(values, np.int64)[self.placed]

    def _held(self, strips: list[Strip]) -> Floats:
        held = np.zeros((len(self.periods), len(self.paths)))  # whole units, whose sum is exact in any order
        numbers = {period: number for number, period in enumerate(self.periods)}
        for strip in strips:
            if (path := self.paths.of.get(strip.product[:3])) is not None:
                for month in strip.months:
                    if (period := numbers.get((month, strip.block))) is not None:
                        held[period, path] += strip.power
        return held / PER_MW

    def _set_columns(self, path: Ints, term: Ints) -> None:
        power, price = self._placed(self.bids.power), self._placed(self.bids.price)
        side = np.where(power < 0, -1, 1)
        self.parties = sorted(self.credit.limits)  # one more, with no limit, stands for all the others
        limits = [max(0, self.credit.limits[party]) / PER_DOLLAR for party in self.parties]
        self.credit_limit = np.array([*limits, np.inf])
        party, requirement = np.full(len(power), len(limits)), np.zeros(len(power), np.int64)
        if limits:
            numbers = {name: number for number, name in enumerate(self.parties)}
            party = self._placed(numbers.get(name, len(limits)) for name in self.credit.counter_party)
            requirement = np.where(party < len(limits), self._placed(self.credit.requirement), 0)

        first, self.column = distinct(term, path, side, price, party, requirement)  # `column` runs beside `placed`
        self.term, self.path, self.side, self.party = term[first], path[first], side[first], party[first]
        self.tie = distinct(self.term, self.path, self.side, price[first])[1]
        self.bid_size = np.abs(power)
        self.size = totals(self.column, self.bid_size.astype(np.float64), len(first)) / PER_MW
        self.hours: Ints = (self.covers @ self.period_hours)[self.term]
        self.value = self.side * price[first] / PER_DOLLAR_A_MWH * self.hours  # of a MW
        self.gain: Floats = np.where(self.value, self.value, LEAST_PRICE * self.hours)
        self.requirement = requirement[first]
        self.need: Floats = self.requirement / PER_DOLLAR_A_MWH * self.hours  # the credit that a MW takes
        self.within = [np.flatnonzero(covered[self.term]) for covered in self.covers.T]  # each period's columns
        self.strained = np.flatnonzero(self.credit_used(self.size) > self.credit_limit)  # whose credit can run out
        needs = csr_array((self.need, (self.party, np.arange(len(first)))), (len(self.credit_limit), len(first)))
        self.needs = needs[self.strained]
