"""Intake owns the ids of inputs and the market clock. It opens every turn.

Consumes its own events. Emits TurnOpened, then either JobDue or the inputs of that instant.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from wattfall.events.base import Event
from wattfall.events.inputs import Input
from wattfall.service import Opener
from wattfall.state import State
from wattfall_intake.clock import turns
from wattfall_intake.register import Register
from wattfall_intake.screening import screen


class Intake(Opener):
    name = "intake"

    def __init__(self) -> None:
        super().__init__()
        self.register = Register(self.changes)

    def states(self) -> Sequence[State]:
        return (self.register,)

    def screen(self, inputs: Iterable[Input]) -> list[Input]:
        return screen(list(inputs), self.register, self.market)

    def turns(self, inputs: Iterable[Input], until: datetime) -> Iterator[list[Event]]:
        return turns(list(inputs), until, self.market)
