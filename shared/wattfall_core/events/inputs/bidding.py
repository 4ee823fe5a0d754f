"""An auction that is run here: its notice, its bids, and the limits that bidders set themselves."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from hashlib import sha256

from wattfall_core.bids import Bids, escaped
from wattfall_core.events.inputs.base import Input, Mention, Places
from wattfall_core.events.inputs.crrs import AuctionKind
from wattfall_core.model import CounterPartyId, Instant, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.times import Month, at, local


class AuctionAnnounced(Input):
    """The notice of a CRR auction that is cleared here: its months, its bid window and its network."""

    rank = 28
    revisable = True  # intake says how far
    starts_clock = True
    is_referred_to = True
    answered_by = ("auctions",)
    key_column = "auction_id"
    sent_by = "operator"

    auction_id: str
    kind: AuctionKind
    first_month: Month
    last_month: Month
    announced: date
    bids_open: date
    bids_close: date
    network: str
    capacity_percent: int
    cancelled: bool = False

    @property
    def key(self) -> str:
        return self.auction_id

    def effective(self, opening_time: time) -> datetime:
        """From midnight, since its bids may open on the same day."""
        return at(self.announced)


class BiddersInput(Input):
    """What a bidder must send before bids close. On the live clock, it takes effect no sooner than it was received."""

    # When the broker appended its record, or else when Wattfall first had it. No table has this column.
    received: Instant | None = None

    def effective(self, opening_time: time) -> datetime | None:
        return self.received

    def content(self) -> bytes:
        """Without the time of receipt, so that what is sent again is still a repeat."""
        return self.__pydantic_serializer__.to_json(
            self, exclude={"source", "places", "received"}, exclude_defaults=True
        )


def received_at(instant: datetime, inputs: Iterable[Input]) -> list[Input]:
    """The inputs, with this time of receipt on those of bidders, in place of any that their sender gave."""
    return [it.model_copy(update={"received": instant}) if isinstance(it, BiddersInput) else it for it in inputs]


class PortfolioSubmitted(BiddersInput):
    """One holder's bids and offers under one name. It replaces the last of that name, and an empty one withdraws it."""

    rank = 34
    one_person_withdraws = True
    revisable = True
    answered_by = ("auctions",)
    key_column = "portfolioName"
    sent_by = "upstream"

    auction_id: str
    holder: ParticipantId
    name: str
    submitted: Instant | None = None
    bids: Bids
    places: Places

    @property
    def portfolio_id(self) -> str:
        return f"{self.auction_id}.{escaped(self.holder)}.{escaped(self.name)}"

    @property
    def version_id(self) -> str:
        return sha256(self.key.encode() + self.content()).hexdigest()[:16]

    @property
    def bid_ids(self) -> tuple[str, ...]:
        """Each bid's full id, as reports and `explain` know it."""
        portfolio_id = self.portfolio_id
        return tuple(f"{portfolio_id}.{escaped(it)}" for it in self.bids.bid_id)

    @property
    def key(self) -> str:
        """Each record is a version of its own, so one that is sent again is judged again."""
        if self.submitted:
            return f"{self.portfolio_id}~{local(self.submitted)}"
        return f"{self.portfolio_id}~{self.source.file}" if self.source.is_record else self.portfolio_id

    def effective(self, opening_time: time) -> datetime | None:
        """Its sender can date it later than it was received, but no earlier."""
        return max(filter(None, (self.submitted, self.received)), default=None)

    def mentions(self) -> Iterator[Mention]:
        yield Mention(self.holder, self.source, "accountHolder")


class BidsDrafted(Input):
    """On a desk, all the portfolios that the firm means to send to an auction elsewhere. It replaces the last."""

    rank = 34
    revisable = True

    portfolios: tuple[PortfolioSubmitted, ...]

    @property
    def key(self) -> str:
        return "drafts"


class CreditLimitChosen(BiddersInput):
    """The credit limit that a firm, or one of its account holders, sets itself (Protocols 7.5.2.3(2)).

    It is for one auction, or else the default for all.
    """

    rank = 29
    revisable = True
    key_column = "counter_party"
    sent_by = "upstream"
    to_undo = "put it back with a blank limit"

    auction_id: str = ""
    counter_party: CounterPartyId
    credit_limit: Cents | None = None
    participant_id: ParticipantId = ""  # blank for the whole firm's limit

    @property
    def key(self) -> str:
        holder = self.participant_id and f"holder {self.participant_id}"
        return f"{self.auction_id} {self.counter_party} {holder}".strip()

    def figures(self) -> object:
        return self.credit_limit
