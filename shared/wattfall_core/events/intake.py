"""What intake records besides inputs and time."""

from datetime import date
from functools import cached_property
from typing import Literal, TypeVar

from wattfall_core.events.base import Event, decode, decode_each
from wattfall_core.events.inputs.base import Input
from wattfall_core.model import Model
from wattfall_core.money import Cents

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
