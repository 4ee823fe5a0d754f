"""Invoices, debts and cycles."""

from collections import deque
from datetime import date
from functools import partial

from wattfall_core.archive import Archive
from wattfall_core.events.billing import Cycle, CycleInvoiced, Item
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.payments import (
    BalancesBroughtForward,
    CycleCutOff,
    CycleFellDue,
    CycleOpened,
    PaymentsApplied,
    PaymentsReversed,
    WriteOffRecovered,
)
from wattfall_core.events.turns import JobDue
from wattfall_core.model import CycleId, InvoiceId, ParticipantId
from wattfall_core.money import PRICE_PLACES, Cents, plain, trimmed
from wattfall_core.state import Body, Changes, applies
from wattfall_payments.books import Books
from wattfall_payments.status.invoice_history import InvoiceHistory
from wattfall_payments.status.view import View
from wattfall_payments.trails import RETURN_WINDOW


class InvoicesView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._submitted: dict[InvoiceId, InvoiceSubmitted] = {}
        self._items: dict[CycleId, tuple[Item, ...]] = {}
        self._debits: Archive[InvoiceId, InvoiceHistory] = Archive(per_block=1024)
        self._settled: deque[tuple[date, InvoiceId]] = deque()  # kept for as long as a receipt can be returned

    @applies
    def _taken(self, event: InvoiceSubmitted) -> None:
        self._submitted[event.invoice_id] = event

    @applies
    def _corrected(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "correct" and event.decision.subject in self.books.submitted:
            self._submitted[event.decision.subject] = self.books.submitted[event.decision.subject]

    @applies
    def _issued(self, event: CycleInvoiced) -> None:
        self._items[event.cycle.cycle_id] = event.items

    @applies
    def _opened(self, event: CycleOpened) -> None:
        cycle, statements = event.cycle, dict[ParticipantId, tuple[InvoiceSubmitted, ...]]()
        self.show("cycles", cycle.cycle_id, partial(_cycle, cycle, "open", 0))
        for statement in map(self._submitted.pop, cycle.statements):
            statements[statement.participant_id] = (*statements.get(statement.participant_id, ()), statement)
        items, terms = self._items.pop(cycle.cycle_id, ()), self._as_issued(cycle)
        for invoice in cycle.invoices:
            own = self._submitted.pop(invoice.invoice_id, None)
            issued = {"name": self.market.participants[invoice.participant_id].name, **terms}
            history = InvoiceHistory(
                cycle, invoice, (own,) if own else statements.get(invoice.participant_id, ()), items, issued
            )
            if invoice.amount > 0:
                self._debits[invoice.invoice_id] = history
            self._changed(history)

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        for invoice_id, unpaid in event.short_pays.items():
            history = self._debits[invoice_id]
            history.unpaid_at_due, history.fell_due = unpaid, self.market.now
            self._changed(history)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            history = self._debits[payment.invoice_id]
            history.payments.append((self.market.now, payment))
            self._changed(history)
            if not payment.left:
                self._settled.append((self.market.today, payment.invoice_id))

    @applies
    def _recovered(self, event: WriteOffRecovered) -> None:
        history = self._debits[event.payment.invoice_id]
        history.recover(self.market.now, event.payment)
        self._changed(history)
        self._settled.append((self.market.today, event.payment.invoice_id))

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment in event.payments:
            self._debits[payment.invoice_id].reverse(self.market.now, payment)
            self._changed(self._debits[payment.invoice_id])

    @applies
    def _cut_off(self, event: CycleCutOff | BalancesBroughtForward) -> None:
        book = self.books.cycles[event.cycle_id]
        self.show("cycles", event.cycle_id, partial(_cycle, book.cycle, "paid_out", sum(book.unpaid.values())))

    @applies
    def _job_due(self, event: JobDue) -> None:
        start = event.day - RETURN_WINDOW
        while self._settled and self._settled[0][0] < start:
            settled, invoice_id = self._settled.popleft()
            history = self._debits.get(invoice_id)
            if history and not history.left and history.last_paid <= settled and not history.written_off:
                del self._debits[invoice_id]

    def _as_issued(self, cycle: Cycle) -> Body:
        market, rules = self.market, self.market.parameters_on(cycle.invoice_date)
        return {
            "operator": market.operator.model_dump(exclude={"source"}),
            "due_time": str(market.parameters_on(cycle.due_date).due_time),
            "cut_off_time": str(market.parameters_on(cycle.payout_date).cut_off_time),
            "ach_accepted": rules.ach_accepted,
            "late_fee_percent": trimmed(rules.late_fee_percent, PRICE_PLACES),
        }

    def _changed(self, history: InvoiceHistory) -> None:
        invoice_id = history.invoice.invoice_id
        self.show(
            "invoices",
            invoice_id,
            lambda: self._invoice(history) | {"items": history.lines(), "issued": history.issued},
        )
        self.explains(invoice_id, history.explanation)
        if history.unpaid_at_due:
            self.show("debts", invoice_id, lambda: self._invoice(history) | history.debt())

    def _invoice(self, history: InvoiceHistory) -> Body:
        invoice = history.invoice
        return {
            "invoice_id": invoice.invoice_id,
            **_terms(history.cycle),
            **self.party(invoice.participant_id),
            "amount": plain(invoice.amount),
            "outstanding": plain(history.left),
        }


def _terms(cycle: Cycle) -> Body:
    dates = {name: getattr(cycle, name).isoformat() for name in ("invoice_date", "due_date", "payout_date")}
    return {"cycle_id": cycle.cycle_id, "kind": cycle.kind, "period": cycle.period, "final": cycle.final, **dates}


def _cycle(cycle: Cycle, state: str, short: Cents) -> Body:
    amounts = {
        "debits": sum(it.amount for it in cycle.invoices if it.amount > 0),
        "credits": -sum(it.amount for it in cycle.invoices if it.amount < 0),
        "kept": sum(cycle.keeps.values()),
        "funds": sum(funding.amount for funding in cycle.funds),
        "short": short,
    }
    return {**_terms(cycle), "state": state, **{name: plain(amount) for name, amount in amounts.items()}}
