"""The inputs and events that only balancing applies: what derates CRRs, what uses them, and how they were valued."""

from datetime import date, datetime, time
from typing import Literal, NamedTuple

from wattfall_balancing.formulas import Factor, ResourceType
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.model import Hedge, Instant, Model, ParticipantId, Point
from wattfall_core.money import Cents, Power, Price
from wattfall_core.times import DAY, at

CrrCharge = Literal["DAOBLAMT", "DAOPTAMT", "DAOBLRAMT", "DAOPTRAMT"]


class DayOfData(Input):
    """Upstream's figures for an operating day. A later input for the day adds to them, and corrects what it repeats."""

    rank = 21
    one_person_withdraws = True
    revisable = True
    sent_by = "upstream"

    day: date

    @property
    def key(self) -> str:
        return self.day.isoformat()

    def effective(self, opening_time: time) -> datetime:
        return at(self.day + DAY)


class BindingConstraint(Model):
    """What is known of a constraint in one hour of the DAM. Its name is the element's and then the contingency's."""

    hour: int  # hours elapsed since midnight
    name: str
    shadow_price: Price | None = None
    drf: Factor | None = None
    shift_factors: dict[Point, Factor] = {}


class ShadowPricesPublished(DayOfData):
    """The shadow prices of a day's binding constraints, with their deration factors where those are known."""

    constraints: tuple[BindingConstraint, ...]


class ShiftFactorsPublished(DayOfData):
    """The shift factors of a day's binding constraints."""

    constraints: tuple[BindingConstraint, ...]


class FuelPricePublished(DayOfData):
    """A day's Fuel Index Price, in dollars per MMBtu."""

    key_column = "operating_day"

    price: Price


class OutputReported(DayOfData):
    """Resources' output schedules and telemetry, as columns."""

    minute: tuple[int, ...]  # the interval's start, in minutes elapsed since midnight
    resource: tuple[str, ...]
    is_schedule: tuple[bool, ...]
    minutes: tuple[int, ...]  # its length
    power: tuple[Power, ...]


class AboutResource(Input):
    """A fact about a resource, which holds from `first_day` to `last_day` or until a later row's first."""

    rank = 21
    revisable = True
    key_column = "resource"
    sent_by = "upstream"

    resource: str
    first_day: date = date.min
    last_day: date = date.max

    @property
    def subject(self) -> str:
        """What its rows have in common, whatever their days."""
        return self.resource

    @property
    def key(self) -> str:
        return self.subject if self.first_day == date.min else f"{self.subject} from {self.first_day}"


class ResourceTyped(AboutResource):
    """A resource's node and type, which set the hedge value there. `hub_or_zone` says that a point is no node."""

    to_undo = "put it back with the new row's point, type and last_day"

    point: Point
    resource_type: ResourceType | Literal["hub_or_zone"]
    rmr_prices: tuple[Price, Price] | None = None  # its contract's offer at the low and the high sustained limit

    def figures(self) -> object:
        return f"{self.point} {self.resource_type}"


class RefundShareSet(AboutResource):
    """The part of a resource's output that uses an owner's CRRs with refund on one path."""

    to_undo = "put it back with a path_share of 0"

    participant_id: ParticipantId
    hedge: Hedge
    path: tuple[Point, Point]
    resource_share: Factor
    path_share: Factor

    @property
    def subject(self) -> str:
        return " ".join((self.participant_id, self.hedge, *self.path, self.resource))

    def figures(self) -> object:
        return self.resource_share * self.path_share


Determinant = ShadowPricesPublished | ShiftFactorsPublished | FuelPricePublished | OutputReported
Standing = ResourceTyped | RefundShareSet


class PathLine(NamedTuple):
    """An owner's path in an hour, where it is derated or has a refund. With no `source`, it sums derated paths."""

    holder: ParticipantId
    charge_type: CrrCharge
    source: Point
    sink: Point
    power: Power
    price: Price
    target: Cents
    amount: Cents
    deration: Cents = 0
    hedge_value: Cents = 0
    hedge_prices: tuple[Price, ...] = ()  # the sink's maximum, and the source's minimum or its DAM price
    used: Power | None = None  # rounded; the amount is from the exact use
    use: str = ""  # how the use came about, in words


class ValuedHour(Model):
    """The paths of an hour that are not paid simply their target, with the constraints that derated them."""

    hour_start: Instant
    lines: tuple[PathLine, ...] = ()
    constraints: tuple[BindingConstraint, ...] = ()  # with the shift factors of those paths' points
    lacks: tuple[str, ...] = ()  # the inputs that were needed and missing, in words


class CrrsValued(Event):
    """The workings of hours that were valued path by path. The CongestionSettled that follows has their totals."""

    day: date
    hours: tuple[ValuedHour, ...]
