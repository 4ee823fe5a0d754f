"""The course of an auction that is run here, from its notice to its results."""

from collections.abc import Iterator
from datetime import date
from typing import Literal

from wattfall_core.bids import Bids, Clearing, Terms
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.crrs import AuctionKind, Awards, OptionsBid
from wattfall_core.model import CounterPartyId, Model, ParticipantId
from wattfall_core.money import Cents, Energy, Price
from wattfall_core.times import Month

Check = Literal[
    "bid_window",
    "superseded",
    "not_account_holder",
    "holders_per_counter_party",
    "bids_per_holder",
    "over_allowance",
    "minimum_price",
    "outside_term",
    "unknown_point",
    "not_owned",
    "frozen",
]


class Refusal(Model):
    check: Check
    text: str


class AllowanceSet(Event):
    """Each holder's even share of the auction-wide limit (Protocols 7.5.2(2)). It is told again if the dates move."""

    auction_id: str
    allowance: int
    bids_open: date
    bids_close: date


class BiddingOpened(Event):
    auction_id: str
    terms: Terms


class PortfolioDecided(Event):
    """A portfolio is taken whole, unless it is refused as a whole or for some of its bids."""

    key: str  # of its input
    refusal: Refusal | None = None
    faults: dict[int, Refusal] = {}

    @property
    def is_taken(self) -> bool:
        return not (self.refusal or self.faults)


class BidLimitExceeded(Event):
    auction_id: str
    count: int
    limit: int
    allowance: int
    deadline: date


class BiddingClosed(Event):
    auction_id: str
    left_out: dict[ParticipantId, Refusal] = {}  # the holders that lose all their bids


class BidsEntered(Event):
    """What goes into clearing, each bid under its full id. A portfolio's offers that are no longer owned stay out."""

    auction_id: str
    terms: Terms
    bids: Bids
    left_out: dict[str, Refusal] = {}


class AuctionCreditSet(Event):
    """Credit's answer to BidsEntered (Protocols 7.5.5.3(1)(a))."""

    auction_id: str
    available: dict[CounterPartyId, Cents]
    chosen: dict[CounterPartyId, Cents] = {}
    barred: tuple[CounterPartyId, ...] = ()  # in default, or with a missed call
    requirement: tuple[Price, ...]  # beside the bids


class AuctionCleared(Event):
    """The solver's answer is a recorded fact, so no replay solves again."""

    auction_id: str
    kind: AuctionKind
    completed: date
    minimum_price: Price
    clearing: Clearing
    awards: Awards
    won_by: tuple[int, ...]  # each award's bid
    options_bid: dict[Month, dict[ParticipantId, Energy]] = {}

    def option_bids(self) -> Iterator[OptionsBid]:
        """As an auction that is run elsewhere would give them."""
        source = Source(file=f"the bids of {self.auction_id}")
        for month, holders in self.options_bid.items():
            for holder, energy in holders.items():
                yield OptionsBid(
                    source=source, auction_id=self.auction_id, participant_id=holder, month=month, energy=energy
                )


class ResultsPosted(Event):
    auction_id: str
    bids: int
    awards: int
    revenue: Cents  # at the clearing prices, since a total of the prices bid might give one away
