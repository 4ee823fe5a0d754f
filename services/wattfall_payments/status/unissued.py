"""Explains the invoices from upstream that the invoices report lacks: those that are netted, held or for nothing."""

from functools import partial

from wattfall_core.events.alerts import AlertRaised
from wattfall_core.events.billing import invoice_id_in
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.payments import CycleOpened
from wattfall_core.model import InvoiceId
from wattfall_core.state import Body, Changes, applies
from wattfall_core.trace import figure
from wattfall_payments.books import Books
from wattfall_payments.status.view import View

_HELD = "not issued yet: the invoices of its date sum to less than their fees, and are held until the rest come"


class UnissuedView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._submitted: dict[InvoiceId, InvoiceSubmitted] = {}  # in no cycle yet
        self._held: set[InvoiceId] = set()  # those of them that have been explained

    @applies
    def _taken(self, event: InvoiceSubmitted) -> None:
        if event.amount:
            self._submitted[event.invoice_id] = event
        else:
            self._explain(event, "not issued: there is nothing to pay")

    @applies
    def _alert_raised(self, event: AlertRaised) -> None:
        if event.kind == "cycle_held":
            for invoice_id in sorted(self._submitted.keys() - self._held):
                self._held.add(invoice_id)
                self._explain(self._submitted[invoice_id], _HELD)

    @applies
    def _corrected(self, event: DecisionCarriedOut) -> None:
        decision, invoice_id = event.decision, event.decision.subject
        if (decision.action, decision.target) == ("correct", "invoices") and invoice_id in self._submitted:
            corrected = self._submitted.pop(invoice_id).corrected(decision.amount or 0)
            if corrected.amount:
                self._submitted[invoice_id] = corrected
                self._held.add(invoice_id)
                self._explain(corrected, _HELD)
            else:
                self._held.discard(invoice_id)
                self._explain(corrected, f"not issued: decision {decision.decision_id} corrected it to nothing")

    @applies
    def _opened(self, event: CycleOpened) -> None:
        cycle = event.cycle
        for invoice_id in (it.invoice_id for it in cycle.invoices):
            if self._submitted.pop(invoice_id, None) and invoice_id in self._held:
                self._held.remove(invoice_id)
                self.explains(invoice_id, lambda: None, under="issued")
        billed = {it.participant_id for it in cycle.invoices} if cycle.statements else ()
        for statement in map(self._submitted.pop, cycle.statements):
            self._held.discard(statement.invoice_id)
            if statement.participant_id in billed:
                netted = f"netted into invoice {invoice_id_in(cycle.cycle_id, statement.participant_id)}"
                self._explain(statement, f"{netted}, due {cycle.due_date}, paid out {cycle.payout_date}", "9.6")
            else:
                self._explain(statement, f"netted to nothing in {cycle.cycle_id}, so no invoice was issued", "9.6")

    def _explain(self, invoice: InvoiceSubmitted, outcome: str, section: str = "") -> None:
        self.explains(invoice.invoice_id, partial(self._explanation, invoice, outcome, section), under="issued")

    def _explanation(self, invoice: InvoiceSubmitted, outcome: str, section: str) -> Body:
        """It names its firm, since no report's row says who may see it."""
        parts = {"Of which RMR, a senior credit": invoice.rmr, "Of which administrative fee": invoice.admin_fee}
        trace = figure(
            f"{invoice.kind.upper()} invoice {invoice.invoice_id} to {invoice.participant_id}",
            invoice.amount,
            *(figure(label, part) for label, part in parts.items() if part),
            section=section,
            note=f"{outcome}; from {invoice.source}",
        )
        return trace.told_to() | {"counter_party": self.market.counter_party(invoice.participant_id)}
