"""The invoices, debts and cycles reports, and each invoice's explanation."""

from collections import deque
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial
from itertools import accumulate

from wattfall_core.archive import Archive
from wattfall_core.events.alerts import AlertRaised
from wattfall_core.events.billing import Cycle, CycleInvoiced, Invoice, Item, invoice_id_in
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.payments import (
    BalancesBroughtForward,
    CycleCutOff,
    CycleFellDue,
    CycleOpened,
    Means,
    Payment,
    PaymentsApplied,
    PaymentsReversed,
    WriteOffRecovered,
)
from wattfall_core.events.turns import JobDue
from wattfall_core.model import CycleId, InvoiceId, ParticipantId
from wattfall_core.money import PRICE_PLACES, Cents, plain, summed, trimmed
from wattfall_core.state import Body, Changes, applies
from wattfall_core.times import day_of, local
from wattfall_core.trace import FromFiles, Trace, figure
from wattfall_payments.books import Books
from wattfall_payments.reversals import RETURN_WINDOW
from wattfall_payments.status.view import View

_MEANS: dict[Means, str] = {
    "receipt": "Paid by receipt {}",
    "credit": "Paid from the payer's credit, out of {}",
    "scenario": "Paid on time by the scenario",
    "netting": "Netted against invoice {}",
    "withheld": "Withheld from payout {}",
    "write_off": "Written off by decision {}",
    "cash": "Drawn from cash security",
    "letter_of_credit": "Drawn on letters of credit",
    "surety_bond": "Drawn on surety bonds",
    "guarantee": "Drawn on guarantees",
    "escrow_cash": "Drawn from the cash in its escrow",
    "escrow_letter_of_credit": "Drawn on the letters of credit in its escrow",
}
_REFERS_TO: dict[Means, str] = {"receipt": "receipts", "netting": "invoices", "withheld": "payouts"}
_SECTIONS = {"paid_late": "9.4.3(a)", "drawn": "9.4.3(b)", "offset": "9.4.3(c)", "recovered": "9.4.3(g)"}
_HELD = "not issued yet: the invoices of its date sum to less than their fees, and are held until the rest come"


@dataclass(slots=True)
class InvoiceHistory:
    """One invoice: what it is made of, and what has paid it."""

    cycle: Cycle
    invoice: Invoice
    statements: tuple[InvoiceSubmitted, ...]  # from upstream; or else the issuer's items
    items: tuple[Item, ...]
    issued: Body  # names, bank details and terms as they were then
    unpaid_at_due: Cents = 0
    fell_due: datetime | None = None
    payments: list[tuple[datetime, Payment]] = field(default_factory=list)  # one that is undone follows, negated

    @property
    def left(self) -> Cents:
        return self.payments[-1][1].left if self.payments else max(0, self.invoice.amount)

    @property
    def last_paid(self) -> date:
        return day_of(self.payments[-1][0])

    @property
    def written_off(self) -> Cents:
        return sum(it.amount for _, it in self.payments if it.means == "write_off")

    def recover(self, now: datetime, payment: Payment) -> None:
        """Record a payment of written-off debt, which takes the place of so much of the write-off."""
        undone = {"amount": -payment.amount, "means": "write_off", "counts_as": "written_off"}
        undone["reference"] = payment.reference if payment.means == "receipt" else ""
        self.payments += (now, payment.model_copy(update=undone)), (now, payment)

    def reverse(self, now: datetime, undone: Payment) -> None:
        """Record that a payment was taken back, in the column in which it had counted."""
        made = [it for _, it in reversed(self.payments) if (it.means, it.reference) == (undone.means, undone.reference)]
        original = next(it for it, stands in zip(made, accumulate(it.amount for it in made), strict=True) if stands > 0)
        if original.counts_as == "paid" and undone.counts_as != "paid":
            self.unpaid_at_due += undone.amount
        self.payments.append((now, original.model_copy(update={"amount": -undone.amount, "left": undone.left})))

    def debt(self) -> Body:
        """Its amounts in the debts report.

        `on_time` is the part that was at the bank by the due time, though it was matched or reported later.
        """
        paid = summed((payment.counts_as, payment.amount) for _, payment in self.payments)
        on_time = sum(
            it.amount for _, it in self.payments if it.good_at and self.fell_due and it.good_at <= self.fell_due
        )
        amounts = {column: paid.get(column, 0) for column in (*_SECTIONS, "written_off")}
        return {
            name: plain(it)
            for name, it in (amounts | {"unpaid_at_due": self.unpaid_at_due, "on_time": on_time}).items()
        }

    def lines(self) -> list[Body]:
        """The lines that the printed invoice shows."""
        party = self.invoice.participant_id
        lines = [(it.description, it.period, it.amounts.get(party, 0)) for it in self.items]
        if self.cycle.carried_over:
            lines.append(("Balance brought forward", str(self.cycle.invoice_date), self.invoice.amount))
        for it in self.statements:
            day, named = str(it.operating_day or ""), f" ({it.invoice_id})" if self.cycle.statements else ""
            lines += [
                (f"{it.kind.upper()} charges and payments{named}", day, it.amount + it.rmr - it.admin_fee),
                ("Reliability-must-run service", day, -it.rmr),
                ("Administrative fee", day, it.admin_fee),
            ]
        rows = [{"description": text, "period": period, "amount": plain(it)} for text, period, it in lines]
        for row, item in zip(rows, self.items, strict=False):
            if item.batch:
                row |= {"statement_id": f"{item.batch}.{party}", "version": str(item.number)}
        if self.cycle.kind == "uplift":  # it has one item for each short-paid cycle that it funds, in the same order
            for row, funding in zip(rows, self.cycle.funds, strict=False):
                row["cycle_id"] = funding.cycle_id
        return [row for row, (_, _, amount) in zip(rows, lines, strict=True) if amount]

    def explanation(self) -> Body:
        cycle, invoice = self.cycle, self.invoice
        amount = FromFiles(
            label=f"Invoice {invoice.invoice_id} to {invoice.participant_id}",
            document=f"invoices/{invoice.invoice_id}",
            amount=invoice.amount,
            inputs=_senior_parts(invoice),
            note=f"in {cycle.cycle_id}, due {cycle.due_date}, paid out {cycle.payout_date}",
            sources=tuple(str(it.source) for it in self.statements),
        )
        if invoice.amount < 0:
            return amount.told_to()
        payments = (_payment(time, payment) for time, payment in self.payments)
        return figure("Left to pay", self.left, amount, *payments, formula="invoice − payments").told_to()


def _senior_parts(invoice: Invoice | InvoiceSubmitted) -> tuple[Trace, ...]:
    parts = {"Of which RMR, a senior credit": invoice.rmr, "Of which administrative fee": invoice.admin_fee}
    return tuple(figure(label, part) for label, part in parts.items() if part)


def _payment(time: datetime, payment: Payment) -> Trace:
    if payment.amount < 0 and not payment.reference:
        return figure("Write-off undone", payment.amount, note=local(time))
    if payment.amount < 0:
        label = "Write-off undone by" if payment.means == "write_off" else "Taken back with"
        document = f"receipts/{payment.reference}"
        return figure(f"{label} receipt {payment.reference}", payment.amount, note=local(time), document=document)
    note = local(time) + (f"; at the bank from {local(payment.good_at)}" if payment.good_at else "")
    label = _MEANS[payment.means].format(payment.reference)
    document = f"{report}/{payment.reference}" if (report := _REFERS_TO.get(payment.means)) else ""
    return figure(label, payment.amount, note=note, section=_SECTIONS.get(payment.counts_as, ""), document=document)


class InvoicesView(View):
    """Shows every invoice, and keeps the history of each for as long as it can still change."""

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
    version = {"final": cycle.final} | ({"resettlement": True} if cycle.resettlement else {})
    return {"cycle_id": cycle.cycle_id, "kind": cycle.kind, "period": cycle.period, **version, **dates}


def _cycle(cycle: Cycle, state: str, short: Cents) -> Body:
    amounts = {
        "debits": sum(it.amount for it in cycle.invoices if it.amount > 0),
        "credits": -sum(it.amount for it in cycle.invoices if it.amount < 0),
        "kept": sum(cycle.keeps.values()),
        "funds": sum(funding.amount for funding in cycle.funds),
        "short": short,
    }
    return {**_terms(cycle), "state": state, **{name: plain(amount) for name, amount in amounts.items()}}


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
            inputs=_senior_parts(invoice),
            section=section,
            note=outcome,
            sources=(str(invoice.source),),
        )
        return trace.told_to() | {"counter_party": self.market.counter_party(invoice.participant_id)}
