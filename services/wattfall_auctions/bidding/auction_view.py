"""An auction and its results, which all may see. This applies each event before the book does."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from wattfall_auctions.bidding.book import Auction, BidBook
from wattfall_auctions.bidding.results import constraint_row, result_row
from wattfall_auctions.lines import by_holder
from wattfall_core.bids import Bids
from wattfall_core.events.bidding import (
    AllowanceSet,
    AuctionCleared,
    BiddingClosed,
    BiddingOpened,
    BidLimitExceeded,
    ResultsPosted,
)
from wattfall_core.events.inputs.bidding import AuctionAnnounced
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.money import POWER_PLACES, PRICE_PLACES, Power, plain, trimmed
from wattfall_core.state import Body, Changes, State, applies


class AuctionView(State):
    def __init__(self, market: Market, book: BidBook, changes: Changes) -> None:
        self._market, self._book, self._changes = market, book, changes
        self._overload: dict[str, Power] = {}

    @applies
    def _moved(
        self, event: AuctionAnnounced | AllowanceSet | BiddingOpened | BidLimitExceeded | BiddingClosed | ResultsPosted
    ) -> None:
        self._show(event.auction_id)

    @applies
    def _day_began(self, event: JobDue) -> None:
        """Bids open at midnight, though the service says so only when it next answers, which may be on Monday."""
        for auction in self._book.running() if event.job == "day_start" else ():
            if auction.notice.bids_open == event.day:
                self._show(auction.notice.auction_id)

    @applies
    def _cleared(self, event: AuctionCleared) -> None:
        auction_id, clearing, entered = event.auction_id, event.clearing, self._book.auctions[event.auction_id].entered
        assert entered
        self._overload[auction_id], named = clearing.overload, {"auction_id": auction_id}
        show, full = self._changes.show, clearing.constraints
        show("binding-constraints", auction_id, lambda: named | {"rows": list(map(constraint_row, full))})
        show("network-remarks", auction_id, lambda: named | {"rows": [it.model_dump() for it in clearing.remarks]})
        for holder, own in by_holder(event.awards).items():
            show("auction-results", f"{auction_id} {holder}", partial(_results, entered.bids, event, own))

    def _show(self, auction_id: str) -> None:
        self._changes.show("auctions", auction_id, partial(self._auction, auction_id))

    def _auction(self, auction_id: str) -> Body:
        auction = self._book.auctions[auction_id]
        notice, terms, results = auction.notice, auction.terms, auction.results
        is_draft = terms and terms.credit_method == "draft"
        return notice.model_dump(mode="json", exclude={"source", "cancelled", "announced"}) | {
            "capacity_percent": str(notice.capacity_percent),
            "state": _state(auction, self._market.today),
            "deadline": str(auction.exceeded.deadline if auction.exceeded else ""),
            "allowance": str(auction.allowance.allowance if auction.allowance else ""),
            "minimum_price": trimmed(terms.minimum_price, PRICE_PLACES) if terms else "",
            "credit_adder": trimmed(terms.adder, PRICE_PLACES) if terms and is_draft else "",
            "credit_multiplier": trimmed(terms.multiplier, PRICE_PLACES) if terms and is_draft else "",
            "bids": str(results.bids if results else ""),
            "awards": str(results.awards if results else ""),
            "revenue": plain(results.revenue) if results else "",
            "overload_mw": trimmed(self._overload[auction_id], POWER_PLACES) if results else "",
        }


def _state(auction: Auction, today: date) -> str:
    if auction.is_over:
        return "cleared" if auction.results else "cancelled"
    if auction.is_closed or auction.exceeded:
        return "held" if auction.is_closed else "over_limit"
    return "open" if today >= auction.notice.bids_open else "announced"


def _results(bids: Bids, event: AuctionCleared, rows: Sequence[int]) -> Body:
    table = [result_row(bids, event.awards, event.won_by, row) for row in rows]
    return {"auction_id": event.auction_id, "columns": {name: [it[name] for it in table] for name in table[0]}}
