"""What holds collection back, or changes who is cut: freezes, holdbacks and exemptions."""

from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.state import FlatState, applies
from wattfall_payments.events import HeldBack, HoldbackEnded


class Stays(FlatState):
    def __init__(self) -> None:
        self.frozen: set[CounterPartyId] = set()
        self.holdbacks: dict[CounterPartyId, HeldBack] = {}
        self.exempt: set[ParticipantId] = set()

    def holds_credits(self, firm: CounterPartyId) -> bool:
        """Whether what is withheld from a firm waits, rather than pay its debts."""
        return firm in self.frozen or (firm in self.holdbacks and self.holdbacks[firm].credits)

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        subject = event.decision.subject
        match event.decision.action:
            case "freeze":
                self.frozen.add(subject)
            case "unfreeze":
                self.frozen.discard(subject)
            case "exempt":
                self.exempt.add(subject)
            case "end_exemption":
                self.exempt.discard(subject)

    @applies
    def _held_back(self, event: HeldBack) -> None:
        self.holdbacks[event.counter_party] = event

    @applies
    def _ended(self, event: HoldbackEnded) -> None:
        del self.holdbacks[event.counter_party]
