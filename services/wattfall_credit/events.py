"""Credit's own inputs: those behind Total Potential Exposure (Protocols 16.11.4), and what stands in for nodal prices.

Each can be corrected under its key.
"""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Annotated, Literal

from wattfall_core.calendars import Block
from wattfall_core.events.inputs.base import Input, Mention, Places
from wattfall_core.model import CounterPartyId, Model, ParticipantId, Point
from wattfall_core.money import Cents, Energy, Price
from wattfall_core.times import DAY, Month, at

RATIO_PLACES = 6
Ratio = Annotated[int, RATIO_PLACES]  # in millionths

Represents = Literal["load", "generation", "both", "neither"]
EnergyMarket = Literal["dam", "rtm"]
StatementRun = Literal["initial", "final", "true_up"]
VolumeItem = Literal[
    "load", "generation", "net_sale", "net_purchase", "dam_offer", "dam_bid", "dam_ptp", "dam_ancillary"
]
Figure = Literal[
    "fce", "pul", "card", "ile", "crr_trades", "acl_locked", "tpea_adjustment", "tpes_adjustment", "enforcement_level"
]


class AddersPublished(Input):
    """The adders and EACPs that ERCOT published on a day for one month of an auction, as columns.

    A later one under the same key replaces the figures that it gives, and leaves the others.
    """

    rank = 11
    revisable = True
    one_person_withdraws = True
    sent_by = "upstream"

    day: date
    month: Month
    auction: str = ""  # with `order`, as in `AuctionName`; blank if the file's name does not say
    order: int = 0
    points: tuple[Point, ...]
    sources: tuple[int, ...]  # places in `points`
    sinks: tuple[int, ...]
    blocks: tuple[int, ...]  # places in BLOCKS
    adders: tuple[Price | None, ...]
    eacps: tuple[Price | None, ...]

    @property
    def key(self) -> str:
        return f"{self.day} {self.month} {self.auction}".rstrip()

    def effective(self, opening_time: time) -> datetime:
        return at(self.day)


class PointsPriced(Input):
    """The shadow prices that an auction which was run elsewhere gave the settlement points for one month."""

    rank = 32
    revisable = True

    auction: str  # with `order`, as in `AuctionName`; the file's name if that gives no auction
    order: int
    month: Month
    points: tuple[Point, ...]
    prices: dict[Block, tuple[Price | None, ...]]  # of each of `points`

    @property
    def key(self) -> str:
        return f"{self.month} {self.auction}"


class LoadZonesListed(Input):
    """The load zone of each of some resource nodes, which is the node's last proxy. A later list leaves other nodes."""

    rank = 3
    revisable = True
    sent_by = "upstream"

    zones: dict[Point, Point]

    @property
    def key(self) -> str:
        return "load zones"


class CreditProfiled(Input):
    """What a firm's QSEs represent, and the estimates on which it was admitted."""

    rank = 5
    revisable = True
    key_column = "counter_party"
    sent_by = "operator"

    counter_party: CounterPartyId
    represents: Represents
    commenced: date
    esi_ids: int = 0
    nucadj: Ratio = 0
    daily_load: Energy | None = None
    rtefl: Ratio = 0
    daily_generation: Energy | None = None
    rtefg: Ratio = 0

    @property
    def key(self) -> str:
        return self.counter_party

    @property
    def has_load(self) -> bool:
        return self.represents in ("load", "both")

    @property
    def has_generation(self) -> bool:
        return self.represents in ("generation", "both")


class StatementIssued(Input):
    """The total of a participant's settlement statement. That of a final or a true-up is the change that it bills."""

    rank = 55
    revisable = True
    starts_clock = True
    key_column = "operating_day"
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    operating_day: date
    participant_id: ParticipantId
    market: EnergyMarket
    run: StatementRun
    issued: date
    amount: Cents

    @property
    def key(self) -> str:
        return f"{self.operating_day} {self.participant_id} {self.market} {self.run}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.issued, opening_time)

    def figures(self) -> object:
        return self.amount


class LiabilityEstimated(Input):
    """What a participant's day will come to, before it has a statement: its RTL or its DAL."""

    rank = 55
    revisable = True
    starts_clock = True
    one_person_withdraws = True
    key_column = "operating_day"
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    operating_day: date
    participant_id: ParticipantId
    market: EnergyMarket
    estimate: Cents

    @property
    def key(self) -> str:
        return f"{self.operating_day} {self.participant_id} {self.market}"

    def effective(self, opening_time: time) -> datetime:
        """The day-ahead market clears on the day before."""
        return at(self.operating_day - DAY if self.market == "dam" else self.operating_day, opening_time)

    def figures(self) -> object:
        return self.estimate


class InvoicePart(Model):
    """What was paid on one day, or is still unpaid."""

    billed: Cents
    paid: date | None = None


class FirmInvoiceListed(Input):
    """An invoice that is collected elsewhere, and is known here only for the firm's exposure."""

    rank = 55
    revisable = True
    starts_clock = True
    key_column = "invoice_number"
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    invoice_number: str
    participant_id: ParticipantId
    issued: date
    parts: tuple[InvoicePart, ...]

    @property
    def key(self) -> str:
        return self.invoice_number

    def effective(self, opening_time: time) -> datetime:
        return at(self.issued, opening_time)

    def figures(self) -> object:
        return sum(it.billed for it in self.parts)


class VolumePriced(Input):
    """One of the volumes of Minimum Current Exposure, with its price or spread."""

    rank = 55
    revisable = True
    one_person_withdraws = True
    key_column = "location"
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    operating_day: date
    counter_party: CounterPartyId
    item: VolumeItem
    location: str = ""
    energy: Energy
    price: Price

    @property
    def key(self) -> str:
        return f"{self.operating_day} {self.counter_party} {self.item} {self.location}".rstrip()

    def effective(self, opening_time: time) -> datetime:
        return at(self.operating_day, opening_time)

    def figures(self) -> object:
        return self.energy


class Expected(Model):
    """What a firm expects of an operating day, for one participant and place. None is what it leaves open."""

    operating_day: date
    participant_id: ParticipantId = ""
    location: str = ""
    dam_price: Price | None = None
    rt_price: Price | None = None
    off_peak_price: Price | None = None
    volumes: dict[VolumeItem, Energy] = {}
    dam_amount: Cents | None = None
    rtm_amount: Cents | None = None
    final_amount: Cents | None = None
    true_up_amount: Cents | None = None
    rfaf: Ratio | None = None
    dfaf: Ratio | None = None
    rtaep: Price | None = None


class DaysExpected(Input):
    """A firm's own view of the days to come. It moves no figure of the books, and replaces the last one whole."""

    rank = 56
    revisable = True

    rows: tuple[Expected, ...]
    places: Places

    @property
    def key(self) -> str:
        return "expected days"

    def mentions(self) -> Iterator[Mention]:
        named = self.places.mentions(tuple(it.participant_id for it in self.rows), "participant_id")
        return (it for it in named if it.participant_id)


class FactorsPublished(Input):
    """A day's forward adjustment factors, and the mean real-time price. What is left out stays as it was."""

    rank = 12
    revisable = True
    one_person_withdraws = True
    key_column = "date"
    sent_by = "upstream"
    to_undo = "put it back with its factors blank"

    day: date
    rfaf: Ratio | None = None
    dfaf: Ratio | None = None
    rtaep: Price | None = None
    m1a: int | None = None  # replaces the computed one, on this day only

    @property
    def key(self) -> str:
        return self.day.isoformat()

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)

    def figures(self) -> object:
        return self.rfaf, self.dfaf, self.rtaep, self.m1a


class FigureStated(Input):
    """A figure that the operator gives in place of a computed one. The latest date stands."""

    rank = 55
    revisable = True
    starts_clock = True
    key_column = "date"
    sent_by = "operator"
    to_undo = "put it back with the right figure"

    day: date
    counter_party: CounterPartyId
    figure: Figure
    stated: Cents  # an enforcement level is in hundredths too

    @property
    def key(self) -> str:
        return f"{self.day} {self.counter_party} {self.figure}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)

    def figures(self) -> object:
        return self.stated
