"""Auction results, and other ways in which CRRs come to be held."""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Literal

from wattfall_core.calendars import Block
from wattfall_core.events.inputs.base import Input, Mention, Places
from wattfall_core.model import Hedge, Model, ParticipantId, Point
from wattfall_core.money import Energy, Power, Price
from wattfall_core.times import Month, at, first_day, months

AuctionKind = Literal["monthly", "long_term"]
Resource = Literal["nuclear", "coal", "combined_cycle", "gas_steam", "other"]
Product = tuple[Hedge, Point, Point, Block]  # hedge type, source, sink, block


class Awards(Model):
    """An auction's results as columns, in a fixed order whatever the file's. A sale has negative power."""

    crr_id: tuple[str, ...]
    holder: tuple[ParticipantId, ...]
    hedge: tuple[Hedge, ...]
    source: tuple[Point, ...]
    sink: tuple[Point, ...]
    block: tuple[Block, ...]
    first_month: tuple[Month, ...]
    last_month: tuple[Month, ...]
    power: tuple[Power, ...]
    price: tuple[Price, ...]


class AuctionCompleted(Input):
    """The awards of a CRR auction that was cleared elsewhere."""

    rank = 30
    key_column = "auction_id"
    starts_clock = True
    sent_by = "upstream"

    auction_id: str
    kind: AuctionKind
    completed: date
    awards: Awards
    places: Places

    @property
    def key(self) -> str:
        return self.auction_id

    def effective(self, opening_time: time) -> datetime:
        return at(self.completed, opening_time)

    def mentions(self) -> Iterator[Mention]:
        return self.places.mentions(self.awards.holder, "AccountHolder")


class Strip(Model):
    """The same MW of one product in each of a run of months."""

    hedge: Hedge
    source: Point
    sink: Point
    block: Block
    first_month: Month
    last_month: Month
    power: Power

    @classmethod
    def of(cls, product: Product, month: Month, power: Power) -> "Strip":
        hedge, source, sink, block = product
        return cls(hedge=hedge, source=source, sink=sink, block=block, first_month=month, last_month=month, power=power)

    @property
    def product(self) -> Product:
        return self.hedge, self.source, self.sink, self.block

    @property
    def months(self) -> tuple[Month, ...]:
        return months(self.first_month, self.last_month)


class PcrrAllocated(Input):
    """A pre-assigned CRR, with the clearing price of the auction that it pertains to (Protocols 7.5.6.3)."""

    rank = 31
    revisable = True  # until it is invoiced
    answered_by = ("auctions",)
    key_column = "crr_id"
    sent_by = "upstream"

    auction_id: str
    crr_id: str
    participant_id: ParticipantId
    resource: Resource
    strip: Strip
    price: Price
    with_refund: bool = False  # it costs nothing, and settles only on the MW used

    @property
    def key(self) -> str:
        return self.crr_id


class OptionsBid(Input):
    """All the options that a holder bid for in one auction and operating month, won or not (Protocols 7.7)."""

    rank = 31
    revisable = True  # until it is invoiced
    answered_by = ("auctions",)
    key_column = "participant_id"
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    auction_id: str
    participant_id: ParticipantId
    month: Month
    energy: Energy

    @property
    def key(self) -> str:
        return f"{self.auction_id} {self.month} {self.participant_id}"

    def figures(self) -> object:
        return self.energy


class Held(Model):
    """A month's CRRs as columns, in the order of their ids."""

    crr_id: tuple[str, ...]
    holder: tuple[ParticipantId, ...]
    hedge: tuple[Hedge, ...]
    source: tuple[Point, ...]
    sink: tuple[Point, ...]
    block: tuple[Block, ...]
    power: tuple[Power, ...]
    price: tuple[Price, ...]
    with_refund: tuple[str, ...] = ()  # the ids of the CRRs with refund


class HoldingsListed(Input):
    """Who held a month's CRRs when the book opened. A whole list replaces the last, and a piece only its own CRRs."""

    rank = 32
    revisable = True
    starts_clock = True
    answered_by = ("auctions",)
    key_column = "Month"
    sent_by = "upstream"

    month: Month
    is_piece: bool = False
    held: Held
    places: Places

    @property
    def key(self) -> str:
        return f"{self.month} piece" if self.is_piece else self.month

    def needed_from(self) -> datetime:
        return at(first_day(self.month))

    def mentions(self) -> Iterator[Mention]:
        return self.places.mentions(self.held.holder, "AccountHolder")


class TransferRequested(Input):
    """One account holder gives CRRs to another."""

    rank = 33
    answered_by = ("auctions",)
    key_column = "transfer_id"
    sent_by = "upstream"

    transfer_id: str
    day: date
    giver: ParticipantId
    receiver: ParticipantId
    strip: Strip

    @property
    def key(self) -> str:
        return self.transfer_id

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)

    def mentions(self) -> Iterator[Mention]:
        yield Mention(self.giver, self.source, "from")
        yield Mention(self.receiver, self.source, "to")
