"""Uplift owns activity shares and the sets of invoices that fund old claims.

Consumes ActivityReported, JobDue and DefaultsChanged. Emits CycleInvoiced.
"""

from collections.abc import Iterator, Sequence

from wattfall.billing import InvoiceExplanations
from wattfall.defaults import Defaults
from wattfall.events.base import Event
from wattfall.service import Service
from wattfall.state import State
from wattfall_uplift.activity import Activity
from wattfall_uplift.invoices import uplift_invoices
from wattfall_uplift.sets import LastSet, by_activity_month, parts_on


class Uplift(Service):
    name = "uplift"

    def __init__(self) -> None:
        super().__init__()
        self.defaults, self.activity, self.last_set = Defaults(), Activity(self.market), LastSet()

    def states(self) -> Sequence[State]:
        return self.defaults, self.activity, self.last_set, InvoiceExplanations(self.name, self.market, self.changes)

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        market, needs = self.market, self.defaults.needs
        parts = by_activity_month(market.parameters, needs, parts_on(market, market.today, needs, self.last_set.day))
        shares = {
            month: self.activity.shares(month, self.defaults.defaulters, market.parameters.uplift_method)
            for month in parts
        }
        text = "An uplift set waits: this month has no activity of any firm that is not in default."
        yield from self.alerts.exactly("no_activity", {month: text for month, it in shares.items() if not it})
        if parts and all(shares.values()):
            yield uplift_invoices(market, [(parts[month], it) for month, it in shares.items() if it])
