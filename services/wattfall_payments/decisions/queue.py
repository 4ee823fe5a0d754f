"""The decisions that wait, and the state that is needed to judge them."""

from wattfall_core.alerts import Alerts
from wattfall_core.archive import Archive
from wattfall_core.events.alerts import AlertCleared, AlertRaised
from wattfall_core.events.billing import EnergyKind
from wattfall_core.events.controls import CoverAssessed, CoverRequested
from wattfall_core.events.decisions import DecisionCarriedOut, DecisionRefused
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall_core.events.payments import PaymentsApplied
from wattfall_core.events.turns import TurnOpened
from wattfall_core.model import InvoiceId
from wattfall_core.money import Cents
from wattfall_core.state import Changes, State, applies
from wattfall_payments.bank import Bank
from wattfall_payments.books import Books
from wattfall_payments.decisions.disputes import OpenDisputes
from wattfall_payments.decisions.master_data import MasterData
from wattfall_payments.decisions.refunds import Overpayments, SecurityReturns
from wattfall_payments.enforcement.records import Enforcement
from wattfall_payments.reversals import RecentReceipts


class DecisionQueue(State):
    """Decisions from their entry to their outcome. An action reaches the books and the bank through it."""

    def __init__(self, books: Books, recent: RecentReceipts, bank: Bank, alerts: Alerts, changes: Changes) -> None:
        self.books, self.recent, self.bank, self.alerts = books, recent, bank, alerts
        self.master_data, self.security_returns = MasterData(books.market, changes), SecurityReturns(books, changes)
        self.overpayments = Overpayments(books, recent)
        self.disputes = OpenDisputes(books.market, books.standings)
        self.enforcement = Enforcement(books)
        self.cover: dict[str, CoverAssessed | None] = {}  # by approved return of security; None until credit answers
        self._just_entered: list[str] = []
        self._entered: dict[str, DecisionEntered] = {}
        self._approvals: dict[str, DecisionApproved] = {}
        self.upstream: Archive[InvoiceId, tuple[EnergyKind, Cents]] = Archive(per_block=1024)  # as last corrected
        self.written_off: set[InvoiceId] = set()  # in whole or in part, by upstream's ids too
        self.open_alerts: set[tuple[str, str]] = set()

    def parts(self) -> tuple[State, ...]:
        return self.master_data, self.security_returns, self.overpayments, self.disputes

    def answered(self) -> list[tuple[DecisionEntered, DecisionApproved]]:
        """The decisions that have their second person's answer, and do not wait for credit."""
        ready = (it for it in self._approvals if it in self._entered and self.cover.get(it, True))
        return [(self._entered[it], self._approvals[it]) for it in ready]

    def just_entered(self) -> list[DecisionEntered]:
        """The decisions that were entered in this turn, and wait for their second person."""
        return [self._entered[it] for it in self._just_entered if it in self._entered and it not in self._approvals]

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self._just_entered = []

    @applies
    def _cover_requested(self, event: CoverRequested) -> None:
        if not event.routine:
            self.cover[event.decision_id] = None

    @applies
    def _cover_assessed(self, event: CoverAssessed) -> None:
        if event.decision_id in self.cover:
            self.cover[event.decision_id] = event

    @applies
    def _decision_entered(self, event: DecisionEntered) -> None:
        self._entered[event.decision_id] = event
        self._just_entered.append(event.decision_id)

    @applies
    def _decision_approved(self, event: DecisionApproved) -> None:
        self._approvals[event.decision_id] = event

    @applies
    def _refused(self, event: DecisionRefused) -> None:
        self._close(event.decision_id)

    @applies
    def _carried_out(self, event: DecisionCarriedOut) -> None:
        decision = event.decision
        self._close(decision.decision_id)
        if (decision.action, decision.target) == ("correct", "invoices"):
            self.upstream[decision.subject] = self.upstream[decision.subject][0], decision.amount or 0
        if decision.action == "acknowledge":
            self.open_alerts.discard((decision.target, decision.subject))

    def _close(self, decision_id: str) -> None:
        del self._entered[decision_id]
        self._approvals.pop(decision_id, None)
        self.cover.pop(decision_id, None)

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
