"""Balancing owns hourly congestion settlement, CARD, the monthly close and their refunds.

Consumes prices, rent, load, JobDue, ownership, RevenueInvoiced, PaymentsApplied and DefaultsChanged.
Emits CongestionSettled, CycleInvoiced, MonthDeferred and MonthClosed.
"""

from collections.abc import Iterator, Sequence

from wattfall.billing import InvoiceExplanations
from wattfall.defaults import Defaults
from wattfall.events.base import Event
from wattfall.events.clock import JobDue
from wattfall.holdings import Holdings
from wattfall.prices import Prices
from wattfall.service import Service
from wattfall.state import State
from wattfall_balancing.close import close_months
from wattfall_balancing.congestion import Congestion
from wattfall_balancing.funds import Funds
from wattfall_balancing.load import Load
from wattfall_balancing.status import BalancingView


class Balancing(Service):
    name = "balancing"

    def __init__(self) -> None:
        super().__init__()
        self.defaults, self.load, self.funds = Defaults(), Load(), Funds(self.market)
        self.holdings, self.prices = Holdings(), Prices()
        self.congestion = Congestion(self.market, self.holdings, self.prices)

    def states(self) -> Sequence[State]:
        views = BalancingView(self.changes), InvoiceExplanations(self.name, self.market, self.changes)
        return self.defaults, self.load, self.funds, self.holdings, self.prices, self.congestion, *views

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        match news[-1]:
            case JobDue(job="day_start"):
                yield from self.congestion.settle(self.funds, self.alerts)
            case JobDue(job="month_close"):
                yield from close_months(self.market, self.funds, self.defaults.needs, self.load.shares)
                text = "CARD and the balancing account wait for this month's load."
                yield from self.alerts.exactly("no_load", dict.fromkeys(sorted(self.funds.deferred), text))
