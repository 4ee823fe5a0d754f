"""What the controls record: changes that a second person has confirmed, and the check before security is returned."""

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.cash import SecurityForm, SecurityPosted
from wattfall_core.events.inputs.market import ControlsSet, OperatorDescribed, ParticipantRegistered, ScenarioSet
from wattfall_core.events.payments import SECURITY_FORMS
from wattfall_core.events.securitization import EscrowPosted
from wattfall_core.model import CounterPartyId, Model
from wattfall_core.money import Cents

GuardedRecord = ParticipantRegistered | OperatorDescribed | ControlsSet | ScenarioSet


class ChangeConfirmed(Event):
    """A second person confirmed a change of master data, which is now in force. Just one of the four is given."""

    change_id: str
    participant: ParticipantRegistered | None = None
    operator: OperatorDescribed | None = None
    controls: ControlsSet | None = None
    scenario: ScenarioSet | None = None

    @property
    def records(self) -> list[GuardedRecord]:
        return [it for it in (self.participant, self.operator, self.controls, self.scenario) if it]


class SecurityReturnHeld(Event):
    """A return of security (a negative row) waits for an operator's decision."""

    request: SecurityPosted
    escrow: EscrowPosted | None = None  # the row that `request` stands for, if the letter of credit is in escrow


class CoverRequested(Event):
    """A return of security has been approved, and payments asks what the firm's security must cover."""

    decision_id: str
    counter_party: CounterPartyId
    routine: bool = False  # no decision waits: it asks whether a call has been met, and `decision_id` names the check


class CoverCheckDue(Input):
    """Intake's answer to CoverRequested: a turn of its own, so that no other input waits for credit with it."""

    rank = 72
    answered_by = ("credit", "payments")

    decision_id: str
    counter_party: CounterPartyId
    routine: bool = False

    @property
    def key(self) -> str:
        return self.decision_id


class Cover(Model):
    """An amount of security that a return must leave, and the forms that count towards it."""

    amount: Cents
    forms: tuple[SecurityForm, ...] = SECURITY_FORMS


class CoverAssessed(Event):
    """Credit's answer to CoverCheckDue: the exposure and the calls that a firm's security must cover."""

    decision_id: str
    exposure: Cents
    covers: tuple[Cover, ...] = ()  # what must stay besides: in certain forms, or after termination
    called: Cents = 0  # what its calls still ask for
    incomplete: bool = False  # whether its exposure lacks prices
