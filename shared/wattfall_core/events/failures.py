"""Turns that a service could not answer."""

from wattfall_core.events.base import Event, decode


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
    """Its figures are current again."""

    service: str


class InputsHeld(Event):
    """Inputs whose time has come, and that depend on one whose turn failed. Each is kept as a line."""

    inputs: tuple[str, ...]

    def decoded(self) -> list[Event]:
        return [decode(it.encode()) for it in self.inputs]
