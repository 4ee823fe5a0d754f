"""The audit's record of source documents: the inputs and decisions on which money may move."""

from collections import defaultdict
from datetime import date

from wattfall_core.bank_text import squashed
from wattfall_core.events.balancing import AccountShared
from wattfall_core.events.billing import CycleInvoiced, Invoice
from wattfall_core.events.controls import ChangeConfirmed, CoverAssessed, GuardedRecord
from wattfall_core.events.credit import CallsReported
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported, ReceiptReturned, SecurityPosted
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall_core.events.inputs.defaults import DefaultCarriedOver
from wattfall_core.events.inputs.market import ControlsSet, OperatorDescribed, ParticipantRegistered, ScenarioSet
from wattfall_core.events.standing import StandingChanged
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.model import CycleId, InvoiceId
from wattfall_core.state import State, applies
from wattfall_core.times import day_of


class SourceDocuments(State):
    """What has been sent in or decided, and has yet to be booked or carried out."""

    def __init__(self) -> None:
        self.issued: dict[InvoiceId, tuple[str, int]] = {}  # and in no cycle yet
        self.batches: dict[str, dict[str, int]] = {}  # what each version of a day's statements bills; likewise
        self.stated: dict[tuple[date, str], tuple[int, dict[str, int]]] = {}  # a day's latest version, and its totals
        self.reported: dict[str, ReceiptReported] = {}  # and not booked yet
        self.posted: dict[str, SecurityPosted] = {}  # likewise
        self.firms: dict[str, str] = defaultdict(str)  # each participant's counter-party
        self.scenario_pays = False
        self.today = date.min
        self.entered: dict[str, DecisionEntered] = {}  # and not carried out yet
        self.approvers: dict[str, str] = {}
        self.decided: DecisionEntered | None = None  # the last one that was carried out in this turn
        self.returned: set[str] = set()
        self.carried_over: dict[CycleId, DefaultCarriedOver] = {}
        self.account_runs: dict[str, list[AccountShared]] = {}  # each month's last two
        self.frozen: set[str] = set()
        self.standings: dict[str, StandingChanged] = {}
        self.has_met_calls: set[str] = set()  # as credit has reported in this turn
        self.is_controlled = self._has_started = False
        self.sent: dict[tuple[type, str], GuardedRecord] = {}  # the latest of each, in force or not
        self.accounts: dict[str, tuple[str, str]] = {}  # in force, by participant; the operator's has no name
        self.cover: dict[str, CoverAssessed] = {}  # credit's figures of this turn, by decision

    @applies
    def _issued(self, event: InvoiceSubmitted | CycleInvoiced) -> None:
        invoices: tuple[Invoice | InvoiceSubmitted, ...] = (
            event.cycle.invoices if isinstance(event, CycleInvoiced) else (event,)
        )
        self.issued.update((it.invoice_id, (it.participant_id, it.amount)) for it in invoices)

    @applies
    def _stated(self, event: StatementsIssued) -> None:
        self.batches[event.batch] = event.net_amounts()
        totals = {party: sum(lines.values()) for party, lines in event.amounts.items()}
        self.stated[event.operating_day, event.market] = event.number, totals

    @applies
    def _reported(self, event: ReceiptReported) -> None:
        self.reported[event.receipt_id] = event

    @applies
    def _sent(self, event: GuardedRecord) -> None:
        is_new = isinstance(event, ParticipantRegistered) and event.participant_id not in self.accounts
        stops_scenario = isinstance(event, ScenarioSet) and not event.pay_on_time
        self.sent[type(event), event.key] = event
        if is_new or stops_scenario or not (self.is_controlled and self._has_started):
            self._put_in_force(event)

    @applies
    def _confirmed(self, event: ChangeConfirmed) -> None:
        for record in event.records:
            self._put_in_force(record)

    def _put_in_force(self, record: GuardedRecord) -> None:
        if isinstance(record, ControlsSet):
            self.is_controlled = record.enabled
        elif isinstance(record, ScenarioSet):
            self.scenario_pays = record.pay_on_time
        elif isinstance(record, OperatorDescribed):
            self.accounts[""] = squashed(record.routing_number), squashed(record.account_number)
        else:
            routing, number = (squashed(record.bank_details.get(it, "")) for it in ("routing_number", "account_number"))
            self.firms[record.key], self.accounts[record.key] = record.counter_party, (routing, number)

    @applies
    def _job_due(self, event: JobDue) -> None:
        self._has_started = True

    @applies
    def _cover_assessed(self, event: CoverAssessed) -> None:
        self.cover[event.decision_id] = event

    @applies
    def _calls_reported(self, event: CallsReported) -> None:
        self.has_met_calls.update(() if event.calls else [event.counter_party])

    @applies
    def _standing_changed(self, event: StandingChanged) -> None:
        self.standings[event.counter_party] = event

    @applies
    def _posted(self, event: SecurityPosted) -> None:
        self.posted[event.security_id] = event

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self.today, self.decided, self.cover = day_of(event.time), None, {}
        self.has_met_calls.clear()

    @applies
    def _return_reported(self, event: ReceiptReturned) -> None:
        self.returned.add(event.receipt_id)

    @applies
    def _carried_over(self, event: DefaultCarriedOver) -> None:
        self.carried_over[f"{event.key}-opening"] = event

    @applies
    def _account_shared(self, event: AccountShared) -> None:
        self.account_runs[event.month] = [*self.account_runs.get(event.month, [])[-1:], event]

    @applies
    def _entered(self, event: DecisionEntered) -> None:
        self.entered[event.decision_id] = event

    @applies
    def _approved(self, event: DecisionApproved) -> None:
        if not event.rejected:
            self.approvers[event.decision_id] = event.approved_by

    @applies
    def _carried_out(self, event: DecisionCarriedOut) -> None:
        decision = self.decided = event.decision
        self.entered.pop(decision.decision_id, None)
        if (decision.action, decision.target) == ("correct", "invoices") and decision.subject in self.issued:
            self.issued[decision.subject] = self.issued[decision.subject][0], decision.amount or 0
        if decision.action in ("freeze", "unfreeze"):
            (self.frozen.add if decision.action == "freeze" else self.frozen.discard)(decision.subject)
