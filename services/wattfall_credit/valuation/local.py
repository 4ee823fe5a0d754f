"""The valuation in this process: on a store, in studies and the desk, on a cluster with no workers, and in a worker."""

from collections.abc import Iterator, Sequence

import numpy as np

from wattfall_core.events.credit import Cause
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import PRICE_PLACES, Cents, Price
from wattfall_core.prices import Floats, Prices
from wattfall_core.state import State
from wattfall_core.times import Month, month_of
from wattfall_credit.assessment import AsOf, OutdatedFirms, PendingEvents
from wattfall_credit.bidding.screening import PathPrices
from wattfall_credit.incremental.bases import Share, shares_of
from wattfall_credit.incremental.fce import IncrementalFce, LargestPaths
from wattfall_credit.incremental.paths import Path
from wattfall_credit.price_quality import PriceCoverage
from wattfall_credit.valuation.interface import Caveats, MonthValue, Shortfalls, Valuation


class LocalValuation(Valuation):
    """Holds the lots and portfolios of every firm whose events it is given."""

    def __init__(self, market: Market, as_of: AsOf, prices: Prices, outdated: OutdatedFirms) -> None:
        self._market, self._as_of, self.holdings = market, as_of, Holdings()
        self.fce = IncrementalFce(market, as_of, prices, self.holdings, outdated)
        self.coverage = PriceCoverage(self.fce, outdated)

    def parts(self) -> Sequence[State]:
        return self.holdings, self.fce, *self.fce.parts()

    @property
    def is_current(self) -> bool:
        return self.fce.is_current

    def by_cause(self, pending: PendingEvents) -> Iterator[Cause | None]:
        self.fce.refresh()
        yield None
        for cause in pending.apply_by_cause():
            self.fce.refresh()
            yield cause
        self.refresh()

    def refresh(self) -> None:
        self.coverage.refresh()

    def of(self, firm: CounterPartyId) -> tuple[Cents, Cents]:
        return self.fce.of(firm)

    def caveats(self, firm: CounterPartyId) -> Caveats:
        return self.coverage.caveats(firm)

    def is_incomplete(self, firm: CounterPartyId) -> bool:
        return self.coverage.is_incomplete(firm)

    def shortfalls(self) -> Shortfalls:
        named = {point for it in self._as_of.exclusions.values() for point in (it.one_end, it.other_end)}
        unknown = sorted(it for it in named if it not in self.fce.points.numbers)
        return Shortfalls(self.coverage.missing(), self.coverage.short(), self.coverage.ended(), unknown)

    def months(self, firm: CounterPartyId) -> list[MonthValue]:
        return [
            MonthValue(
                it.month,
                bool(len(it.obligations)),
                float(it.mwh.sum()),
                it.at_pwa,
                it.at_pwacp,
                it.at_adders,
                it.pwa_day,
                it.fceobl,
                it.option_mwh,
                it.fceopt,
            )
            for it in self.fce.portfolios.of(firm)
        ]

    def shares(self, firm: CounterPartyId) -> list[Share]:
        return shares_of(self.fce, firm)

    def largest_paths(self, firm: CounterPartyId) -> tuple[LargestPaths, LargestPaths]:
        return self.fce.largest_paths(self.fce.portfolios.of(firm))

    def holds_crrs(self, firm: CounterPartyId) -> bool:
        return any(self.holdings.has_any(it, month_of(self._market.today)) for it in self._market.members[firm])

    def path_prices(self, paths: Sequence[Path], months: Sequence[Month], in_force: bool) -> PathPrices:
        fce, numbers = self.fce, self.fce.points.numbers
        if not (known := [it for it in paths if it[0] in numbers and it[1] in numbers]):
            return PathPrices()
        keys = fce.points.obligation_keys(known)
        adders = _below_zero(known, fce.obligation_adders(keys, excluding=not in_force))
        return PathPrices(adders, {it: _below_zero(known, fce.portfolios.eacps(it, keys, in_force)) for it in months})


def _below_zero(paths: list[Path], dollars: Floats) -> dict[Path, Price]:
    return {paths[it]: round(float(dollars[it]) * 10**PRICE_PLACES) for it in np.flatnonzero(dollars < 0).tolist()}
