"""A firm's standing with the operator, which payments records and other services follow (Protocols 16.11.6)."""

from datetime import date
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.model import CounterPartyId
from wattfall_core.state import FlatState, applies

# `terminated` is by the operator's decision, and `left` by the firm's own wish. Either ends in `closed_out`.
Standing = Literal["good", "breach", "default", "terminated", "left", "closed_out"]
ENDED: tuple[Standing, ...] = ("terminated", "left", "closed_out")


class StandingChanged(Event):
    """All of a firm's standing, as it now is. A firm that has had no such event is in good standing."""

    counter_party: CounterPartyId
    standing: Standing = "good"
    level: int = 0  # of enforcement: 1 to 3, or 0 for none
    ended: date | None = None  # the day on which it was terminated or left
    revoked: bool = False  # it was terminated, and did not leave by its own wish. This stays after its close-out


_GOOD = StandingChanged(counter_party="")


class Standings(FlatState):
    """Each firm's standing and enforcement level. Any service may list it among its states."""

    def __init__(self) -> None:
        self.firms: dict[CounterPartyId, StandingChanged] = {}

    def __getitem__(self, firm: CounterPartyId) -> StandingChanged:
        return self.firms.get(firm, _GOOD)

    def is_good(self, firm: CounterPartyId) -> bool:
        """Whether it is in the market, with no breach that it has yet to cure."""
        return self[firm].standing == "good"

    def has_ended(self, firm: CounterPartyId) -> bool:
        """Whether it was terminated or has left. It then has no credit, and may not bid."""
        return self[firm].standing in ENDED

    def is_revoked(self, firm: CounterPartyId) -> bool:
        """Whether the operator terminated it, as opposed to its leaving by its own wish."""
        return self[firm].revoked

    @applies
    def _changed(self, event: StandingChanged) -> None:
        self.firms[event.counter_party] = event
