"""The choice to go on without a service that is down or slow. It rests on timing, so it is recorded as an input."""

from typing import ClassVar, Self

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.model import Model


class Absence(Model):
    """What the two inputs share. It is no event itself."""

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
    """It did not answer in time, and nothing waits for it until it has returned."""


class ServiceReturned(Absence, Input):
    """It has caught up, and takes part again from this turn on."""
