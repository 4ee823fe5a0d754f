"""The balancing service: its states, and how it answers a turn."""

from collections.abc import Iterator, Sequence

from wattfall_balancing.card import TrueUps
from wattfall_balancing.close import close_months
from wattfall_balancing.congestion import Hours, settle_days
from wattfall_balancing.funds import Funds
from wattfall_balancing.load import Load
from wattfall_balancing.status import BalancingView
from wattfall_balancing.valuation import Valuation
from wattfall_core.billing import Defaults, InvoiceExplanations
from wattfall_core.events.base import Event
from wattfall_core.events.turns import JobDue
from wattfall_core.holdings import Holdings
from wattfall_core.prices import Prices
from wattfall_core.service import Service
from wattfall_core.state import State


class Balancing(Service):
    """Settles congestion at the start of each day, and closes and trues up months in the `month_close` job."""

    name = "balancing"

    def __init__(self) -> None:
        super().__init__()
        self.defaults, self.load, self.funds = Defaults(), Load(), Funds(self.market)
        self.holdings, self.prices, self.hours = Holdings(), Prices(), Hours()
        self.valuation = Valuation(self.market, self.holdings, self.prices)
        self.true_ups = TrueUps(self.market, self.load)

    def states(self) -> Sequence[State]:
        months = self.defaults, self.load, self.funds, self.true_ups
        views = BalancingView(self.changes), InvoiceExplanations(self.name, self.market, self.changes)
        return *months, self.holdings, self.prices, self.hours, self.valuation, *views

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        """Hours are settled before a close too, so that rent that came that morning is in it."""
        if not isinstance(due := news[-1], JobDue):
            return
        yield from settle_days(self.market, self.hours, self.valuation, self.funds, self.alerts)
        if due.job == "month_close":
            yield from close_months(self.market, self.funds, self.defaults.needs, self.load.initial_shares)
            text = "CARD and the balancing account wait for this month's load."
            yield from self.alerts.exactly("no_load", dict.fromkeys(sorted(self.funds.deferred), text))
            yield from self.true_ups.issue()
            texts = {
                month: f"The CARD true-up waits for final load: {what}. Send a row of zero where a QSE has none."
                for month, what in self.true_ups.waiting_for_load().items()
            }
            yield from self.alerts.exactly("partial_final_load", texts)
