"""Each firm's CRRs, netted into one portfolio for each month, and the EACP of their paths (Protocols 16.11.4.5(2)).

A portfolio is built again only when its holders' lots change, the EACP of a path that it holds, or its firm's rule,
or else which of its paths rest on published adders.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import fsum, inf

import numpy as np

from wattfall_core.calendars import BLOCKS, Block, hours_of
from wattfall_core.events.auctions import AwardsInvoiced, HoldingsOpened, LotId, LotsRecorded, OwnershipChanged
from wattfall_core.events.inputs.desk import ClearingPricesListed
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import POWER_PLACES
from wattfall_core.prices import Floats
from wattfall_core.state import State, applies
from wattfall_core.times import Month, month_of
from wattfall_credit.assessment import AsOf
from wattfall_credit.events import AddersPublished, CreditProfiled
from wattfall_credit.incremental.eacp import OPENING, ClearingPrices, LotPrices, auction_day
from wattfall_credit.incremental.paths import (
    KEY_BITS,
    NO_POINT,
    OPTION,
    Ints,
    Mask,
    PointIndex,
    column,
    find,
    flowgates_as_options,
    path_keys,
    terms,
    unpacked,
)
from wattfall_credit.incremental.published import Figures, PublishedAdders
from wattfall_credit.incremental.windows import NO_WINDOWS, PriceHistory
from wattfall_credit.stand_ins import BASES

_KEY = (1 << KEY_BITS) - 1


def by_block(hours: Mapping[Block, int]) -> Floats:
    """Hours as an array that a block's number indexes."""
    return np.array([hours[block] for block in BLOCKS], dtype=float)


@dataclass(slots=True, eq=False)
class Portfolio:
    """One firm's CRRs in one month, with their value in dollars. `pwa` and `adders` fill in the last five fields."""

    firm: CounterPartyId
    month: Month
    in_force: bool  # whether its firm `has_fce_in_force`
    obligations: Ints  # keys, sorted
    mwh: Floats  # of each obligation
    options: Ints  # keys, sorted
    mw: Floats  # of each option
    at_pwacp: float  # MWh × PWACP
    published: tuple[Figures, Figures] | None = None  # the adders that its obligations and its options rest on, if any
    at_adders: float | None = None  # MWh × adder, over the obligations that rest on one
    at_windows: float = inf  # the other obligations' MWh × their worst window
    pwa_day: int = 0  # the day on which the worst window ends; 0 with no price history
    fceobl: float = 0.0
    option_mwh: float = 0.0  # those that earn credit
    fceopt: float = 0.0

    @property
    def at_pwa(self) -> float:
        """MWh × PWA, or infinity with neither prices nor adders."""
        if self.at_adders is None:
            return self.at_windows
        return self.at_adders + (self.at_windows if self.pwa_day else 0)

    def keys_on_prices(self, options: bool = False) -> Ints:
        """Its obligations, or its options, without those that rest on published adders."""
        keys = self.options if options else self.obligations
        return keys[self.published[options].places < 0] if self.published else keys


class PositionTable:
    """The obligations, or the options, of many portfolios as columns, so that one pass values them all.

    `owner` is each position's place in `portfolios`, and `size` its MWh if an obligation, or its MW if an option.
    `published` is the adder that it rests on, or NaN. Such a position is given the rows that have no windows.
    """

    def __init__(self, portfolios: Sequence[Portfolio], history: PriceHistory, options: bool = False) -> None:
        keys = [it.options if options else it.obligations for it in portfolios]
        self.portfolios, self.keys = portfolios, np.concatenate(keys)
        self.owner = np.repeat(np.arange(len(keys)), [len(it) for it in keys])
        self.size: Floats = np.concatenate([it.mw if options else it.mwh for it in portfolios])
        self.source, self.sink, self.block = unpacked(self.keys)
        excluding = False if options else np.array([not it.in_force for it in portfolios])[self.owner]
        self.source_row, self.sink_row = history.series.rows(self.source, self.sink, self.block, excluding)
        self.published: Floats | None = None
        if any(it.published for it in portfolios):
            own = (
                it.published[options].dollars if it.published else np.full(len(held), np.nan)
                for it, held in zip(portfolios, keys, strict=True)
            )
            self.published = np.concatenate(list(own))
            rests = ~np.isnan(self.published)
            self.source_row[rests] = self.sink_row[rests] = NO_WINDOWS

    def or_published(self, figures: Floats, times: Floats | float = 1.0) -> Floats:
        """A column, with `times` the published adder in the place of each position that rests on one."""
        if self.published is None:
            return figures
        return np.where(np.isnan(self.published), figures, self.published * times)

    def sums(self, values: Floats) -> Floats:
        """Sum a column by portfolio. It adds strictly in order, so a sum has the same bits whatever else is summed."""
        return np.bincount(self.owner, values, minlength=len(self.portfolios)).astype(float)

    def values_on(self, history: PriceHistory, days: Ints) -> Floats:
        """Each position's size times its path's window, on a day given for each portfolio. Zero with no window."""
        columns = (np.maximum(days, history.first) - history.origin)[self.owner]
        prices = history.windows[self.sink_row, columns] - history.windows[self.source_row, columns]
        return np.where(np.isnan(prices), 0, prices) * self.size

    def holding(self, points: Mask) -> Mask:
        """Which portfolios have a position at any of the points."""
        holds = np.zeros(len(self.portfolios), dtype=bool)
        holds[self.owner[points[self.source] | points[self.sink]]] = True
        return holds


class OperatingMonth:
    """All firms' lots, portfolios and clearing prices for one month."""

    def __init__(self) -> None:
        self.lots: dict[LotId, tuple[Ints, Ints]] = {}  # each CRR's key and power
        self.opening: dict[LotId, Ints] = {}  # the opening holdings as they now stand: obligations' keys, over prices
        self.holders: dict[CounterPartyId, set[ParticipantId]] = defaultdict(set)
        self.eacp = ClearingPrices()
        self.portfolios: dict[CounterPartyId, Portfolio] = {}
        self.outdated: set[CounterPartyId] = set()  # whose portfolio is to be built again

    def eacp_changed(self, paths: Ints) -> None:
        """Mark as outdated the firms with an obligation on any of the paths, which are sorted."""
        if self.portfolios and len(paths):
            firms, held = list(self.portfolios), [it.obligations for it in self.portfolios.values()]
            positions = np.flatnonzero(find(paths, np.concatenate(held))[1])
            owners = np.cumsum([len(it) for it in held]).searchsorted(positions, side="right")
            self.outdated.update(firms[it] for it in np.unique(owners))

    def correct_opening(self, lots: Sequence[LotId]) -> None:
        """The opening holdings are now just these lots, so the prices of the others no longer count for EACP."""
        if self.opening.keys() - set(lots):
            self.opening = {it: self.opening[it] for it in lots}
            keys, prices = np.concatenate([np.empty((2, 0), np.int64), *self.opening.values()], axis=1)
            self.eacp_changed(self.eacp.replace_opening(keys, prices))


class Portfolios(State):
    """Every portfolio of this month and later ones, by month and by firm."""

    def __init__(
        self, market: Market, as_of: AsOf, holdings: Holdings, points: PointIndex, published: PublishedAdders
    ) -> None:
        self._market, self._as_of, self._holdings, self._points = market, as_of, holdings, points
        self._published = published
        self.months: dict[Month, OperatingMonth] = defaultdict(OperatingMonth)
        self.firms: dict[CounterPartyId, dict[Month, Portfolio]] = {}  # every firm that ever held a CRR
        self.cleared: dict[Month, ClearingPricesListed] = {}  # what a firm's desk knows of auctions, past ones too
        self._in_force: set[CounterPartyId] = set()  # the firms that have the FCE in force

    def __iter__(self) -> Iterator[Portfolio]:
        return (it for month in self.months.values() for it in month.portfolios.values())

    def of(self, firm: CounterPartyId) -> list[Portfolio]:
        """A firm's portfolios, earliest month first."""
        return [portfolio for _, portfolio in sorted(self.firms.get(firm, {}).items())]

    def eacps(self, month: Month, keys: Ints, in_force: bool | Mask) -> Floats:
        """`stand_ins.eacp_that_stands` of any obligations' paths in a month, in dollars per MWh."""
        awards = self.months[month].eacp if month in self.months else ClearingPrices()
        of_awards = awards.of(keys, in_force)
        if not self._published:
            return of_awards
        published = self._published.eacps(month).of(keys)
        is_dated = awards.are_after(keys, self._published.publications, published.places)
        return np.where((published.places < 0) | is_dated, of_awards, published.dollars)

    def outdate_all(self) -> None:
        for month in self.months.values():
            month.outdated.update(month.portfolios)

    def drop_past_months(self) -> None:
        for month in [it for it in self.months if it < month_of(self._as_of.today)]:
            for firm in self.months.pop(month).portfolios:
                del self.firms[firm][month]

    def follow_rules(self, firms: Iterable[CounterPartyId]) -> None:
        """Mark as outdated all portfolios of those firms that have come under the FCE in force, or have left it."""
        for firm in firms:
            if self._as_of.has_fce_in_force(firm) != (firm in self._in_force):
                self._in_force ^= {firm}
                for month in (it for it in self.months.values() if firm in it.holders):
                    month.outdated.add(firm)

    def rebuild(self, point_bases: Ints) -> tuple[list[Portfolio], set[CounterPartyId]]:
        """Build the outdated portfolios. Returns them, not yet valued, and the firms that had one outdated."""
        built, changed = [], set()
        for month, own in self.months.items():
            if own.outdated:
                firms, own.outdated = sorted(own.outdated), set()
                changed.update(firms)
                for portfolio in self._build(month, firms):
                    if len(portfolio.obligations) or len(portfolio.options):
                        if self._published:
                            self._rest_on_adders(portfolio, point_bases)
                        self.firms[portfolio.firm][month] = own.portfolios[portfolio.firm] = portfolio
                        built.append(portfolio)
                    elif own.portfolios.pop(portfolio.firm, None):
                        del self.firms[portfolio.firm][month]
        return built, changed

    def _rest_on_adders(self, portfolio: Portfolio, point_bases: Ints) -> None:
        """Give their published adders to the paths that lack prices of their own, as `stand_ins.path_basis` says."""
        obligations, options = (
            self._published.adders(keys & ~OPTION, portfolio.month).only(lack_own_prices(keys, point_bases))
            for keys in (portfolio.obligations, portfolio.options)
        )
        portfolio.published = obligations, options
        if (rests := obligations.places >= 0).any():
            portfolio.at_adders = fsum((portfolio.mwh * obligations.dollars)[rests].tolist())

    def _build(self, month: Month, firms: Sequence[CounterPartyId]) -> Iterator[Portfolio]:
        owner, keys, mw = self._net_positions(month, firms)
        in_force = np.array([it in self._in_force for it in firms])
        if NO_POINT in self._points.numbers:  # the drafts have no FCE for flowgate rights
            counts = in_force[owner] | (unpacked(keys)[0] != self._points.numbers[NO_POINT])
            owner, keys, mw = owner[counts], keys[counts], mw[counts]
        mwh = mw * by_block(hours_of(month))[unpacked(keys)[2]]
        obligations = keys < OPTION
        cost = mwh[obligations] * self.eacps(month, keys[obligations], in_force[owner[obligations]])
        at_pwacp = np.bincount(owner[obligations], cost, len(firms)).tolist()
        # The keys are sorted, so each firm has a run of obligations and then a run of options.
        bounds = np.searchsorted(2 * owner + ~obligations, np.arange(2 * len(firms) + 1)).tolist()
        for n, firm in enumerate(firms):
            obl, opt = slice(*bounds[2 * n : 2 * n + 2]), slice(*bounds[2 * n + 1 : 2 * n + 3])
            yield Portfolio(firm, month, firm in self._in_force, keys[obl], mwh[obl], keys[opt], mw[opt], at_pwacp[n])

    def _net_positions(self, month: Month, firms: Sequence[CounterPartyId]) -> tuple[Ints, Ints, Floats]:
        """`formulas.net_mw` of all that the firms hold: columns of the firm's place in `firms`, the key and the MW."""
        own = self.months[month]
        holders = [(number, holder) for number, firm in enumerate(firms) for holder in own.holders[firm]]
        lots = [(n, *own.lots[lot.key]) for n, (_, it) in enumerate(holders) for lot in self._holdings.lots(month, it)]
        numbers, keys, powers = zip(*lots or [(0, np.empty(0, np.int64), np.empty(0, np.int64))], strict=True)
        holder = np.repeat(numbers, [len(it) for it in keys])
        held, power = _summed_by_key(holder << KEY_BITS | np.concatenate(keys), np.concatenate(powers))
        held, power = held[power > 0], power[power > 0]
        firm = np.array([number for number, _ in holders], np.int64)[held >> KEY_BITS]
        held, power = _summed_by_key(firm << KEY_BITS | held & _KEY, power)
        return held >> KEY_BITS, held & _KEY, power / 10**POWER_PLACES

    @applies
    def _recorded(self, event: AwardsInvoiced | LotsRecorded) -> None:
        if event.month < month_of(self._as_of.today):
            return
        lots = [flowgates_as_options(it) for it in event.lots]
        month, keys = self.months[event.month], self._points.keys_in(lots)
        power = column(lots, "power")
        bounds = pairwise(accumulate((len(lot.power) for lot in lots), initial=0))
        for lot, (start, end) in zip(lots, bounds, strict=True):
            month.lots[lot.key] = keys[start:end], power[start:end]
        if (completed := auction_day(event)) is not None:
            obligations, sizes = keys < OPTION, ((it.key, it.hedge.count("OBL")) for it in lots)
            awards = keys[obligations], column(lots, "price")[obligations], terms(lots)[obligations]
            self._record_prices(month, completed, sizes, *awards)

    @applies
    def _priced(self, event: LotPrices) -> None:
        if event.month < month_of(self._as_of.today):
            return
        month = self.months[event.month]
        self._points.add(event.named)
        if event.completed is not None:
            numbers = np.array([self._points.numbers[it] for it in event.points], np.int64)
            source, sink, block = unpacked(event.keys)
            keys = path_keys(numbers[source], numbers[sink], block)
            self._record_prices(month, event.completed, event.sizes, keys, event.prices, event.terms)

    def _record_prices(
        self,
        month: OperatingMonth,
        completed: int,
        sizes: Iterable[tuple[LotId, int]],
        keys: Ints,
        prices: Ints,
        spans: Ints,
    ) -> None:
        """Take the clearing prices of some lots' obligations. The arguments are as in `LotPrices`."""
        month.eacp_changed(month.eacp.record(keys, prices, spans, completed))
        if self._published:  # an award at an unchanged price may still end a published EACP
            month.eacp_changed(np.unique(keys))
        if completed == OPENING:
            both, start = np.stack([keys, prices]), 0
            for lot, size in sizes:
                month.opening[lot], start = both[:, start : start + size], start + size

    @applies
    def _cleared_elsewhere(self, event: ClearingPricesListed) -> None:
        self.cleared[event.month] = event
        if event.month < month_of(self._as_of.today):
            return
        month = self.months[event.month]
        month.eacp = ClearingPrices()  # a desk invoices no auction, so this list is all that it knows
        for auction in event.auctions:
            keys = self._points.keys_in([auction])
            prices, spans = (np.array(it, np.int64)[keys < OPTION] for it in (auction.price, auction.term))
            month.eacp.record(keys[keys < OPTION], prices, spans, OPENING + 1 + auction.order)
        month.outdated.update(month.portfolios)

    @applies
    def _adders_published(self, event: AddersPublished) -> None:
        self.outdate_all()

    @applies
    def _profiled(self, event: CreditProfiled) -> None:
        self.follow_rules([event.counter_party])

    @applies
    def _opened(self, event: HoldingsOpened) -> None:
        if event.month >= month_of(self._as_of.today) and event.month in self.months:
            self.months[event.month].correct_opening(event.lots)

    @applies
    def _ownership_changed(self, event: OwnershipChanged) -> None:
        this_month = month_of(self._as_of.today)
        for month, holder in self._holdings.touched_by(event):
            if month >= this_month:
                firm, own = self._market.counter_party(holder), self.months[month]
                self.firms.setdefault(firm, {})
                own.holders[firm].add(holder)
                own.outdated.add(firm)


def lack_own_prices(keys: Ints, point_bases: Ints) -> Mask:
    """Which paths have an end that does not rest on its own prices."""
    source, sink, _ = unpacked(keys)
    lack: Mask = np.maximum(point_bases[source], point_bases[sink]) != BASES.index("prices")
    return lack


def _summed_by_key(keys: Ints, values: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in order, and the sum of each one's values."""
    order = keys.argsort()
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    return keys[firsts], np.add.reduceat(values[order], firsts)
