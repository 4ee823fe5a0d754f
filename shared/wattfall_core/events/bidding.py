"""The course of an auction that is run here, from its notice to its results, and the DAM's credit limits."""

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
    """Why a portfolio or a bid was refused: the code of the check that it failed, and a message."""

    check: Check
    text: str


class AllowanceSet(Event):
    """Each holder's even share of the auction's limit on bids (Protocols 7.5.2(2)). It recurs if the dates move."""

    auction_id: str
    allowance: int
    bids_open: date
    bids_close: date


class BiddingOpened(Event):
    """An auction's bid window opened, on these terms."""

    auction_id: str
    terms: Terms


class PortfolioDecided(Event):
    """A portfolio of bids was taken whole, or refused whole: for itself (`refusal`) or for some bids (`faults`)."""

    key: str  # of its input
    refusal: Refusal | None = None
    faults: dict[int, Refusal] = {}

    @property
    def is_taken(self) -> bool:
        return not (self.refusal or self.faults)


class BidLimitExceeded(Event):
    """An auction has more bids than its limit. Holders have until `deadline` to come within their allowance."""

    auction_id: str
    count: int
    limit: int
    allowance: int
    deadline: date


class BiddingClosed(Event):
    """An auction's bid window closed."""

    auction_id: str
    left_out: dict[ParticipantId, Refusal] = {}  # the holders that lose all their bids


class BidsEntered(Event):
    """The bids that go into clearing, each under its full id. Offers of CRRs that are no longer owned are left out."""

    auction_id: str
    terms: Terms
    bids: Bids
    left_out: dict[str, Refusal] = {}


class Lock(Model):
    """A firm's limit in an auction, and the `amount` of its credit that is set aside (Protocols 16.11.4.6.1)."""

    credit: Cents  # its ACLC, or nothing if it is barred
    other_locks: Cents = 0
    chosen: Cents | None = None
    limit: Cents
    screening: Cents | None = None  # None for a firm that is not screened, and so locks nothing
    amount: Cents


class CreditLocked(Event):
    """All of an auction's locks, in place of any that it had. With none, they have ended."""

    auction_id: str
    locks: dict[CounterPartyId, Lock] = {}


class AuctionCreditSet(Event):
    """Each firm's credit for an auction, and what each bid takes of it (Protocols 7.5.5.3(1)(a))."""

    auction_id: str
    available: dict[CounterPartyId, Cents]
    chosen: dict[CounterPartyId, Cents] = {}
    barred: tuple[CounterPartyId, ...] = ()  # in default, terminated, or with a missed call
    requirement: tuple[Price, ...]  # beside the bids
    locks: dict[CounterPartyId, Lock] = {}  # of the firms that were screened
    holder_limits: dict[ParticipantId, Cents] = {}
    holder_screening: dict[ParticipantId, Cents] = {}  # of those holders, where their firm was screened


class AuctionCleared(Event):
    """An auction was cleared, with these awards and prices. The solver's answer is recorded, so no replay solves."""

    auction_id: str
    kind: AuctionKind
    completed: date
    minimum_price: Price
    clearing: Clearing
    awards: Awards
    won_by: tuple[int, ...]  # each award's bid
    options_bid: dict[Month, dict[ParticipantId, Energy]] = {}

    def option_bids(self) -> Iterator[OptionsBid]:
        """The MWh of options that each holder bid for, as the inputs that an auction run elsewhere would give."""
        source = Source(file=f"the bids of {self.auction_id}")
        for month, holders in self.options_bid.items():
            for holder, energy in holders.items():
                yield OptionsBid(
                    source=source, auction_id=self.auction_id, participant_id=holder, month=month, energy=energy
                )


class ResultsPosted(Event):
    """An auction's results were made public, with its counts of bids and awards. That ends the auction."""

    auction_id: str
    bids: int
    awards: int
    revenue: Cents  # at the clearing prices, since a total of the prices bid might give one away


class DamLimitSet(Event):
    """The credit that a firm's QSEs share in the DAM for an operating day. A later one for that day replaces it."""

    counter_party: CounterPartyId
    operating_day: date
    limit: Cents
    barred: bool = False  # in default, terminated, or with a missed call, so that it has none
    as_of: date  # the day of the figures below
    acld: Cents
    remainder_collateral: Cents
    tpes: Cents
    tpea: Cents
