"""What each decision does: `ACTIONS` has a function for each.

An action raises Refusal, or returns the events that follow the decision's own. Those are made lazily, after the
decision has been applied. Many have none, since applying the decision is all that they need.
"""

from collections.abc import Callable, Container, Iterable, Iterator
from itertools import chain

from wattfall_core.events.base import Event
from wattfall_core.events.billing import (
    ADVANCE,
    BALANCING_ACCOUNT,
    FUNDS,
    LENDER,
    CycleInvoiced,
    EnergyKind,
    Invoice,
    Item,
    invoice_id_in,
    is_operator,
)
from wattfall_core.events.inputs.decisions import Action, DecisionEntered
from wattfall_core.money import Cents, dollars
from wattfall_core.trace import figure
from wattfall_payments import collection, invoicing, receipts, reversals, waterfall, write_offs
from wattfall_payments.books import Books
from wattfall_payments.decisions import resale
from wattfall_payments.decisions.queue import DecisionQueue
from wattfall_payments.enforcement import actions as enforcement
from wattfall_payments.events import HoldbackEnded
from wattfall_payments.receipts import pay
from wattfall_payments.refusal import Refusal
from wattfall_payments.reversals import RETURN_WINDOW

Events = Iterable[Event]


def _match(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """Give a receipt in suspense its payer or invoice, or an unmatched bank entry its instruction or receipt."""
    books, receipt_id, target = queue.books, decision.subject, decision.target
    if queue.bank.has_entry(decision.subject):
        return queue.bank.settle(decision.subject, target)
    _require(receipt_id, books.unapplied.suspense, "not_in_suspense", "is not a receipt in suspense")
    party = target if target in books.market.participants else books.recipients.get(target)
    if not party:
        raise Refusal("unknown_target", f"{target} is neither a participant nor an invoice")
    return chain(
        receipts.match(books, receipt_id, party, target), queue.alerts.clear("receipt_in_suspense", receipt_id)
    )


def _dismiss(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """Drop a change or a return of security that waits, an unmatched bank entry, or a receipt in suspense.

    Their tables may share an id. One decision ends one thing, and first a request, since that lets no money out.
    """
    if decision.subject in queue.master_data.waiting or decision.subject in queue.security_returns.waiting:
        return ()
    if queue.bank.has_entry(receipt_id := decision.subject):
        return queue.bank.settle(decision.subject)
    _require(receipt_id, queue.books.unapplied.suspense, "not_in_suspense", "is not a receipt in suspense")
    undone = reversals.reverse(queue.books, queue.recent, receipt_id, "dismissed")
    return chain(undone, queue.alerts.clear("receipt_in_suspense", receipt_id))


def _freeze(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    books, firm = queue.books, decision.subject
    code = "already_frozen" if firm in books.frozen else "unknown_subject"
    _require(firm, books.market.members.keys() - books.frozen, code, "is no counter-party, or is already frozen")
    return ()


def _unfreeze(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    books, firm = queue.books, decision.subject
    _require(firm, books.frozen, "not_frozen", "is not frozen")
    return collection.collect(books, firm)


def _release_holdback(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    books, firm = queue.books, decision.subject
    code = "firm_frozen" if firm in books.frozen else "no_holdback"
    _require(firm, books.stays.holdbacks.keys() - books.frozen, code, "has no holdback, or is frozen")
    return chain([HoldbackEnded(counter_party=firm)], collection.collect(books, firm))


def _exempt(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    books, party = queue.books, decision.subject
    code = "already_exempt" if party in books.stays.exempt else "unknown_subject"
    _require(party, books.market.participants.keys() - books.stays.exempt, code, "is no participant, or is exempt")
    return ()


def _end_exemption(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    _require(decision.subject, queue.books.stays.exempt, "not_exempt", "is not exempt")
    return ()


def _write_off(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """Give up a debt that is past its cut-off, or a part of it."""
    books, invoice_id = queue.books, queue.books.billed_as(decision.subject)
    left = books.left(invoice_id)
    if not left or not (book := books.book_of(invoice_id)).cut_off:
        raise Refusal("not_defaulted", f"{invoice_id} is not an invoice that is unpaid past its cut-off")
    amount, party = decision.amount or left, books.invoices[invoice_id].participant_id
    if amount > left:
        raise Refusal("amount_too_large", f"only {dollars(left)} is left to pay on {invoice_id}")
    if amount < left and book.cycle.kind == "auction":
        raise Refusal(
            "partial_auction_write_off",
            f"an auction invoice is written off whole, and {dollars(left)} is left on {invoice_id}",
        )
    reserved = min(amount, book.to_bear.get(party, 0), sum(book.to_fund.values()))
    if book.cycle.kind == "uplift" and amount - reserved > sum(book.claims.values()) - book.written_off:
        raise Refusal(
            "debt_repays_uplift", f"others were uplifted in {party}'s place, and its debt is what repays them"
        )
    return chain(
        pay(books, [(invoice_id, amount)], "write_off", decision.decision_id),
        write_offs.release_reserved(books, book, party, reserved),
        write_offs.bear_loss(books, book),
    )


def _finance(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """Pay a cycle's claims with a lender's money. The lender is then a funder."""
    books, financier, amount = queue.books, decision.target, decision.amount or 0
    if financier not in books.market.participants and (
        not is_operator(financier) or financier in (*FUNDS, ADVANCE, LENDER)
    ):
        raise Refusal(
            "unknown_target", f"{financier} is no participant; name an outside lender like operator:state_fund"
        )
    book = books.cycles.get(decision.subject)
    if not book or not book.claims:
        raise Refusal("no_claims", f"{decision.subject} is not a cycle with claims")
    if amount > (claims := sum(book.claims.values())):
        raise Refusal("amount_too_large", f"the claims in {decision.subject} are only {dollars(claims)}")
    cash = figure(f"Financing from {financier}", amount, note=f"decision {decision.decision_id}")
    return chain(
        [waterfall.financing(books, book, financier, amount)],
        waterfall.distribute_in_cycle(books, book, cash, "financing"),
    )


def _correct(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """Correct an input. What was issued never changes: the difference is booked today.

    A correction to an hour's rent is booked by balancing.
    """
    if decision.target == "invoices":
        return _correct_invoice(queue, decision, decision.amount or 0)
    if decision.target == "security":
        return queue.security_returns.correct(decision, decision.amount or 0)
    return _correct_receipt(queue, decision, decision.amount or 0) if decision.target == "receipts" else ()


def _correct_invoice(queue: DecisionQueue, decision: DecisionEntered, right: Cents) -> Events:
    books, invoice_id = queue.books, decision.subject
    if invoice_id not in queue.upstream:
        raise Refusal(
            "not_from_upstream",
            f"{invoice_id} is not an invoice from upstream; Wattfall's own follow from their inputs",
        )
    kind, amount = queue.upstream[invoice_id]
    if amount == right:
        raise Refusal("no_change", f"{invoice_id} already stands at {dollars(right)}")
    if right < amount and invoice_id in queue.written_off:
        raise Refusal(
            "written_off", f"debt on {invoice_id} was written off, so lowering it would pay back money that never came"
        )
    if invoice_id in books.submitted:
        return invoicing.open_submitted(books, queue.alerts)
    return _invoice_difference(
        books, decision, "settlement" if books.market.parameters.energy_invoicing == "netted" else kind, amount
    )


def _invoice_difference(books: Books, decision: DecisionEntered, kind: EnergyKind, amount: Cents) -> Iterator[Event]:
    """Invoice a correction as a cycle of its own, whose sum is the balancing account's like any DAM or RTM cycle's."""
    party, right = books.recipients[decision.subject], decision.amount or 0
    change = figure(
        f"Correction of {decision.subject}",
        {party: right - amount},
        figure("Right amount", decision.amount),
        figure("As it stood", amount),
        formula="right amount − as it stood",
        note=f"decision {decision.decision_id}",
    )
    cycle = invoicing.energy_cycle(books, kind, books.market.today, {BALANCING_ACCOUNT: change.total})
    cycle_id = f"correction-{decision.decision_id}"
    invoice = Invoice(invoice_id=invoice_id_in(cycle_id, party), participant_id=party, amount=change.total)
    invoiced = CycleInvoiced(
        issuer="payments",
        cycle=cycle.model_copy(update={"cycle_id": cycle_id, "invoices": (invoice,)}),
        items=(Item(description=change.label, amounts=change.parts),),
        trace=change,
    )
    return invoicing.issue(books, invoiced)


def _correct_receipt(queue: DecisionQueue, decision: DecisionEntered, right: Cents) -> Events:
    """Lower a receipt. Money that was left out is entered as a further receipt instead."""
    books, receipt_id = queue.books, decision.subject
    history = queue.recent.receipts.get(receipt_id)
    if not history:
        raise Refusal("unknown_subject", f"no receipt {receipt_id} has come in the last {RETURN_WINDOW.days} days")
    if not 0 <= right < history.amount:
        raise Refusal(
            "not_lower",
            f"{receipt_id} stands at {dollars(history.amount)}, and can only be lowered; add a receipt for more",
        )
    if right and not history.counter_party:
        raise Refusal(
            "receipt_not_booked",
            f"{receipt_id} is clearing or in suspense; correct it to zero, and add the right receipt",
        )
    reversals.check_reversible(books, queue.recent, receipt_id, history.amount - right)
    undone = reversals.reverse(books, queue.recent, receipt_id, "corrected", history.amount - right)
    return chain(undone, queue.alerts.clear("receipt_in_suspense", receipt_id))


def _stop_late_fees(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    arrears, firm_of = queue.books.arrears.invoices, queue.books.market.counter_party
    firms = {firm_of(it.participant_id) for it in arrears.values()}
    cause = "is not an invoice or a counter-party that bears late fees"
    _require(decision.subject, firms | arrears.keys(), "no_late_fees", cause)
    return ()


def _late_fee_cost(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    _require(decision.subject, queue.books.arrears.invoices, "no_late_fees", "is not an invoice that bears late fees")
    return ()


def _use_activity(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    if decision.subject == decision.target:
        raise Refusal("same_month", "it names the same month twice")
    return ()


def _resend(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    return queue.bank.resend(decision.subject)


def _acknowledge(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    if (decision.target, decision.subject) not in queue.open_alerts:
        raise Refusal(
            "no_open_alert",
            f"no {decision.target} alert is open for {decision.subject}, or it is credit's and clears itself",
        )
    return ()


def _confirm_change(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    _require(
        decision.subject, queue.master_data.waiting, "not_waiting", "is not a change that waits; see the changes report"
    )
    return [queue.master_data.confirmation(decision.subject)]


def _return_security(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    cover = queue.cover[decision.decision_id]
    assert cover, "it is not answered until credit has"
    return queue.security_returns.carry_out(decision, cover, queue.alerts)


def _refund(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    return queue.overpayments.refund(decision)


def _book_security(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    booked = queue.overpayments.book_as_security(decision)
    return chain(booked, queue.alerts.clear("receipt_in_suspense", decision.subject))


def _require(subject: str, among: Container[str], code: str, otherwise: str) -> None:
    if subject not in among:
        raise Refusal(code, f"{subject} {otherwise}")


ACTIONS: dict[Action, Callable[[DecisionQueue, DecisionEntered], Events]] = {
    "match": _match,
    "dismiss": _dismiss,
    "freeze": _freeze,
    "unfreeze": _unfreeze,
    "release_holdback": _release_holdback,
    **enforcement.ACTIONS,
    "exempt": _exempt,
    "end_exemption": _end_exemption,
    "write_off": _write_off,
    **resale.ACTIONS,
    "finance": _finance,
    "correct": _correct,
    "grant_dispute": lambda queue, decision: [queue.disputes.grant(decision)],
    "stop_late_fees": _stop_late_fees,
    "late_fee_cost": _late_fee_cost,
    "use_activity": _use_activity,
    "resend": _resend,
    "acknowledge": _acknowledge,
    "confirm_change": _confirm_change,
    "return_security": _return_security,
    "refund": _refund,
    "book_security": _book_security,
    "approve_release": lambda queue, decision: queue.bank.releases.approve(decision.subject),
    "confirm_restore": lambda queue, decision: queue.bank.restores.confirm(decision.subject),
    "waive_bank_report": lambda queue, decision: queue.bank.late_reports.waive(decision.subject),
}
