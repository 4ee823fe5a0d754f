"""The money that waits for a close: each open month's auction revenue and balancing account, and the fund."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain

from wattfall_core.events.auctions import MARKET_WIDE, Revenue, RevenueInvoiced
from wattfall_core.events.balancing import (
    AccountShared,
    CongestionBilled,
    CongestionSettled,
    MonthClosed,
    MonthDeferred,
)
from wattfall_core.events.payments import PaymentsApplied
from wattfall_core.events.resale import InvoiceForfeited
from wattfall_core.market import Market
from wattfall_core.model import InvoiceId, ParticipantId
from wattfall_core.money import Cents, in_order, summed
from wattfall_core.state import State, applies
from wattfall_core.times import Month, add_months, month_of


@dataclass
class MonthFunds:
    """One month's auction revenue by pool, its balancing account, and the CRR holders' shortfalls.

    A correction to an hour of a closed month can take `excess` or a shortfall below zero.
    """

    pools: dict[str, Cents] = field(default_factory=dict)
    option_charges: Cents = 0
    excess: Cents = 0
    shortfalls: dict[ParticipantId, Cents] = field(default_factory=dict)

    @property
    def account(self) -> Cents:
        return self.excess + self.option_charges

    @property
    def owed_to_holders(self) -> dict[ParticipantId, Cents]:
        return {holder: amount for holder, amount in self.shortfalls.items() if amount > 0}

    def copy(self) -> "MonthFunds":
        return MonthFunds(self.pools.copy(), self.option_charges, self.excess, self.shortfalls.copy())

    def add_pools(self, revenue: Mapping[str, Cents]) -> None:
        pools = self.pools
        for pool, amount in revenue.items():
            pools[pool] = pools.get(pool, 0) + amount


def _total(invoiced: Revenue) -> Cents:
    return sum(sum(it.pools.values()) + it.option_charges for it in (invoiced, *invoiced.later))


class Funds(State):
    """The open months, the closed ones that can be resettled, and the fund that stays from month to month.

    Revenue counts once its invoice is paid in full. Under `protocols_2026` option charges count as soon as they are
    invoiced, unless and until that invoice is written off.
    """

    def __init__(self, market: Market) -> None:
        self.market = market
        self.months: dict[Month, MonthFunds] = {}
        self.deferred: set[Month] = set()  # their close waits for load
        self.unpaid: dict[InvoiceId, Revenue] = {}  # by auction invoice
        self.counted: dict[InvoiceId, dict[Month, Cents]] = {}  # the option charges that count while unpaid
        self.closed: dict[Month, MonthFunds] = {}  # a value is replaced, never changed, so that a forecast can share it
        self.last_run: dict[Month, AccountShared] = {}
        self.changed: set[Month] = set()  # since their last run
        self.fund: Cents = 0
        self._last_reached = ""

    @property
    def next_month(self) -> Month:
        """The first month that has been neither closed nor deferred."""
        if self._last_reached:
            return add_months(self._last_reached, 1)
        return add_months(month_of(self.market.first_day or self.market.today), -1)

    @property
    def _is_in_force(self) -> bool:
        return self.market.rules is not None and self.market.parameters.balancing_method == "protocols_2026"

    def open_month(self, month: Month) -> Month:
        """The month in which money for `month` counts: that one, or the next open one if it has closed."""
        return month if month in self.deferred else max(month, self.next_month)

    def account_month(self, month: Month) -> Month:
        """The month whose balancing account takes money for `month`. One that the draft's rule closed stays closed."""
        return month if month in self.closed else self.open_month(month)

    def contents(self) -> object:
        """What it holds now, to compare with another copy. It leaves out `counted`, which only a write-off reads."""
        months = {month: it.copy() for month, it in self.months.items()}
        kept = self.deferred, self.unpaid, self.closed, self.last_run, self.changed
        return self.fund, self._last_reached, months, [it.copy() for it in kept]

    def will_release(self) -> bool:
        """Whether a lower cap, now or to come, will hand some of the fund to load."""
        market = self.market
        later = [it.parameters for it in market.rules.periods if it.since > market.today] if market.rules else []
        return any(rules.balancing_fund_cap < self.fund for rules in (market.parameters, *later))

    def has_negative_pool(self) -> bool:
        """Whether a pool's revenue is negative, in an open month or on an unpaid invoice. Its QSEs would then owe."""
        coming = (revenue.pools for it in self.unpaid.values() for revenue in (it, *it.later))
        pools = chain((it.pools for it in self.months.values()), coming)
        return min(chain.from_iterable(map(dict.values, pools)), default=0) < 0

    def _collect(self, invoiced: Revenue) -> None:
        for revenue in (invoiced, *invoiced.later):
            self.months.setdefault(self.open_month(revenue.month), MonthFunds()).add_pools(revenue.pools)
            self._charge(revenue.month, revenue.option_charges)

    def _charge(self, month: Month, option_charges: Cents) -> None:
        if option_charges:
            self._to_change(self.account_month(month)).option_charges += option_charges

    def _to_change(self, month: Month) -> MonthFunds:
        if month not in self.closed:
            return self.months.setdefault(month, MonthFunds())
        self.changed.add(month)
        self.closed[month] = replace(self.closed[month])
        return self.closed[month]

    def _count_charges(self, invoice_id: InvoiceId, invoiced: Revenue) -> Revenue:
        """Enter an unpaid invoice's option charges, and give the revenue that still waits for its payment."""
        if not (charges := summed((it.month, it.option_charges) for it in (invoiced, *invoiced.later))):
            return invoiced
        self.counted[invoice_id] = summed((self.account_month(month), it) for month, it in charges.items())
        for month, amount in charges.items():
            self._charge(month, amount)
        later = tuple(Revenue(month=it.month, pools=it.pools) for it in invoiced.later)
        return Revenue(month=invoiced.month, pools=invoiced.pools, later=later)

    @applies
    def _invoiced(self, event: RevenueInvoiced) -> None:
        for invoice_id, revenue in event.lots.items():
            if _total(revenue) > 0:
                self.unpaid[invoice_id] = self._count_charges(invoice_id, revenue) if self._is_in_force else revenue
            else:
                self._collect(revenue)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if payment.left:
                continue
            revenue, counted = self.unpaid.pop(payment.invoice_id, None), self.counted.pop(payment.invoice_id, {})
            if payment.means == "write_off":
                self._write_off(revenue, counted, payment.amount)
            elif revenue:
                self._collect(revenue)

    def _write_off(self, revenue: Revenue | None, counted: Mapping[Month, Cents], lost: Cents) -> None:
        """Under `protocols_2026` what was paid counts: first as option charges, as auction revenue is cut first."""
        paid = _total(revenue) + sum(counted.values()) - lost if revenue and self._is_in_force else 0
        kept = in_order(paid, counted.items())
        for month, amount in counted.items():
            self._charge(month, kept.get(month, 0) - amount)
        if revenue and (rest := paid - sum(kept.values())) > 0:
            self._collect(Revenue(month=revenue.month, pools={MARKET_WIDE: rest}))

    @applies
    def _forfeited(self, event: InvoiceForfeited) -> None:
        """What had been paid is revenue. The balancing account has had its charges, as auction revenue is cut first."""
        if revenue := self.unpaid.pop(event.invoice_id, None):
            charges = sum(it.option_charges for it in (revenue, *revenue.later))
            counted = sum(self.counted.pop(event.invoice_id, {}).values())  # they stay, whatever is written off
            if event.kept or charges or counted:
                kept = summed([(MARKET_WIDE, event.kept - charges - counted)])
                self._collect(Revenue(month=revenue.month, pools=kept, option_charges=charges))

    @applies
    def _settled(self, event: CongestionSettled | CongestionBilled) -> None:
        if isinstance(event, CongestionSettled) and event.on_statements:
            return
        excess, shortfalls = event.to_account, event.shortfalls
        if excess or shortfalls or event.month not in self.closed:
            funds = self._to_change(event.month)
            funds.excess += excess
            funds.shortfalls = summed([*funds.shortfalls.items(), *shortfalls.items()])

    @applies
    def _shared(self, event: AccountShared) -> None:
        if event.run == "initial":
            self.closed[event.month] = replace(self.months.get(event.month, MonthFunds()), pools={})
        self.last_run[event.month], self.fund = event, event.fund
        self.changed.discard(event.month)

    @applies
    def _reached(self, event: MonthDeferred | MonthClosed) -> None:
        self._last_reached = max(self._last_reached, event.month)
        if isinstance(event, MonthDeferred):
            self.deferred.add(event.month)
        else:
            self.deferred.discard(event.month)
            self.months.pop(event.month, None)
            self.fund = event.fund
