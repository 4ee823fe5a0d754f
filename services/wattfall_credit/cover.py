"""What a firm's security must cover, which payments asks before it returns any."""

from collections.abc import Mapping

from wattfall_core.events.controls import CoverAssessed, CoverCheckDue
from wattfall_core.events.credit import CallsChanged, Exposure
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies


class Cover(State):
    def __init__(self) -> None:
        self._called: dict[CounterPartyId, dict[str, Cents]] = {}  # what each live call still asks for

    def assess(self, due: CoverCheckDue, exposures: Mapping[CounterPartyId, Exposure]) -> CoverAssessed:
        own = exposures.get(due.counter_party, Exposure())
        called = sum(self._called.get(due.counter_party, {}).values())
        return CoverAssessed(
            decision_id=due.decision_id, exposure=own.exposure, called=called, incomplete=own.incomplete
        )

    @applies
    def _calls_changed(self, event: CallsChanged) -> None:
        for call in event.calls:
            own = self._called.setdefault(call.counter_party, {})
            own[call.call_id] = call.outstanding
            if call.closed:
                del own[call.call_id]
