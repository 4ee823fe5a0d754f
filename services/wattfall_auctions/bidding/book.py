"""The auctions that are run here, and the portfolios in each."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime

from wattfall_core.bids import Terms
from wattfall_core.events.base import decode_each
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


@dataclass
class Auction:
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
        counts = Counter[ParticipantId]()
        for portfolio in self.portfolios.values():
            counts[portfolio.holder] += len(portfolio.bids.bid_id)
        return counts

    def forget_bids(self) -> None:
        self.portfolios, self.latest, self.entered = {}, {}, None


class BidBook(State):
    def __init__(self, market: Market) -> None:
        self._market = market
        self.auctions: dict[str, Auction] = {}
        self.undecided: dict[str, PortfolioSubmitted] = {}
        self._missed_close = date.min  # the last day on which the job that closes bids was held
        self._held_in_time: set[str] = set()  # portfolios that came before their close, and are held after a failure
        self._adopted: list[tuple[date, RulesAdopted]] = []

    def running(self) -> list[Auction]:
        return [self.auctions[it] for it in sorted(self._market.closing)]

    def is_late(self, portfolio: PortfolioSubmitted) -> bool:
        """The deadline stands although a failure has put off the close."""
        closing = self._market.closing.get(portfolio.auction_id, date.max)
        return closing <= self._missed_close and portfolio.key not in self._held_in_time

    def in_force(self, day: date) -> Parameters:
        """As they were known on that day, so that no later edit can take back a notice."""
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
