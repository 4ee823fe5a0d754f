"""What enters from outside: the rows of a market's tables."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time
from typing import ClassVar, Literal, NamedTuple

from wattfall.blocks import Block
from wattfall.events.base import Event
from wattfall.model import CounterPartyId, Instant, InvoiceId, Model, ParticipantId, Point
from wattfall.money import Cents, Energy, Power, Price
from wattfall.parameters import Parameters, ParametersFrom
from wattfall.problems import Problem
from wattfall.times import DAY, Month, at, day_of, last_day, local

Role = Literal["qse", "crrah"]
SecurityForm = Literal["cash", "letter_of_credit", "surety_bond", "guarantee"]
Hedge = Literal["OBL", "OPT"]
Determinant = Literal[
    "URTMG", "URTDCIMP", "URTAML", "URTQQES", "URTQQEP", "UDAES", "UDAEP", "URTOBL",
    "UDAOPT", "UDAOBL", "UOPTS", "UOBLS", "UOPTP", "UOBLP",
]  # fmt: skip


class Source(Model):
    """Where an input came from. A file is named relative to the market folder."""

    file: str
    row: int | None = None

    def __str__(self) -> str:
        return f"{self.file}, row {self.row}" if self.row else self.file

    @property
    def is_record(self) -> bool:
        """Whether it is a record on an input topic, such as in.prices@17. Unlike a file, that never changes."""
        return re.fullmatch(r"in\.\w+@\d+", self.file) is not None

    def problem(self, cause: str, column: str | None = None) -> Problem:
        return Problem(self.file, cause, self.row, column)


class Mention(NamedTuple):
    """A cell that names a participant."""

    participant_id: ParticipantId
    source: Source
    column: str


class Input(Event):
    revisable: ClassVar[bool] = False  # whether new content under a known key is a correction, or is refused
    key_column: ClassVar[str | None] = None
    starts_clock: ClassVar[bool] = False

    source: Source

    @property
    def key(self) -> str:
        """Names the input among those of its type, so that it is taken once."""
        raise NotImplementedError

    def effective(self, opening_time: time) -> datetime | None:
        """When it takes effect. None is from the start."""
        return None

    def mentions(self) -> Iterator[Mention]:
        if participant_id := getattr(self, "participant_id", None):
            yield Mention(participant_id, self.source, "participant_id")

    def content(self) -> bytes:
        """What it says, apart from where it was written."""
        return self.__pydantic_serializer__.to_json(self, exclude={"source", "places"}, exclude_defaults=True)


class RulesAdopted(Input):
    """The market's resolved parameters and holidays. A later one governs what is decided after it."""

    revisable = True

    market: str
    rulebook: str
    periods: tuple[ParametersFrom, ...]
    sections: dict[str, str]
    bank_holidays: tuple[date, ...]
    business_holidays: tuple[date, ...]

    @property
    def key(self) -> str:
        return "rules"

    def parameters_on(self, day: date) -> Parameters:
        return next(period.parameters for period in reversed(self.periods) if period.since <= day)


class ScenarioSet(Input):
    """For studies: who pays without a receipt."""

    revisable = True

    pay_on_time: bool = False
    stops_paying: dict[CounterPartyId, date] = {}
    named_invoices: tuple[InvoiceId, ...] = ()  # those that a receipt names, whenever it comes

    @property
    def key(self) -> str:
        return "scenario"


class ParticipantRegistered(Input):
    revisable = True
    key_column = "participant_id"

    participant_id: ParticipantId
    name: str
    role: Role
    counter_party: CounterPartyId
    bank_details: dict[str, str] = {}

    @property
    def key(self) -> str:
        return self.participant_id

    def mentions(self) -> Iterator[Mention]:
        return iter(())


class PointListed(Input):
    revisable = True
    key_column = "point"

    point: Point
    zone: str = ""
    proxy: Point = ""

    @property
    def key(self) -> str:
        return self.point


class SecurityPosted(Input):
    """A negative amount is returned."""

    key_column = "amount"
    starts_clock = True

    security_id: str
    day: date
    counter_party: CounterPartyId
    form: SecurityForm
    amount: Cents

    @property
    def key(self) -> str:
        return self.security_id

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)


class InvoiceSubmitted(Input):
    """An invoice from upstream settlement. `rmr` is a positive part of a credit, `admin_fee` of a debit."""

    key_column = "invoice_id"
    starts_clock = True

    invoice_id: InvoiceId
    kind: Literal["dam", "rtm"]
    invoice_date: date
    participant_id: ParticipantId
    amount: Cents
    rmr: Cents = 0
    admin_fee: Cents = 0

    @property
    def key(self) -> str:
        return self.invoice_id

    def effective(self, opening_time: time) -> datetime:
        return at(self.invoice_date, opening_time)


class ReceiptReported(Input):
    """Money that reached the bank. A payer that the bank could not name is blank."""

    key_column = "receipt_id"
    starts_clock = True

    receipt_id: str
    received: Instant
    participant_id: ParticipantId = ""
    amount: Cents
    invoice_id: InvoiceId = ""
    method: Literal["wire", "ach"] = "wire"

    @property
    def key(self) -> str:
        return self.receipt_id

    def effective(self, opening_time: time) -> datetime:
        return self.received


class Places(Model):
    """The file and row of each line of a bulk input."""

    files: tuple[str, ...]
    file: tuple[int, ...]  # indexes into `files`
    row: tuple[int, ...]

    def source(self, line: int) -> Source:
        return Source(file=self.files[self.file[line]], row=self.row[line])

    def mentions(self, participants: tuple[ParticipantId, ...], column: str) -> Iterator[Mention]:
        """The first mention of each participant."""
        for participant_id, line in dict(zip(participants[::-1], range(len(participants))[::-1], strict=True)).items():
            yield Mention(participant_id, self.source(line), column)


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
    key_column = "auction_id"
    starts_clock = True

    auction_id: str
    kind: Literal["monthly", "long_term"]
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


class PricesPublished(Input):
    """A day's DAM prices: for each point, one per hour from midnight, and None for an hour that is missing.

    A later one for the same day corrects the hours that it gives.
    """

    revisable = True

    day: date
    prices: dict[Point, tuple[Price | None, ...]]

    @property
    def key(self) -> str:
        return self.day.isoformat()

    def effective(self, opening_time: time) -> datetime:
        return at(self.day)


class LoadMetered(Input):
    """A day's load as columns. A later one for the same day corrects the lines that it repeats."""

    revisable = True

    day: date
    run: Literal["initial", "final"] = "initial"
    minute: tuple[int, ...]  # the interval's start, in minutes elapsed since midnight
    participant: tuple[ParticipantId, ...]
    zone: tuple[str, ...]
    energy: tuple[Energy, ...]
    places: Places

    @property
    def key(self) -> str:
        return f"{self.day} {self.run}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.day + DAY)

    def mentions(self) -> Iterator[Mention]:
        return self.places.mentions(self.participant, "participant_id")


class RentReported(Input):
    key_column = "hour_start"

    hour_start: Instant
    amount: Cents

    @property
    def key(self) -> str:
        return local(self.hour_start)

    def effective(self, opening_time: time) -> datetime:
        return at(day_of(self.hour_start) + DAY)


class ActivityReported(Input):
    revisable = True
    key_column = "determinant"

    month: Month
    participant_id: ParticipantId
    determinant: Determinant
    energy: Energy

    @property
    def key(self) -> str:
        return f"{self.month} {self.participant_id} {self.determinant}"

    def effective(self, opening_time: time) -> datetime:
        return at(last_day(self.month) + DAY)
