"""Every firm's portfolios, built from its holders' lots when those or their clearing prices change."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from wattfall_core.calendars import hours_of
from wattfall_core.events.auctions import AwardsInvoiced, HoldingsOpened, LotId, LotsRecorded, OwnershipChanged
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import POWER_PLACES
from wattfall_core.prices import Floats
from wattfall_core.state import State, applies
from wattfall_core.times import Month, month_of
from wattfall_credit.basis import Basis
from wattfall_credit.eacp import OPENING, ClearingPrices
from wattfall_credit.paths import KEY_BITS, OPTION, Ints, Points, column, find, on_paths, unpacked
from wattfall_credit.portfolio import Portfolio, by_block

_KEY = (1 << KEY_BITS) - 1


class MonthBook:
    def __init__(self) -> None:
        self.lots: dict[LotId, tuple[Ints, Ints]] = {}  # each line's key and power
        self.opening: dict[LotId, Ints] = {}  # each line's price, in the holdings list as it now stands
        self.holders: dict[CounterPartyId, set[ParticipantId]] = defaultdict(set)
        self.eacp = ClearingPrices()
        self.portfolios: dict[CounterPartyId, Portfolio] = {}
        self.outdated: set[CounterPartyId] = set()

    def holding(self, paths: Ints) -> list[CounterPartyId]:
        """The firms with an obligation on any of the paths, which are sorted."""
        if not (self.portfolios and len(paths)):
            return []
        firms, held = list(self.portfolios), [it.obligations for it in self.portfolios.values()]
        legs = np.flatnonzero(find(paths, np.concatenate(held))[1])
        return [firms[it] for it in np.unique(np.cumsum([len(it) for it in held]).searchsorted(legs, side="right"))]

    def relist(self, lots: Sequence[LotId]) -> None:
        """The prices of CRRs that a correction has changed or removed no longer count for EACP."""
        if self.opening.keys() - set(lots):
            self.opening = {it: self.opening[it] for it in lots}
            none = [np.empty(0, np.int64)]
            keys = np.concatenate([self.lots[it][0] for it in lots] or none)
            prices = np.concatenate(list(self.opening.values()) or none)
            self.outdated.update(self.holding(self.eacp.reopen(keys[keys < OPTION], prices[keys < OPTION])))


class Book(State):
    def __init__(self, market: Market, basis: Basis, holdings: Holdings, points: Points) -> None:
        self._market, self._basis, self._holdings, self._points = market, basis, holdings, points
        self.months: dict[Month, MonthBook] = defaultdict(MonthBook)
        self.firms: dict[CounterPartyId, dict[Month, Portfolio]] = {}  # of all that ever held anything

    def __iter__(self) -> Iterator[Portfolio]:
        return (it for book in self.months.values() for it in book.portfolios.values())

    def of(self, firm: CounterPartyId) -> list[Portfolio]:
        return [portfolio for _, portfolio in sorted(self.firms.get(firm, {}).items())]

    def expire(self) -> None:
        for month in [it for it in self.months if it < month_of(self._basis.today)]:
            for firm in self.months.pop(month).portfolios:
                del self.firms[firm][month]

    def rebuild(self) -> tuple[list[Portfolio], set[CounterPartyId]]:
        """The new portfolios, still to be valued, and the firms that have gained, changed or lost one."""
        built, changed = [], set()
        for month, book in self.months.items():
            if book.outdated:
                firms, book.outdated = sorted(book.outdated), set()
                changed.update(firms)
                for portfolio in self._build(month, book, firms):
                    if len(portfolio.obligations) or len(portfolio.options):
                        self.firms[portfolio.firm][month] = book.portfolios[portfolio.firm] = portfolio
                        built.append(portfolio)
                    elif book.portfolios.pop(portfolio.firm, None):
                        del self.firms[portfolio.firm][month]
        return built, changed

    def _build(self, month: Month, book: MonthBook, firms: Sequence[CounterPartyId]) -> Iterator[Portfolio]:
        owner, keys, megawatts = self._positions(month, book, firms)
        energy = megawatts * by_block(hours_of(month))[unpacked(keys)[2]]
        obligations = keys < OPTION
        cost = energy[obligations] * book.eacp.of(keys[obligations])
        at_auction = np.bincount(owner[obligations], cost, len(firms)).tolist()
        bounds = np.searchsorted(2 * owner + ~obligations, np.arange(2 * len(firms) + 1)).tolist()
        for n, firm in enumerate(firms):
            obl, opt = slice(*bounds[2 * n : 2 * n + 2]), slice(*bounds[2 * n + 1 : 2 * n + 3])
            yield Portfolio(firm, month, keys[obl], energy[obl], keys[opt], megawatts[opt], at_auction[n])

    def _positions(self, month: Month, book: MonthBook, firms: Sequence[CounterPartyId]) -> tuple[Ints, Ints, Floats]:
        """Each firm's number, keys and MW, in order. A holder's position below zero counts as zero."""
        holders = [(number, holder) for number, firm in enumerate(firms) for holder in book.holders[firm]]
        lots = [(n, *book.lots[it.key]) for n, (_, own) in enumerate(holders) for it in self._holdings.lots(month, own)]
        numbers, keys, powers = zip(*lots or [(0, np.empty(0, np.int64), np.empty(0, np.int64))], strict=True)
        holder = np.repeat(numbers, [len(it) for it in keys])
        held, power = _summed(holder << KEY_BITS | np.concatenate(keys), np.concatenate(powers))
        held, power = held[power > 0], power[power > 0]
        firm = np.array([number for number, _ in holders], np.int64)[held >> KEY_BITS]
        held, power = _summed(firm << KEY_BITS | held & _KEY, power)
        return held >> KEY_BITS, held & _KEY, power / 10**POWER_PLACES

    @applies
    def _recorded(self, event: AwardsInvoiced | LotsRecorded) -> None:
        if event.month < month_of(self._basis.today):
            return
        lots = [on_paths(it) for it in event.lots]
        book, keys = self.months[event.month], self._points.keys_in(lots)
        power = column(lots, "power")
        bounds = list(pairwise(accumulate((len(lot.power) for lot in lots), initial=0)))
        for lot, (start, end) in zip(lots, bounds, strict=True):
            book.lots[lot.key] = keys[start:end], power[start:end]
        if isinstance(event, AwardsInvoiced) or event.clearing_prices:
            completed = event.completed.toordinal() if isinstance(event, AwardsInvoiced) else OPENING
            prices, obligations = column(lots, "price"), keys < OPTION
            book.outdated.update(book.holding(book.eacp.record(keys[obligations], prices[obligations], completed)))
            if completed == OPENING:
                book.opening.update((lot.key, prices[slice(*it)]) for lot, it in zip(lots, bounds, strict=True))

    @applies
    def _opened(self, event: HoldingsOpened) -> None:
        if event.month >= month_of(self._basis.today) and event.month in self.months:
            self.months[event.month].relist(event.lots)

    @applies
    def _ownership_changed(self, event: OwnershipChanged) -> None:
        this_month = month_of(self._basis.today)
        for month, holder in self._holdings.touched_by(event):
            if month >= this_month:
                firm, book = self._market.counter_party(holder), self.months[month]
                self.firms.setdefault(firm, {})
                book.holders[firm].add(holder)
                book.outdated.add(firm)


def _summed(keys: Ints, values: Ints) -> tuple[Ints, Ints]:
    order = keys.argsort()
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    return keys[firsts], np.add.reduceat(values[order], firsts)
