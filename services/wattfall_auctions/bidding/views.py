"""The reports of bidding: each auction and its results, each bid and what became of it, and each firm's credit.

These views apply an event before `BidBook` does, since the book forgets a portfolio or an auction's bids once it is
decided.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from wattfall_auctions.bidding.book import Auction, BidBook
from wattfall_auctions.bidding.closing import constraint_row, result_row
from wattfall_auctions.charges import award_amount, megawatts
from wattfall_auctions.invoicing import by_holder
from wattfall_core.bids import NOT_TAKEN, TENTH, Bids, Clearing, CreditUse, hours_in_term, lines_by
from wattfall_core.events.bidding import (
    AllowanceSet,
    AuctionCleared,
    AuctionCreditSet,
    BiddingClosed,
    BiddingOpened,
    BidLimitExceeded,
    PortfolioDecided,
    Refusal,
    ResultsPosted,
)
from wattfall_core.events.inputs.bidding import AuctionAnnounced, PortfolioSubmitted
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import PRICE_PLACES, PRICE_POWER_PER_CENT, Cents, Power, divide, plain, trimmed
from wattfall_core.state import Body, Changes, State, applies

_AT_THE_MARGIN = 2  # millionths of a dollar, since the clearing price is rounded


class AuctionView(State):
    """The reports of an auction as a whole: its state, awards, binding constraints and remarks."""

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
        """Show bids as open from midnight. The service says so only when it next answers, perhaps on Monday."""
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
            "overload_mw": megawatts(self._overload[auction_id]) if results else "",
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


class Outcome(NamedTuple):
    """What became of one bid: the last columns of its row in the bids report."""

    state: str
    reason: str = ""
    detail: str = ""
    awarded_mw: str = ""
    clearing_price: str = ""
    causes: tuple[tuple[int, str], ...] = ()  # binding constraints, each with its part of the clearing price


OfEachBid = Callable[[int, str], Outcome]  # given its line and its full id


def _refused(refusal: Refusal) -> Outcome:
    return Outcome("refused", refusal.check, refusal.text)


def _of_refused_portfolio(decided: PortfolioDecided, line: int) -> Outcome:
    refusal = decided.refusal or decided.faults.get(line)
    return _refused(refusal) if refusal else Outcome("refused", "with_portfolio")


def _of_clearing(bids: Bids, clearing: Clearing, credit: AuctionCreditSet, firm: CounterPartyId, line: int) -> Outcome:
    """Whether a bid won, and what decided that: its price, a share at the margin, or a credit limit."""
    if line in clearing.unplaced:
        return Outcome("lost", "unplaced", clearing.unplaced[line], "0")
    power, awarded = bids.power[line], clearing.awarded[line]
    state = "won" if awarded == abs(power) else "part" if awarded else "lost"
    surplus = (bids.price[line] - clearing.price[line]) * (1 if power > 0 else -1)
    holder = bids.holder[line]
    firms, holders = (
        bool(use and state != "won" and credit.requirement[line] and _has_run_out(use, bids, credit, line))
        for use in (clearing.credit.get(firm), clearing.holder_credit.get(holder))
    )
    if power > 0 and firm in credit.barred:
        reason = "barred"
    elif surplus < -_AT_THE_MARGIN or (state == "won" and surplus > _AT_THE_MARGIN):
        reason = "price"
    elif firms or holders:
        reason = "credit_limit" if firms else "holder_limit"
    else:
        reason = "margin"
    causes = tuple((constraint, trimmed(part, PRICE_PLACES)) for constraint, part in clearing.causes[line])
    detail = ""
    if reason in ("credit_limit", "holder_limit"):
        detail = f"Each MWh of it takes ${trimmed(credit.requirement[line], PRICE_PLACES)} of credit."
    won, price = megawatts(awarded), trimmed(clearing.price[line], PRICE_PLACES)
    return Outcome(state, reason, detail, won, price, causes)


def _has_run_out(use: CreditUse, bids: Bids, credit: AuctionCreditSet, line: int) -> bool:
    """Whether what is left of a limit is too little for another tenth of a MW of this bid.

    The shadow price alone cannot tell, since more credit adds no value to a bid at the clearing price.
    """
    hours = hours_in_term(bids.time_of_use[line], bids.first_month[line], bids.last_month[line])
    return bool(use.shadow_price) or use.limit - use.used < award_amount(credit.requirement[line], TENTH, hours)


def _bid_table(portfolio: PortfolioSubmitted, outcome: OfEachBid) -> Mapping[str, Any]:
    bids, ids = portfolio.bids, portfolio.bid_ids
    outcomes = zip(*(outcome(line, bid_id) for line, bid_id in enumerate(ids)), strict=True)
    return {
        "bid_id": ids,
        "side": ["buy" if it > 0 else "sell" for it in bids.power],
        **{it: getattr(bids, it) for it in ("hedge", "source", "sink", "time_of_use", "first_month", "last_month")},
        "mw": [megawatts(abs(it)) for it in bids.power],
        "price": [trimmed(it, PRICE_PLACES) for it in bids.price],
        **dict(zip(Outcome._fields, outcomes, strict=True)),
    }


class BidsView(State):
    """The bids, auction-credit and holder-credit reports.

    A portfolio has a document for the version that stands, and one for a later version that waits or was refused.
    """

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
            self._show(portfolio, lambda line, _: _of_refused_portfolio(event, line), refusal=whole)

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
                self._show(portfolio, _each(_refused(refusal)))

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
                return _refused(entered.left_out[bid_id])
            return _of_clearing(entered.bids, event.clearing, credit, firm, lines[bid_id])

        for portfolio in auction.portfolios.values():
            if portfolio.holder not in auction.left_out:
                self._show(portfolio, partial(outcome, self._market.counter_party(portfolio.holder)))
        show, firm_of, figures = self._changes.show, self._market.counter_party, (entered.bids, event.clearing, credit)
        for firm, own in lines_by(map(firm_of, entered.bids.holder)).items():
            show("auction-credit", f"{event.auction_id} {firm}", partial(_credit, *figures, firm, own))
        for holder, own in lines_by(entered.bids.holder).items():
            if holder in credit.holder_limits:
                row = partial(_holder_credit, *figures, firm_of(holder), holder, own)
                show("holder-credit", f"{event.auction_id} {holder}", row)

    def _show(self, portfolio: PortfolioSubmitted, outcome: OfEachBid, refusal: str | None = None) -> None:
        """Publish a version's bids. One that was not taken has a `refusal`, blank unless it was refused as a whole."""

        def body() -> Body:
            return {
                "auction_id": portfolio.auction_id,
                "participant_id": portfolio.holder,
                "counter_party": self._market.counter_party(portfolio.holder),
                "portfolio": portfolio.name,
                "version_id": portfolio.version_id,
                **({} if refusal is None else {"refusal": refusal}),
                **({"columns": _bid_table(portfolio, outcome)} if portfolio.bids.bid_id else {"rows": []}),
            }

        self._changes.show("bids", portfolio.portfolio_id + ("" if refusal is None else NOT_TAKEN), body)


def _each(outcome: Outcome) -> OfEachBid:
    return lambda *_: outcome


def _credit(bids: Bids, clearing: Clearing, credit: AuctionCreditSet, firm: CounterPartyId, lines: list[int]) -> Body:
    lock = credit.locks.get(firm)
    use = clearing.credit.get(firm) or _left_out(bids, clearing, credit, credit.locks[firm].limit, lines)
    return {
        "auction_id": credit.auction_id,
        "counter_party": firm,
        "available": plain(credit.available[firm]),
        "own_limit": plain(credit.chosen[firm]) if firm in credit.chosen else "",
        **_use(use),
        **({"screening": plain(lock.screening or 0), "locked": plain(lock.amount)} if lock else {}),
    }


def _holder_credit(
    bids: Bids,
    clearing: Clearing,
    credit: AuctionCreditSet,
    firm: CounterPartyId,
    holder: ParticipantId,
    lines: list[int],
) -> Body:
    use = clearing.holder_credit.get(holder) or _left_out(bids, clearing, credit, credit.holder_limits[holder], lines)
    screening = plain(credit.holder_screening[holder]) if holder in credit.holder_screening else ""
    names = {"auction_id": credit.auction_id, "counter_party": firm, "participant_id": holder}
    return names | _use(use) | {"screening": screening}


def _use(use: CreditUse) -> Body:
    return {"limit": plain(use.limit), "used": plain(use.used), "shadow_price": trimmed(use.shadow_price, PRICE_PLACES)}


def _left_out(bids: Bids, clearing: Clearing, credit: AuctionCreditSet, limit: Cents, lines: list[int]) -> CreditUse:
    """What the awards of these lines would have taken of a limit that the solver was not given."""
    hours = (hours_in_term(bids.time_of_use[it], bids.first_month[it], bids.last_month[it]) for it in lines)
    used = sum(credit.requirement[it] * clearing.awarded[it] * own for it, own in zip(lines, hours, strict=True))
    return CreditUse(limit=limit, used=divide(used, PRICE_POWER_PER_CENT))
