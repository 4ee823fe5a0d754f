"""The decisions that wait, and what is needed to judge them."""

from wattfall.alerts import Alerts
from wattfall.archive import Archive
from wattfall.events.alerts import AlertCleared, AlertRaised
from wattfall.events.billing import EnergyKind
from wattfall.events.decisions import DecisionCarriedOut, DecisionRefused
from wattfall.events.inputs.cash import InvoiceSubmitted
from wattfall.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall.events.payments import PaymentsApplied
from wattfall.model import InvoiceId
from wattfall.money import Cents
from wattfall.state import State, applies
from wattfall_payments.bank import Bank
from wattfall_payments.books import Books
from wattfall_payments.trails import Trails


class Desk(State):
    def __init__(self, books: Books, trails: Trails, bank: Bank, alerts: Alerts) -> None:
        self.books, self.trails, self.bank, self.alerts = books, trails, bank, alerts
        self._entered: dict[str, DecisionEntered] = {}
        self._approvals: dict[str, DecisionApproved] = {}
        self.upstream: Archive[InvoiceId, tuple[EnergyKind, Cents]] = Archive(per_block=1024)  # as last corrected
        self.written_off: set[InvoiceId] = set()  # in whole or in part, by upstream's ids too
        self.open_alerts: set[tuple[str, str]] = set()

    def answered(self) -> list[tuple[DecisionEntered, DecisionApproved]]:
        return [(self._entered[it], approval) for it, approval in self._approvals.items() if it in self._entered]

    @applies
    def _decision_entered(self, event: DecisionEntered) -> None:
        self._entered[event.decision_id] = event

    @applies
    def _decision_approved(self, event: DecisionApproved) -> None:
        self._approvals[event.decision_id] = event

    @applies
    def _refused(self, event: DecisionRefused) -> None:
        del self._entered[event.decision_id], self._approvals[event.decision_id]

    @applies
    def _carried_out(self, event: DecisionCarriedOut) -> None:
        decision = event.decision
        del self._entered[decision.decision_id], self._approvals[decision.decision_id]
        if (decision.action, decision.target) == ("correct", "invoices"):
            self.upstream[decision.subject] = self.upstream[decision.subject][0], decision.amount or 0
        if decision.action == "acknowledge":
            self.open_alerts.discard((decision.target, decision.subject))

    @applies
    def _submitted(self, event: InvoiceSubmitted) -> None:
        self.upstream[event.invoice_id] = event.kind, event.amount

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for lost in (it.invoice_id for it in event.payments if it.means == "write_off"):
            statements = self.books.book_of(lost).cycle.statements
            self.written_off.update([lost], (it for it in statements if self.books.billed_as(it) == lost))

    @applies
    def _raised(self, event: AlertRaised) -> None:
        self.open_alerts.add((event.kind, event.subject))

    @applies
    def _cleared(self, event: AlertCleared) -> None:
        self.open_alerts.discard((event.kind, event.subject))
