"""Each open month's auction revenue and balancing account."""

from dataclasses import dataclass, field

from wattfall.events.auctions import Revenue, RevenueInvoiced
from wattfall.events.balancing import CongestionSettled, MonthClosed, MonthDeferred
from wattfall.events.payments import PaymentsApplied
from wattfall.market import Market
from wattfall.model import InvoiceId, ParticipantId
from wattfall.money import Cents, summed
from wattfall.state import State, applies
from wattfall.times import Month, add_months, month_of


@dataclass
class MonthFunds:
    pools: dict[str, Cents] = field(default_factory=dict)
    option_charges: Cents = 0
    excess: Cents = 0
    shortfalls: dict[ParticipantId, Cents] = field(default_factory=dict)

    @property
    def account(self) -> Cents:
        return self.excess + self.option_charges

    @property
    def is_empty(self) -> bool:
        return not (self.account or any(self.pools.values()))


class Funds(State):
    def __init__(self, market: Market) -> None:
        self.market = market
        self.months: dict[Month, MonthFunds] = {}
        self.deferred: set[Month] = set()
        self.unpaid: dict[InvoiceId, Revenue] = {}
        self._last_reached = ""

    @property
    def next_month(self) -> Month:
        """The first month whose run has not come up."""
        if self._last_reached:
            return add_months(self._last_reached, 1)
        return add_months(month_of(self.market.first_day or self.market.today), -1)

    def open_month(self, month: Month) -> Month:
        """What comes after its own month's run joins the next."""
        return month if month in self.deferred else max(month, self.next_month)

    def _collect(self, revenue: Revenue) -> None:
        funds = self.months.setdefault(self.open_month(revenue.month), MonthFunds())
        funds.option_charges += revenue.option_charges
        for pool, amount in revenue.pools.items():
            funds.pools[pool] = funds.pools.get(pool, 0) + amount

    @applies
    def _invoiced(self, event: RevenueInvoiced) -> None:
        for invoice_id, revenue in event.lots.items():
            if sum(revenue.pools.values()) + revenue.option_charges > 0:
                self.unpaid[invoice_id] = revenue
            else:
                self._collect(revenue)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if not payment.left and (revenue := self.unpaid.pop(payment.invoice_id, None)):
                self._collect(revenue)

    @applies
    def _settled(self, event: CongestionSettled) -> None:
        funds = self.months.setdefault(event.month, MonthFunds())
        funds.excess += sum(max(hour.excess, 0) for hour in event.hours)
        new = [part for hour in event.hours for part in hour.shortfalls.items()]
        funds.shortfalls = summed([*funds.shortfalls.items(), *new])

    @applies
    def _reached(self, event: MonthDeferred | MonthClosed) -> None:
        self._last_reached = max(self._last_reached, event.month)
        if isinstance(event, MonthDeferred):
            self.deferred.add(event.month)
        else:
            self.deferred.discard(event.month)
            self.months.pop(event.month, None)
