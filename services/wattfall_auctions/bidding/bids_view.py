"""Each holder's bids, and each firm's credit. This applies each event before the book does."""

from functools import partial

from wattfall_auctions.bidding import outcomes
from wattfall_auctions.bidding.book import BidBook
from wattfall_auctions.bidding.outcomes import OfEachBid, Outcome
from wattfall_core.bids import NOT_TAKEN
from wattfall_core.events.bidding import AuctionCleared, AuctionCreditSet, BiddingClosed, PortfolioDecided
from wattfall_core.events.inputs.bidding import AuctionAnnounced, PortfolioSubmitted
from wattfall_core.market import Market
from wattfall_core.money import PRICE_PLACES, plain, trimmed
from wattfall_core.state import Body, Changes, State, applies


class BidsView(State):
    """A portfolio has a document for the version that stands, and one for a later version that waits or was refused."""

    def __init__(self, market: Market, book: BidBook, changes: Changes) -> None:
        self._market, self._book, self._changes = market, book, changes
        self._credit: dict[str, AuctionCreditSet] = {}

    @applies
    def _submitted(self, event: PortfolioSubmitted) -> None:
        self._show(event, _each(Outcome("waiting")), refusal="")

    @applies
    def _decided(self, event: PortfolioDecided) -> None:
        portfolio = self._book.undecided[event.key]
        if event.is_taken:
            self._changes.show("bids", f"{portfolio.portfolio_id}{NOT_TAKEN}", lambda: None)
            self._show(portfolio, _each(Outcome("standing")))
        else:
            whole = f"{event.refusal.check}: {event.refusal.text}" if event.refusal else ""
            self._show(portfolio, lambda line, _: outcomes.of_refused_portfolio(event, line), refusal=whole)

    @applies
    def _announced(self, event: AuctionAnnounced) -> None:
        if event.cancelled and (auction := self._book.auctions.get(event.auction_id)):
            self._credit.pop(event.auction_id, None)
            for portfolio in auction.portfolios.values():
                self._show(portfolio, _each(Outcome("cancelled")))

    @applies
    def _closed(self, event: BiddingClosed) -> None:
        for portfolio in self._book.auctions[event.auction_id].portfolios.values():
            if refusal := event.left_out.get(portfolio.holder):
                self._show(portfolio, _each(outcomes.refused(refusal)))

    @applies
    def _credit_set(self, event: AuctionCreditSet) -> None:
        self._credit[event.auction_id] = event

    @applies
    def _cleared(self, event: AuctionCleared) -> None:
        auction, credit = self._book.auctions[event.auction_id], self._credit.pop(event.auction_id)
        entered = auction.entered
        assert entered
        lines = {bid_id: line for line, bid_id in enumerate(entered.bids.bid_id)}

        def outcome(firm: str, _: int, bid_id: str) -> Outcome:
            if bid_id in entered.left_out:
                return outcomes.refused(entered.left_out[bid_id])
            return outcomes.of_clearing(entered.bids, event.clearing, credit, firm, lines[bid_id])

        for portfolio in auction.portfolios.values():
            if portfolio.holder not in auction.left_out:
                self._show(portfolio, partial(outcome, self._market.counter_party(portfolio.holder)))
        for firm in event.clearing.credit:
            self._changes.show("auction-credit", f"{event.auction_id} {firm}", partial(_credit, event, credit, firm))

    def _show(self, portfolio: PortfolioSubmitted, outcome: OfEachBid, refusal: str | None = None) -> None:
        """A version that was not taken has a `refusal`, which is blank unless it was refused as a whole."""

        def body() -> Body:
            return {
                "auction_id": portfolio.auction_id,
                "participant_id": portfolio.holder,
                "counter_party": self._market.counter_party(portfolio.holder),
                "portfolio": portfolio.name,
                "version_id": portfolio.version_id,
                **({} if refusal is None else {"refusal": refusal}),
                **({"columns": outcomes.bid_table(portfolio, outcome)} if portfolio.bids.bid_id else {"rows": []}),
            }

        self._changes.show("bids", portfolio.portfolio_id + ("" if refusal is None else NOT_TAKEN), body)


def _each(outcome: Outcome) -> OfEachBid:
    return lambda *_: outcome


def _credit(event: AuctionCleared, credit: AuctionCreditSet, firm: str) -> Body:
    use = event.clearing.credit[firm]
    return {
        "auction_id": event.auction_id,
        "counter_party": firm,
        "available": plain(credit.available[firm]),
        "own_limit": plain(credit.chosen[firm]) if firm in credit.chosen else "",
        "limit": plain(use.limit),
        "used": plain(use.used),
        "shadow_price": trimmed(use.shadow_price, PRICE_PLACES),
    }
