"""Auctions owns auction invoices, and who owns which CRR.

Consumes AuctionCompleted, JobDue, PaymentsApplied and CycleCutOff.
Emits AwardsInvoiced, RevenueInvoiced, CycleInvoiced, AuctionInvoiced and OwnershipChanged.
"""

from collections.abc import Iterator, Sequence

from wattfall.billing import InvoiceExplanations
from wattfall.events.base import Event
from wattfall.events.clock import JobDue
from wattfall.holdings import Holdings
from wattfall.service import Service
from wattfall.state import State
from wattfall_auctions.invoicing import Uninvoiced, invoice
from wattfall_auctions.ownership import Ownership
from wattfall_auctions.status import AuctionsView


class Auctions(Service):
    name = "auctions"

    def __init__(self) -> None:
        super().__init__()
        self.uninvoiced = Uninvoiced()
        self.holdings = Holdings()
        self.ownership = Ownership(self.holdings)

    def states(self) -> Sequence[State]:
        views = (
            AuctionsView(self.market, self.holdings, self.changes),
            InvoiceExplanations(self.name, self.market, self.changes),
        )
        return self.uninvoiced, self.holdings, self.ownership, *views

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        if any(isinstance(event, JobDue) and event.job == "opening" for event in news):
            for auction in self.uninvoiced.completed_before(self.market.today):
                yield from invoice(self.market, auction)
        yield from self.ownership.changes()
