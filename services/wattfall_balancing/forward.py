"""What balancing offers to the forecast, which uses nothing else of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import copy, deepcopy
from datetime import date
from typing import Any, Self

from wattfall_balancing.card import TrueUps
from wattfall_balancing.close import close_months
from wattfall_balancing.funds import Funds
from wattfall_balancing.load import Load, LoadShares
from wattfall_balancing.resettlement import LaterRuns
from wattfall_core.billing import Pooling
from wattfall_core.columns import AsColumn
from wattfall_core.events.auctions import MARKET_WIDE, Revenue, RevenueInvoiced
from wattfall_core.events.balancing import (
    AccountShared,
    CongestionBilled,
    CongestionSettled,
    MonthClosed,
    RevenueShared,
)
from wattfall_core.events.base import Event
from wattfall_core.events.payments import Need
from wattfall_core.market import Market
from wattfall_core.model import InvoiceId
from wattfall_core.money import added
from wattfall_core.state import State
from wattfall_core.terms import card_day
from wattfall_core.times import Month

# Those of an ordinary day or close. `BalancingForward.checkpoint` shows all that they change for a projection.
RoutineBalancingEvent = (
    RevenueInvoiced | CongestionSettled | CongestionBilled | RevenueShared | AccountShared | MonthClosed
)

_Merged = dict[InvoiceId, tuple[list[Revenue], Revenue]]  # the revenue of some invoices, and its sum


class BalancingForward:
    """The monthly close, CARD and their later runs, without the hourly settlement. Apply each event to `states`.

    The methods from `checkpoint` on are for a fork only.
    """

    def __init__(self, market: Market) -> None:
        self._market, self._funds, self._load = market, Funds(market), Load(market)
        self._true_ups = TrueUps(market, self._load)
        self._later_runs = LaterRuns(market, self._load, self._funds)
        self._close_days: dict[Month, date] = {}  # filled only in a fork, whose calendar cannot change
        self._as_column: AsColumn = dict
        self._shares: dict[str, LoadShares] = {}  # likewise: each peak interval's shares, as columns
        # What a fork has merged, and what the fork before it had. Most invoices stay unpaid for months.
        self._merged: _Merged = {}
        self._merged_before: _Merged = {}

    def __getstate__(self) -> dict[str, Any]:
        """A snapshot or a deep copy leaves out what only saves work."""
        return vars(self) | {"_close_days": {}, "_shares": {}, "_merged": {}, "_merged_before": {}}

    def states(self) -> Sequence[State]:
        return self._funds, self._load, self._true_ups, self._later_runs

    def waits_for_load(self) -> bool:
        """Whether a month's close is overdue for want of load, or a resettlement may be."""
        return bool(self._funds.deferred or self._funds.changed)

    def fork(self, market: Market, as_column: AsColumn) -> Self:
        """A copy that runs on `market`, the caller's own copy of the market. It shares the load, so give it none."""
        funds = self._funds  # these dicts' values never change, and a shallow copy is many times faster
        copies: dict[int, object] = {
            id(it): copy(it) for it in (funds.unpaid, funds.counted, funds.closed, funds.last_run)
        }
        copies[id(funds.months)] = {month: it.copy() for month, it in funds.months.items()}
        twin = deepcopy(
            self, {id(it): it for it in (self._load, self._as_column)} | {id(self._market): market} | copies
        )
        twin._as_column, twin._merged_before = as_column, self._merged
        self._merged = twin._merged
        return twin

    def checkpoint(self) -> object:
        """All that later closes read, and that they or a routine event can change."""
        return self._funds.contents(), self._true_ups.contents(), self._later_runs.contents()

    def merge_auction_invoices(self, merged_id: InvoiceId, invoice_ids: Iterable[InvoiceId]) -> None:
        """Expect the revenue of these unpaid auction invoices from the one that replaces them."""
        unpaid = self._funds.unpaid
        if revenues := [unpaid.pop(it) for it in invoice_ids if it in unpaid]:
            known = self._merged_before.get(merged_id)
            unpaid[merged_id] = known[1] if known and known[0] == revenues else _merged(revenues)
            self._merged[merged_id] = revenues, unpaid[merged_id]

    def may_charge(self) -> bool:
        """Whether a later run or a pool of negative revenue is to come, whose invoices a debtor may fail to pay."""
        return bool(self._coming_true_ups() or self._funds.changed) or self._funds.has_negative_pool()

    def coming_days(self) -> list[date]:
        """The day of the next close that has money to share, of each true-up whose load has come, and resettlements."""
        days = [card_day(self._market, month, "final") for month in self._coming_true_ups()]
        if self._funds.changed:
            days.append(self._market.today)
        if self._funds.months or self._funds.will_release():
            days.append(self._next_close_day())
        return days

    def close_months(self, needs: Sequence[Need], merge: Pooling) -> Iterator[Event]:
        """Today's closes and later runs. A month with no load takes the latest month's, or else a blank bearer."""
        if self._funds.deferred or self._next_close_day() <= self._market.today:
            yield from close_months(self._market, self._funds, needs, self._latest_shares, merge)
        yield from self._true_ups.issue()
        yield from self._later_runs.issue(self._latest_shares)

    def _coming_true_ups(self) -> list[Month]:
        return self._true_ups.coming() + self._later_runs.coming()

    def _next_close_day(self) -> date:
        month = min(self._funds.deferred, default=self._funds.next_month)
        if month not in self._close_days:
            self._close_days[month] = card_day(self._market, month)
        return self._close_days[month]

    def _latest_shares(self, month: Month) -> LoadShares:
        if not (shares := self._load.latest_shares(month)):
            return LoadShares("", {MARKET_WIDE: {"": 1}})
        if shares.basis not in self._shares:
            by_pool = {pool: self._as_column(it) for pool, it in shares.by_pool.items()}
            self._shares[shares.basis] = LoadShares(shares.basis, by_pool)
        return self._shares[shares.basis]


def _merged(revenues: Iterable[Revenue]) -> Revenue:
    """The revenue of several invoices, as that of one."""
    by_month = defaultdict[Month, list[Revenue]](list)
    for invoiced in revenues:
        by_month[invoiced.month].append(invoiced)
        for revenue in invoiced.later:
            by_month[revenue.month].append(revenue)
    first, *later = (
        Revenue(month=month, pools=added(it.pools for it in own), option_charges=sum(it.option_charges for it in own))
        for month, own in by_month.items()
    )
    return first.model_copy(update={"later": tuple(later)})
