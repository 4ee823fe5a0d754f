"""The auctions service: its states, and how it answers a turn."""

from collections.abc import Iterator, Sequence

from wattfall_auctions.bidding.admission import Admission
from wattfall_auctions.bidding.book import BidBook, give_notice
from wattfall_auctions.bidding.closing import Closing
from wattfall_auctions.bidding.views import AuctionView, BidsView
from wattfall_auctions.invoicing import InvoiceLinesView, Uninvoiced, invoice
from wattfall_auctions.opening_holdings import OpeningHoldings
from wattfall_auctions.ownership import Listings, Outstanding, Ownership, PositionsView
from wattfall_auctions.resale.lots import Lots
from wattfall_auctions.resale.views import LotBidsView, LotsView
from wattfall_auctions.transfers import Transfers, TransfersView, decide_transfers, follow_positions
from wattfall_core.agenda import Work
from wattfall_core.billing import InvoiceExplanations
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import AuctionCreditSet
from wattfall_core.events.resale import Resales
from wattfall_core.events.turns import JobDue
from wattfall_core.holdings import Holdings
from wattfall_core.networks import Networks
from wattfall_core.service import Service
from wattfall_core.state import State


class Auctions(Service):
    """Runs auctions, invoices their awards, and decides who owns each CRR."""

    name = "auctions"

    def __init__(self) -> None:
        super().__init__()
        self.uninvoiced, self.holdings, self.opening_holdings = Uninvoiced(), Holdings(), OpeningHoldings()
        self.ownership = Ownership(self.holdings)
        self.transfers = Transfers(self.market)
        self.resales = Resales()
        self.listings = Listings(self.resales)
        self.outstanding = Outstanding(self.holdings, self.ownership, self.uninvoiced, self.listings)
        self.lots = Lots(self.market, self.resales, self.listings, self.ownership, self.outstanding)
        self.networks, self.book = Networks(), BidBook(self.market)
        self.clears = True  # a study turns this off: it must not open sealed bids, nor wait for the solver

    def states(self) -> Sequence[State]:
        views = (
            InvoiceLinesView(self.market, self.changes),
            PositionsView(self.market, self.holdings, self.changes),
            TransfersView(self.market, self.transfers, self.changes),
            LotsView(self.resales, self.changes),
            LotBidsView(self.market, self.changes),
            InvoiceExplanations(self.name, self.market, self.changes),
        )
        bidding = [view(self.market, self.book, self.changes) for view in (AuctionView, BidsView)]
        crrs: tuple[State, ...] = self.uninvoiced, self.holdings, self.opening_holdings, self.ownership, self.transfers
        crrs += self.resales, self.listings
        return self.networks, *bidding, self.book, *crrs, *views

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        """Invoices come first, then the ownership that follows from them, then the transfers and bids that need it."""
        due = next((it for it in news if isinstance(it, JobDue)), None)
        if due and due.job == "opening":
            for batch in self.uninvoiced.ready(self.market.today):
                yield from invoice(self.market, batch)
        yield from self.opening_holdings.open_months(self.transfers.bar_on, self.alerts)
        for change in self.ownership.changes():
            yield change
            yield from follow_positions(self.transfers, self.holdings, change)
            yield from self.lots.follow_positions(self.holdings, change, self.alerts)
        yield from self.lots.decide(self.alerts)
        yield from decide_transfers(self.market, self.transfers, self.outstanding)
        if self.market.closing or self.book.undecided or self.alerts:
            yield from self._run_auctions(due, [it for it in news if isinstance(it, AuctionCreditSet)])
        yield from self.uninvoiced.raise_alerts(self.alerts, self.market.closing)
        yield from self.transfers.raise_alerts(self.alerts)

    def agenda(self) -> Iterator[Work]:
        """Any turn may open an auction's bids, or come after the opening for which a transfer waits."""
        yield from self.uninvoiced.agenda()
        if self.market.closing or self.book.undecided or self.transfers.waiting:
            yield Work()

    def _run_auctions(self, due: JobDue | None, credit: Sequence[AuctionCreditSet]) -> Iterator[Event]:
        parts = self.market, self.book, self.networks, self.outstanding
        yield from give_notice(self.market, self.book)
        yield from Admission(*parts).decide(self.alerts)
        if due and due.job == "auction" and self.clears:
            yield from Closing(*parts).close(due.day, self.transfers.may_sell, self.alerts)
        if credit and self.clears:
            yield from Closing(*parts).clear(credit, self.alerts)
        for auction_id in (name for name, it in self.book.auctions.items() if it.is_over):
            yield from self.alerts.clear("auction_held", auction_id)
