"""Correcting an input. What was issued never changes: the difference is booked today."""

from collections.abc import Iterable, Iterator
from itertools import chain

from wattfall_core.events.base import Event
from wattfall_core.events.billing import BALANCING_ACCOUNT, CycleInvoiced, EnergyKind, Invoice, Item, invoice_id_in
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.money import Cents, dollars
from wattfall_core.trace import figure
from wattfall_payments import opening, returns, upstream
from wattfall_payments.books import Books
from wattfall_payments.decisions.desk import Desk
from wattfall_payments.refusal import Refusal
from wattfall_payments.trails import RETURN_WINDOW


def correct(desk: Desk, decision: DecisionEntered) -> Iterable[Event]:
    """Balancing books a correction to an hour's rent."""
    if decision.target == "invoices":
        return _invoice(desk, decision, decision.amount or 0)
    if decision.target == "security":
        return desk.security_returns.correct(decision, decision.amount or 0)
    return _receipt(desk, decision, decision.amount or 0) if decision.target == "receipts" else ()


def _invoice(desk: Desk, decision: DecisionEntered, right: Cents) -> Iterable[Event]:
    books, invoice_id = desk.books, decision.subject
    if invoice_id not in desk.upstream:
        raise Refusal(
            "not_from_upstream",
            f"{invoice_id} is not an invoice from upstream; Wattfall's own follow from their inputs",
        )
    kind, amount = desk.upstream[invoice_id]
    if amount == right:
        raise Refusal("no_change", f"{invoice_id} already stands at {dollars(right)}")
    if right < amount and invoice_id in desk.written_off:
        raise Refusal(
            "written_off", f"debt on {invoice_id} was written off, so lowering it would pay back money that never came"
        )
    if invoice_id in books.submitted:
        return upstream.open_submitted(books, desk.alerts)
    return _difference(
        books, decision, "settlement" if books.market.parameters.energy_invoicing == "netted" else kind, amount
    )


def _difference(books: Books, decision: DecisionEntered, kind: EnergyKind, amount: Cents) -> Iterator[Event]:
    """Like the sum of any DAM or RTM cycle, it is the balancing account's cash."""
    party, difference = books.recipients[decision.subject], (decision.amount or 0) - amount
    cycle = upstream.energy_cycle(books, kind, books.market.today, {BALANCING_ACCOUNT: difference})
    cycle_id = f"correction-{decision.decision_id}"
    invoice = Invoice(invoice_id=invoice_id_in(cycle_id, party), participant_id=party, amount=difference)
    label, amounts = f"Correction of {decision.subject}", {party: difference}
    parts = figure("Right amount", decision.amount), figure("As it stood", amount)
    invoiced = CycleInvoiced(
        issuer="payments",
        cycle=cycle.model_copy(update={"cycle_id": cycle_id, "invoices": (invoice,)}),
        items=(Item(description=label, amounts=amounts),),
        trace=figure(
            label, amounts, *parts, formula="right amount − as it stood", note=f"decision {decision.decision_id}"
        ),
    )
    return opening.issue(books, invoiced)


def _receipt(desk: Desk, decision: DecisionEntered, right: Cents) -> Iterable[Event]:
    """Only downwards: money that was left out is a further receipt."""
    books, receipt_id = desk.books, decision.subject
    trail = desk.trails.receipts.get(receipt_id)
    if not trail:
        raise Refusal("unknown_subject", f"no receipt {receipt_id} has come in the last {RETURN_WINDOW.days} days")
    if not 0 <= right < trail.amount:
        raise Refusal(
            "not_lower",
            f"{receipt_id} stands at {dollars(trail.amount)}, and can only be lowered; add a receipt for more",
        )
    if right and not trail.counter_party:
        raise Refusal(
            "receipt_not_booked",
            f"{receipt_id} is clearing or in suspense; correct it to zero, and add the right receipt",
        )
    returns.check_reversible(books, desk.trails, receipt_id, trail.amount - right)
    undone = returns.undo(books, desk.trails, receipt_id, "corrected", trail.amount - right)
    return chain(undone, desk.alerts.clear("receipt_in_suspense", receipt_id))
