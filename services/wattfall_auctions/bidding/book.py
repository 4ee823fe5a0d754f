"""The auctions that are run here, their portfolios, and the notice that bidders get (Protocols 7.5.2(2), 7.7(a))."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime

from wattfall_core.bids import Terms
from wattfall_core.events.base import Event, decode_each
from wattfall_core.events.bidding import (
    AllowanceSet,
    BiddingClosed,
    BiddingOpened,
    BidLimitExceeded,
    BidsEntered,
    PortfolioDecided,
    Refusal,
    ResultsPosted,
)
from wattfall_core.events.inputs.bidding import AuctionAnnounced, PortfolioSubmitted
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.turns import InputsHeld, JobDue, TurnFailed
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.times import DAY


@dataclass
class Auction:
    """One auction, from its notice to its results."""

    notice: AuctionAnnounced
    allowance: AllowanceSet | None = None
    terms: Terms | None = None  # from when its bids open
    exceeded: BidLimitExceeded | None = None
    is_closed: bool = False
    left_out: dict[ParticipantId, Refusal] = field(default_factory=dict)
    portfolios: dict[str, PortfolioSubmitted] = field(default_factory=dict)  # those that stand
    latest: dict[str, datetime] = field(default_factory=dict)  # when each was last submitted, where that is known
    entered: BidsEntered | None = None
    results: ResultsPosted | None = None

    @property
    def is_over(self) -> bool:
        return self.notice.cancelled or self.results is not None

    def counts(self) -> Counter[ParticipantId]:
        """How many bids and offers each holder has standing."""
        counts = Counter[ParticipantId]()
        for portfolio in self.portfolios.values():
            counts[portfolio.holder] += len(portfolio.bids.bid_id)
        return counts

    def forget_bids(self) -> None:
        self.portfolios, self.latest, self.entered = {}, {}, None


class BidBook(State):
    """Every auction that is run here, and the portfolios that are not yet taken or refused."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.auctions: dict[str, Auction] = {}
        self.undecided: dict[str, PortfolioSubmitted] = {}
        self._missed_close = date.min  # the last day on which the job that closes bids was held
        self._held_in_time: set[str] = set()  # portfolios that came before their close, and are held after a failure
        self._adopted: list[tuple[date, RulesAdopted]] = []

    def running(self) -> list[Auction]:
        """The auctions that are neither cleared nor cancelled, by id."""
        return [self.auctions[it] for it in sorted(self._market.closing)]

    def is_late(self, portfolio: PortfolioSubmitted) -> bool:
        """Whether a portfolio came after a deadline whose close was put off by a failure. The deadline stands."""
        closing = self._market.closing.get(portfolio.auction_id, date.max)
        return closing <= self._missed_close and portfolio.key not in self._held_in_time

    def in_force(self, day: date) -> Parameters:
        """A day's parameters as they were known on that day, so that no later edit can take back a notice."""
        known = [rules for since, rules in self._adopted if since <= day] or [self._adopted[0][1]]
        return known[-1].parameters_on(day)

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        self._adopted.append((self._market.today, event))

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.job == "auction" and event.without:
            self._missed_close = max(self._missed_close, event.day)

    @applies
    def _held(self, event: TurnFailed | InputsHeld) -> None:
        portfolios = decode_each(event.voided if isinstance(event, TurnFailed) else event.inputs, PortfolioSubmitted)
        self._held_in_time.update([it.key for it in portfolios if not self.is_late(it)])

    @applies
    def _announced(self, event: AuctionAnnounced) -> None:
        auction = self.auctions.setdefault(event.auction_id, Auction(event))
        auction.notice = event
        if event.cancelled:
            auction.forget_bids()

    @applies
    def _allowance_set(self, event: AllowanceSet) -> None:
        self.auctions[event.auction_id].allowance = event

    @applies
    def _opened(self, event: BiddingOpened) -> None:
        self.auctions[event.auction_id].terms = event.terms

    @applies
    def _submitted(self, event: PortfolioSubmitted) -> None:
        self.undecided[event.key] = event

    @applies
    def _decided(self, event: PortfolioDecided) -> None:
        portfolio = self.undecided.pop(event.key)
        self._held_in_time.discard(event.key)
        if event.is_taken:
            auction = self.auctions[portfolio.auction_id]
            auction.portfolios[portfolio.portfolio_id] = portfolio
            if portfolio.submitted or portfolio.source.is_record:
                auction.latest[portfolio.portfolio_id] = portfolio.submitted or self._market.now

    @applies
    def _exceeded(self, event: BidLimitExceeded) -> None:
        self.auctions[event.auction_id].exceeded = event

    @applies
    def _closed(self, event: BiddingClosed) -> None:
        auction = self.auctions[event.auction_id]
        auction.is_closed, auction.left_out = True, event.left_out

    @applies
    def _entered(self, event: BidsEntered) -> None:
        self.auctions[event.auction_id].entered = event

    @applies
    def _posted(self, event: ResultsPosted) -> None:
        auction = self.auctions[event.auction_id]
        auction.results = event
        auction.forget_bids()


def give_notice(market: Market, book: BidBook) -> Iterator[Event]:
    """Tell the holders their allowance, again if the dates move, and open the bids when their day comes."""
    for auction in book.running():
        notice, given = auction.notice, auction.allowance
        if not given or (given.bids_open, given.bids_close) != (notice.bids_open, notice.bids_close):
            yield AllowanceSet(
                auction_id=notice.auction_id,
                allowance=given.allowance if given else _even_share(market),
                bids_open=notice.bids_open,
                bids_close=notice.bids_close,
            )
        if not auction.terms and market.today >= notice.bids_open:
            yield BiddingOpened(auction_id=notice.auction_id, terms=_terms(book, notice))


def _even_share(market: Market) -> int:
    """Each holder's allowance: an even share of the auction's limit on bids, at most a holder's own (7.5.2(2))."""
    rules = market.parameters
    firms = Counter(it.counter_party for it in market.participants.values() if it.role == "crrah")
    holders = sum(min(count, rules.holders_per_counter_party) for count in firms.values())
    return min(rules.bids_per_holder, rules.bids_per_auction // max(1, holders))


def _terms(book: BidBook, notice: AuctionAnnounced) -> Terms:
    """An auction's minimum price and credit terms. A change counts only if bidders had their days of notice of it."""
    rules = book.in_force(notice.bids_open)
    days = rules.monthly_credit_notice_days if notice.kind == "monthly" else rules.long_term_credit_notice_days
    credit = book.in_force(notice.bids_open - days * DAY)
    return Terms(
        minimum_price=book.in_force(notice.bids_open - rules.minimum_price_notice_days * DAY).minimum_option_price,
        credit_method=credit.bid_credit_method,
        adder=credit.obligation_credit_adder,
        multiplier=credit.obligation_credit_multiplier,
    )
