"""The course of a turn: its time and its job, inputs that wait, and services that fail or are away."""

from datetime import date
from functools import cached_property
from typing import ClassVar, Literal, Self, TypeVar

from wattfall_core.events.base import Event, decode, decode_each
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.model import Instant, Model
from wattfall_core.money import Cents

Job = Literal[
    "day_start", "opening", "month_close", "late_fee", "uplift", "scenario", "cut_off", "call", "due", "auction"
]


class TurnOpened(Event):
    """The market's clock moved to `time`. It is the first event of every turn."""

    time: Instant


class JobDue(Event):
    """A job of the day's timetable runs in this turn."""

    day: date
    job: Job
    again: bool = False  # it was held at its time, and now runs late
    without: tuple[str, ...] = ()  # the services whose part of it is held after a failure


class ServiceSubscribed(Event):
    """The types of the events that a service consumes. It comes before its first ServiceIdle, and when they change."""

    service: str
    events: tuple[str, ...]


class ServiceIdle(Event):
    """Each of these jobs has no work for a service before the day given, unless an event that it consumes comes."""

    service: str
    until: dict[str, date]


Kind = TypeVar("Kind", bound=Input)


def _decoded(lines: tuple[str, ...]) -> list[Input]:
    return [it for line in lines if isinstance(it := decode(line.encode()), Input)]


class CycleControl(Model):
    """What a cycle that arrives in pieces must come to before it opens."""

    kind: Literal["dam", "rtm"]
    invoice_date: date
    count: int
    total: Cents


class InputsDeferred(Event):
    """Inputs that wait for their time, or for the rest of their cycle. Each is kept as its own line in an entry."""

    inputs: tuple[str, ...]
    controls: tuple[CycleControl, ...] = ()

    @cached_property
    def decoded(self) -> list[Input]:
        return _decoded(self.inputs)


class InputsWithdrawn(Event):
    """Inputs that were waiting, and that a decision took back before they had any effect. Each is kept as a line."""

    decision_id: str
    inputs: tuple[str, ...]

    @cached_property
    def decoded(self) -> list[Input]:
        return _decoded(self.inputs)

    def of(self, kind: type[Kind]) -> list[Kind]:
        return decode_each(self.inputs, kind)


class TurnFailed(Event):
    """An answerer failed, which voids the turn's job or inputs and every answer to them.

    `voided` holds the lines of the turn's opening that do not stand.
    """

    service: str
    cause: str
    voided: tuple[str, ...]

    def decoded(self) -> list[Event]:
        return [decode(it.encode()) for it in self.voided]


class FollowerFailed(Event):
    """Credit or the forecast gave no answer. The turn stands, and that service's figures are stale.

    It is asked again in the next turn, unless it is `suspended`.
    """

    service: str
    cause: str
    suspended: bool = False


class FollowerRecovered(Event):
    """Credit or the forecast answered after a failure, so its figures are current again."""

    service: str


class InputsHeld(Event):
    """Inputs whose time has come, and that depend on one whose turn failed. Each is kept as a line."""

    inputs: tuple[str, ...]

    def decoded(self) -> list[Event]:
        return [decode(it.encode()) for it in self.inputs]


class Absence(Model):
    """What ServiceExcused and ServiceReturned share. They rest on timing, so they are recorded as inputs."""

    rank: ClassVar[int] = 0

    source: Source
    service: str
    turn: int  # in which it was first missed

    @classmethod
    def of(cls, service: str, turn: int) -> Self:
        return cls(source=Source(file=f"turn {turn}"), service=service, turn=turn)

    @property
    def key(self) -> str:
        return f"{self.service} {self.turn}"


class ServiceExcused(Absence, Input):
    """Credit or the forecast did not answer in time, and nothing waits for it until it has returned."""


class ServiceReturned(Absence, Input):
    """An excused service has caught up, and takes part again from this turn on."""
