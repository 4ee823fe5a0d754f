"""Credit's questions to the workers, and their replies. They travel as JSON, which keeps every bit of a float.

They are private, and are never stored: a worker replies only to a credit service of its own release.
"""

from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, Price
from wattfall_core.times import Month
from wattfall_credit.incremental.bases import Share
from wattfall_credit.incremental.fce import PathContribution
from wattfall_credit.incremental.paths import Path
from wattfall_credit.valuation.interface import Caveats, MonthValue, Shortfalls

Totals = dict[CounterPartyId, tuple[Cents, Cents]]  # FCEOBL and FCEOPT


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants", defer_build=True)

    def to_bytes(self) -> bytes:
        return self.model_dump_json().encode()


class AskValues(Message):
    """Asks for every firm of the partition, in `Values`."""

    kind: Literal["values"] = "values"


class FirmValue(NamedTuple):
    totals: tuple[Cents, Cents]
    caveats: Caveats
    is_incomplete: bool
    revision: str  # another one says that its `FirmDetails` may differ


class Values(Message):
    """All of a partition's firms, so that credit can take it up whatever it has missed."""

    firms: dict[CounterPartyId, FirmValue]
    before: Totals  # of the firms that the latest pending events moved, as they were without those
    stages: dict[int, Totals]  # of the firms that each stage of those events moved, as it left them
    shortfalls: Shortfalls  # of all the worker's partitions


class AskDetails(Message):
    """Asks for what the reports and explanations show of some firms, in `Details`."""

    kind: Literal["details"] = "details"
    firms: list[CounterPartyId]


class FirmDetails(NamedTuple):
    months: list[MonthValue]
    shares: list[Share]
    largest: list[tuple[list[PathContribution], int]]  # the `LargestPaths` of its obligations, and of its options


class Details(Message):
    firms: dict[CounterPartyId, FirmDetails]


class AskHolding(Message):
    """Asks whether a firm holds any CRR, in `Holding`."""

    kind: Literal["holding"] = "holding"
    firm: CounterPartyId


class Holding(Message):
    holds_crrs: bool


class AskPrices(Message):
    """Asks for the adders and EACPs of bids' paths, in `PricesOfPaths`. Every worker knows those of all paths."""

    kind: Literal["prices"] = "prices"
    paths: list[Path]
    months: list[Month]
    in_force: bool


class PricesOfPaths(Message):
    """Each price is under its path's place in the question."""

    adders: dict[int, Price]
    eacps: dict[Month, dict[int, Price]]


Asked = AskValues | AskDetails | AskHolding | AskPrices


class Question(Message):
    asked: Annotated[Asked, Field(discriminator="kind")]
    with_pending: bool  # whether the events that credit holds back for its next assessment count
