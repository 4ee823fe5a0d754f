"""Every firm's FCEOBL and FCEOPT, computing again only the portfolios that an event or a new day can have changed."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattfall_core.events.auctions import AwardsInvoiced, HoldingsOpened, LotsRecorded, OwnershipChanged
from wattfall_core.events.inputs.credit import PricesExcluded
from wattfall_core.events.inputs.desk import ClearingPricesListed
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.turns import TurnOpened
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.parameters import Parameters
from wattfall_core.prices import Floats, Prices
from wattfall_core.state import State, applies
from wattfall_core.times import month_of
from wattfall_credit.assessment import AsOf, OutdatedFirms
from wattfall_credit.events import AddersPublished, CreditProfiled, LoadZonesListed
from wattfall_credit.formulas import fceobl, fceopt, option_months, to_cents
from wattfall_credit.incremental.adders import Adders, OptionCredit, with_option_credit
from wattfall_credit.incremental.paths import Ints, Mask, Path, PointIndex, unpacked
from wattfall_credit.incremental.portfolios import Portfolio, Portfolios, PositionTable, lack_own_prices
from wattfall_credit.incremental.published import PublishedAdders
from wattfall_credit.incremental.pwa import PwaTracker, value_obligations
from wattfall_credit.incremental.windows import HistoryChange, PriceHistory

_MOST_PATHS = 5  # that an explanation names


class PathContribution(NamedTuple):
    """One path's part in a firm's FCEOBL or FCEOPT, over all months."""

    path: Path
    amount: Cents
    mwh: float


class LargestPaths(NamedTuple):
    """The paths that contribute most, in either direction, and how many more contribute."""

    paths: Sequence[PathContribution] = ()
    others: int = 0


class IncrementalFce(State):
    """Call `refresh` after applying events, and then `of`. `prices` and `holdings` must apply each event first.

    All that it holds is a cache: after a restart, the first refresh gives the same figures.
    """

    def __init__(
        self, market: Market, as_of: AsOf, prices: Prices, holdings: Holdings, outdated: OutdatedFirms
    ) -> None:
        self.as_of, self._outdated, self.points = as_of, outdated, PointIndex()
        self.history = PriceHistory(as_of, prices, self.points)
        self.published = PublishedAdders(self.points)
        self.portfolios = Portfolios(market, as_of, holdings, self.points, self.published)
        self.point_bases: Ints = np.empty(0, np.int64)  # as places in `stand_ins.BASES`
        self.adders = Adders(self.history, only_positive=True)
        self.searched = Counter[CounterPartyId]()  # a measure of work, for tests: searches of the whole look-back
        self.version = 0  # counts the refreshes that had anything to do
        self.rebuilt: set[CounterPartyId] = set()  # the firms whose paths may differ since a reader last cleared it
        self._is_current = False
        self._rules: Parameters | None = None
        self._month = ""
        # These two cover the whole market. They are dropped when its positions change, and made when next needed.
        self._pwa: PwaTracker | None = None
        self._options: OptionCredit | None = None
        self._totals: dict[CounterPartyId, tuple[Cents, Cents]] = {}

    def parts(self) -> Sequence[State]:
        return self.history, self.published, self.portfolios

    @property
    def is_current(self) -> bool:
        return self._is_current and self._rules is self.as_of.adopted

    def of(self, firm: CounterPartyId) -> tuple[Cents, Cents]:
        """A firm's FCEOBL and FCEOPT."""
        return self._totals.get(firm, (0, 0))

    def refresh(self) -> None:
        """Bring all portfolios and totals up to date, and mark as outdated the firms that this concerns."""
        if self.is_current:
            return
        new_rules, new_month = self._rules is not self.as_of.adopted, self._month != month_of(self.as_of.today)
        self._is_current, self._rules, self._month = True, self.as_of.adopted, month_of(self.as_of.today)
        self.version += 1
        changed = set(self.portfolios.firms) if new_month else set()
        if new_month:
            self.portfolios.drop_past_months()
            self._pwa = self._options = None
            self.adders.clear()  # or it would keep the paths of months gone by
        revalued = self._revalue(self.history.refresh(), new_rules) if self.portfolios.months else []
        if self.portfolios.months:
            self._follow_bases()
        if new_rules:
            self.portfolios.follow_rules(self.as_of.profiles)
        built, rebuilt = self.portfolios.rebuild(self.point_bases)
        if rebuilt:
            self._pwa = self._options = None
            self._value_obligations(built)
            if options := self._option_credit(built):
                options.value()
        self.rebuilt |= changed | rebuilt
        self._outdated.to_show_by_basis |= changed | rebuilt
        self._total(changed.union(rebuilt, (it.firm for it in revalued)))

    def obligation_adders(self, keys: Ints, excluding: bool | Mask = True) -> Floats:
        """The adders of any paths, held or not, with the price exclusions where `excluding`. NaN with no basis.

        A path that lacks prices of its own takes the latest published adder, if it has one.
        """
        self.refresh()
        if not self.portfolios.months:  # with nothing held, that left the history alone
            self.history.refresh()
        adders = Adders(self.history)
        slots = adders.slots(*self.history.series.rows(*unpacked(keys), excluding))
        of_prices = adders.of(slots, self.as_of.rules.adder_percentile)
        if not self.published:
            return of_prices
        published = self.published.adders(keys).only(lack_own_prices(keys, self.history.point_bases()))
        return np.where(published.places < 0, of_prices, published.dollars)

    def largest_paths(self, portfolios: Sequence[Portfolio]) -> tuple[LargestPaths, LargestPaths]:
        """The paths that contribute most to a firm's FCEOBL, and to its FCEOPT.

        An obligation is valued as its month is: at its window on the day of PWA, or at its EACP if PWACP is lower.
        A published adder takes the place of the window.
        """
        obligations = options = LargestPaths()
        if losing := [it for it in portfolios if it.fceobl]:
            held = PositionTable(losing, self.history)
            at_windows = held.values_on(self.history, np.array([it.pwa_day for it in losing]))
            at_pwa = held.or_published(at_windows, held.size)
            eacp = [self.portfolios.eacps(it.month, it.obligations, it.in_force) for it in losing]
            at_eacp = held.size * np.concatenate(eacp)
            pwa_is_lower = np.array([it.at_pwa <= it.at_pwacp for it in losing])[held.owner]
            obligations = self._largest(held.keys, -np.where(pwa_is_lower, at_pwa, at_eacp), held.size)
        if credit := self._option_credit(portfolios):
            options = self._largest(credit.positions.keys, -credit.mwh() * credit.credit_per_mwh(), credit.mwh())
        return obligations, options

    def _largest(self, keys: Ints, amounts: Floats, each_mwh: Floats) -> LargestPaths:
        paths, path_of = np.unique(keys, return_inverse=True)
        amount, mwh = np.bincount(path_of, amounts), np.bincount(path_of, each_mwh)
        order = np.argsort(-np.abs(amount), kind="stable")[: np.count_nonzero(np.abs(amount) >= 0.005)]
        named = [
            PathContribution(self.points.path(paths[n]), to_cents(amount[n]), float(mwh[n]))
            for n in order[:_MOST_PATHS]
        ]
        return LargestPaths(named, len(order) - len(named))

    def _follow_bases(self) -> None:
        """Where a point has gained or lost a basis, find again which paths rest on published adders."""
        before, self.point_bases = self.point_bases, self.history.point_bases()
        if (before != self.point_bases[: len(before)]).any():
            self._outdated.to_show_by_basis.update(self.portfolios.firms)
            if self.published:
                self.portfolios.outdate_all()

    def _revalue(self, change: HistoryChange, new_rules: bool) -> list[Portfolio]:
        """Bring the existing portfolios up to the changed windows or parameters. Returns those valued again."""
        if not (change.from_scratch or change.come_or_gone or change.reassigned is not None or new_rules):
            return []
        if change.from_scratch or change.reassigned is not None:
            self._pwa = self._options = None
        if change.from_scratch:
            self.adders.clear()
            revalued = list(self.portfolios)
            self._value_obligations(revalued)
        else:
            self.adders.invalidate(change)
            if not self._pwa and (held := [it for it in self.portfolios if len(it.obligations)]):
                self._pwa = PwaTracker(held, self.history)
            revalued = []
            if self._pwa:
                self._outdated.to_show_by_month.update(it.firm for it in self._pwa.advance_ties())
                revalued = self._pwa.update(change)
                self.searched.update(it.firm for it in revalued)
        if not self._options:
            months = [self.portfolios.months.get(it) for it in option_months(self.as_of.today)]
            self._options = self._option_credit([it for own in months if own for it in own.portfolios.values()])
        return revalued + (self._options.value() if self._options else [])

    def _value_obligations(self, portfolios: Sequence[Portfolio]) -> None:
        held = [it for it in portfolios if len(it.obligations)]
        value_obligations(held, self.history)
        self.searched.update(it.firm for it in held)

    def _option_credit(self, portfolios: Sequence[Portfolio]) -> OptionCredit | None:
        earning = with_option_credit(portfolios, self.as_of.today)
        return OptionCredit(earning, self.as_of, self.history, self.adders) if earning else None

    def _total(self, firms: set[CounterPartyId]) -> None:
        for firm in firms:
            own = self.portfolios.firms[firm].values()
            self._totals[firm] = fceobl([it.fceobl for it in own]), fceopt([it.fceopt for it in own])
        self._outdated.crrs_changed(firms)

    @applies
    def _inputs_changed(
        self,
        event: TurnOpened
        | PricesPublished
        | PointListed
        | PricesExcluded
        | AddersPublished
        | LoadZonesListed
        | AwardsInvoiced
        | LotsRecorded
        | HoldingsOpened
        | ClearingPricesListed
        | OwnershipChanged
        | CreditProfiled,
    ) -> None:
        self._is_current = False
