"""Which participants are exempt from uplift or from a securitization charge (Protocols 9.19.1, 26 and 27)."""

from wattfall_core.model import ParticipantId
from wattfall_core.state import State, applies
from wattfall_core.times import Month
from wattfall_uplift.events import Exemption, ParticipantExempted


class Exemptions(State):
    def __init__(self) -> None:
        self._granted: dict[str, ParticipantExempted] = {}

    def in_month(self, month: Month, exemption: Exemption) -> set[ParticipantId]:
        """The participants whose activity of a month has this exemption."""
        return {it.participant_id for it in self._granted.values() if it.exemption == exemption and it.covers(month)}

    @applies
    def _exempted(self, event: ParticipantExempted) -> None:
        self._granted[event.key] = event
