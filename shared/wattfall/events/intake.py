"""What intake records besides inputs and time."""

from datetime import date
from typing import Literal

from wattfall.events.base import Event
from wattfall.model import Model
from wattfall.money import Cents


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
