"""The invoices, debts and cycles reports, and each invoice's explanation."""

from collections import Counter, deque
from collections.abc import Iterator
from datetime import date
from functools import partial

from wattfall_core.archive import Archive
from wattfall_core.events.alerts import AlertRaised
from wattfall_core.events.billing import Cycle, CycleInvoiced, Item, invoice_id_in
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.payments import (
    BalancesBroughtForward,
    CountsAs,
    CycleCutOff,
    CycleFellDue,
    CycleOpened,
    Payment,
    PaymentsApplied,
    PaymentsReversed,
    WriteOffRecovered,
)
from wattfall_core.events.standing import StandingChanged
from wattfall_core.events.turns import JobDue
from wattfall_core.model import CycleId, InvoiceId, ParticipantId
from wattfall_core.money import PRICE_PLACES, Cents, plain, trimmed
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.trace import FromFiles
from wattfall_payments.books import Books
from wattfall_payments.reversals import RETURN_WINDOW
from wattfall_payments.status.credit_invoices import CreditInvoicesView
from wattfall_payments.status.invoice_history import InvoiceHistory, senior_parts, terms_of
from wattfall_payments.status.view import View

_HELD = "not issued yet: the invoices of its date sum to less than their fees, and are held until the rest come"


class InvoicesView(View):
    """Shows every invoice, and keeps the history of each for as long as it can still change."""

    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._submitted: dict[InvoiceId, InvoiceSubmitted] = {}
        self._items: dict[CycleId, tuple[Item, ...]] = {}
        self._debits: Archive[InvoiceId, InvoiceHistory] = Archive(per_block=1024)
        self._settled: deque[tuple[date, InvoiceId]] = deque()  # kept for as long as a receipt can be returned
        self._credits = CreditInvoicesView(books, changes)

    def parts(self) -> tuple[State, ...]:
        return (self._credits,)

    def undone_by(self, event: PaymentsReversed) -> Iterator[tuple[Payment, CountsAs]]:
        """Each payment of the reversal just applied, and how it had counted. The event says only how it would now."""
        from_end = Counter(it.invoice_id for it in event.payments)
        for payment in event.payments:
            _, recorded = self._debits[payment.invoice_id].payments[-from_end[payment.invoice_id]]
            from_end[payment.invoice_id] -= 1
            yield payment, recorded.counts_as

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
            else:
                self._credits.add(history)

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
        for invoice_id in book.unpaid:
            self._show(self._debits[invoice_id])

    @applies
    def _standing_changed(self, event: StandingChanged) -> None:
        for invoice_id in self.books.owed.get(event.counter_party, ()) if event.revoked else ():
            self._show(self._debits[invoice_id])

    @applies
    def _job_due(self, event: JobDue) -> None:
        start = event.day - RETURN_WINDOW
        while self._settled and self._settled[0][0] < start:
            settled, invoice_id = self._settled.popleft()
            history = self._debits.get(invoice_id)
            if history and not history.left and history.last_paid <= settled and not history.written_off:
                del self._debits[invoice_id]

    def _as_issued(self, cycle: Cycle) -> Body:
        """The operator's details and the terms, as an invoice must go on showing them after they change."""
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
        self._show(history)
        self.explains(invoice_id, history.explanation)
        if history.unpaid_at_due:
            self.show("debts", invoice_id, lambda: history.row(self.market) | history.debt())

    def _show(self, history: InvoiceHistory) -> None:
        self.show("invoices", history.invoice.invoice_id, partial(self._document, history))

    def _document(self, history: InvoiceHistory) -> Body:
        if not history.left:
            return history.document(self.market, history.ending, history.last_paid)
        books, invoice_id = self.books, history.invoice.invoice_id
        book = books.book_of(invoice_id)
        is_overdue = book.fell_due or books.payer(invoice_id) in books.standings.revoked
        return history.document(self.market, "defaulted" if book.cut_off else "overdue" if is_overdue else "open", None)


def _cycle(cycle: Cycle, state: str, short: Cents) -> Body:
    amounts = {
        "debits": sum(it.amount for it in cycle.invoices if it.amount > 0),
        "credits": -sum(it.amount for it in cycle.invoices if it.amount < 0),
        "kept": sum(cycle.keeps.values()),
        "funds": sum(funding.amount for funding in cycle.funds),
        "short": short,
    }
    return {**terms_of(cycle), "state": state, **{name: plain(amount) for name, amount in amounts.items()}}


class UnissuedView(View):
    """Explains the invoices from upstream that the invoices report lacks: those netted, held or for nothing."""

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
        """What became of the invoice. The node names its firm, since no report's row says who may see it."""
        trace = FromFiles(
            label=f"{invoice.kind.upper()} invoice {invoice.invoice_id} to {invoice.participant_id}",
            amount=invoice.amount,
            inputs=senior_parts(invoice),
            section=section,
            note=outcome,
            sources=(str(invoice.source),),
        )
        return trace.told_to() | {"counter_party": self.market.counter_party(invoice.participant_id)}
