"""The returns of security that a what-if takes as made, where the controls would hold them for a decision."""

from collections.abc import Iterable

from wattfall_core.events.controls import SecurityReturnHeld
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.state import State, applies


class HeldReturns(State):
    """Those that the real books held. A replay from the start has the controls on throughout, and would hold all."""

    def __init__(self) -> None:
        self.ids: set[str] = set()

    @applies
    def _held(self, event: SecurityReturnHeld) -> None:
        self.ids.add(event.request.security_id)


def returns_in(inputs: Iterable[Input]) -> set[str]:
    return {it.security_id for it in inputs if isinstance(it, SecurityPosted) and it.amount < 0}
