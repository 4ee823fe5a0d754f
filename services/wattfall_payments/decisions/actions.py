"""What each decision does. An action checks first, and then gives the events that follow the decision's own."""

from collections.abc import Callable, Container, Iterable
from itertools import chain

from wattfall_core.events.base import Event
from wattfall_core.events.billing import ADVANCE, FUNDS, LENDER, is_operator
from wattfall_core.events.inputs.decisions import Action, DecisionEntered
from wattfall_core.money import dollars
from wattfall_core.trace import figure
from wattfall_payments import collection, losses, receipts, returns, waterfall
from wattfall_payments.applying import pay
from wattfall_payments.decisions.corrections import correct
from wattfall_payments.decisions.desk import Desk
from wattfall_payments.events import HoldbackEnded
from wattfall_payments.refusal import Refusal

Events = Iterable[Event]


def _match(desk: Desk, decision: DecisionEntered) -> Events:
    books, receipt_id, target = desk.books, decision.subject, decision.target
    if desk.bank.has_entry(decision.subject):
        return desk.bank.settle(decision.subject, target)
    _require(receipt_id, books.unapplied.suspense, "not_in_suspense", "is not a receipt in suspense")
    party = target if target in books.market.participants else books.recipients.get(target)
    if not party:
        raise Refusal("unknown_target", f"{target} is neither a participant nor an invoice")
    return chain(receipts.match(books, receipt_id, party, target), desk.alerts.clear("receipt_in_suspense", receipt_id))


def _dismiss(desk: Desk, decision: DecisionEntered) -> Events:
    """Tables may share an id. One decision ends one thing, and first a request, since that lets no money out."""
    if decision.subject in desk.master_data.waiting or decision.subject in desk.security_returns.waiting:
        return ()
    if desk.bank.has_entry(receipt_id := decision.subject):
        return desk.bank.settle(decision.subject)
    _require(receipt_id, desk.books.unapplied.suspense, "not_in_suspense", "is not a receipt in suspense")
    undone = returns.undo(desk.books, desk.trails, receipt_id, "dismissed")
    return chain(undone, desk.alerts.clear("receipt_in_suspense", receipt_id))


def _freeze(desk: Desk, decision: DecisionEntered) -> Events:
    books, firm = desk.books, decision.subject
    code = "already_frozen" if firm in books.frozen else "unknown_subject"
    _require(firm, books.market.members.keys() - books.frozen, code, "is no counter-party, or is already frozen")
    return ()


def _unfreeze(desk: Desk, decision: DecisionEntered) -> Events:
    books, firm = desk.books, decision.subject
    _require(firm, books.frozen, "not_frozen", "is not frozen")
    return collection.collect(books, firm)


def _release_holdback(desk: Desk, decision: DecisionEntered) -> Events:
    books, firm = desk.books, decision.subject
    code = "firm_frozen" if firm in books.frozen else "no_holdback"
    _require(firm, books.stays.holdbacks.keys() - books.frozen, code, "has no holdback, or is frozen")
    return chain([HoldbackEnded(counter_party=firm)], collection.collect(books, firm))


def _exempt(desk: Desk, decision: DecisionEntered) -> Events:
    books, party = desk.books, decision.subject
    code = "already_exempt" if party in books.stays.exempt else "unknown_subject"
    _require(party, books.market.participants.keys() - books.stays.exempt, code, "is no participant, or is exempt")
    return ()


def _end_exemption(desk: Desk, decision: DecisionEntered) -> Events:
    _require(decision.subject, desk.books.stays.exempt, "not_exempt", "is not exempt")
    return ()


def _write_off(desk: Desk, decision: DecisionEntered) -> Events:
    books, invoice_id = desk.books, desk.books.billed_as(decision.subject)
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
        losses.unreserve(books, book, party, reserved),
        losses.bear_loss(books, book),
    )


def _finance(desk: Desk, decision: DecisionEntered) -> Events:
    books, financier, amount = desk.books, decision.target, decision.amount or 0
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
    origin = figure(f"Financing from {financier}", amount, note=f"decision {decision.decision_id}")
    return chain(
        [waterfall.financing(books, book, financier, amount)],
        waterfall.pass_on(books, book, amount, "financing", origin),
    )


def _stop_late_fees(desk: Desk, decision: DecisionEntered) -> Events:
    arrears, firm_of = desk.books.arrears.invoices, desk.books.market.counter_party
    firms = {firm_of(it.participant_id) for it in arrears.values()}
    cause = "is not an invoice or a counter-party that bears late fees"
    _require(decision.subject, firms | arrears.keys(), "no_late_fees", cause)
    return ()


def _late_fee_cost(desk: Desk, decision: DecisionEntered) -> Events:
    _require(decision.subject, desk.books.arrears.invoices, "no_late_fees", "is not an invoice that bears late fees")
    return ()


def _use_activity(desk: Desk, decision: DecisionEntered) -> Events:
    if decision.subject == decision.target:
        raise Refusal("same_month", "it names the same month twice")
    return ()


def _resend(desk: Desk, decision: DecisionEntered) -> Events:
    return desk.bank.resend(decision.subject)


def _acknowledge(desk: Desk, decision: DecisionEntered) -> Events:
    if (decision.target, decision.subject) not in desk.open_alerts:
        raise Refusal(
            "no_open_alert",
            f"no {decision.target} alert is open for {decision.subject}, or it is credit's and clears itself",
        )
    return ()


def _confirm_change(desk: Desk, decision: DecisionEntered) -> Events:
    _require(
        decision.subject, desk.master_data.waiting, "not_waiting", "is not a change that waits; see the changes report"
    )
    return [desk.master_data.confirmation(decision.subject)]


def _return_security(desk: Desk, decision: DecisionEntered) -> Events:
    cover = desk.cover[decision.decision_id]
    assert cover, "it is not answered until credit has"
    return desk.security_returns.carry_out(decision, cover, desk.alerts)


def _refund(desk: Desk, decision: DecisionEntered) -> Events:
    return desk.overpayments.refund(decision)


def _book_security(desk: Desk, decision: DecisionEntered) -> Events:
    booked = desk.overpayments.book_as_security(decision)
    return chain(booked, desk.alerts.clear("receipt_in_suspense", decision.subject))


def _require(subject: str, among: Container[str], code: str, otherwise: str) -> None:
    if subject not in among:
        raise Refusal(code, f"{subject} {otherwise}")


ACTIONS: dict[Action, Callable[[Desk, DecisionEntered], Events]] = {
    "match": _match,
    "dismiss": _dismiss,
    "freeze": _freeze,
    "unfreeze": _unfreeze,
    "release_holdback": _release_holdback,
    "exempt": _exempt,
    "end_exemption": _end_exemption,
    "write_off": _write_off,
    "finance": _finance,
    "correct": correct,
    "stop_late_fees": _stop_late_fees,
    "late_fee_cost": _late_fee_cost,
    "use_activity": _use_activity,
    "resend": _resend,
    "acknowledge": _acknowledge,
    "confirm_change": _confirm_change,
    "return_security": _return_security,
    "refund": _refund,
    "book_security": _book_security,
    "approve_release": lambda desk, decision: desk.bank.releases.approve(decision.subject),
    "confirm_restore": lambda desk, decision: desk.bank.restores.confirm(decision.subject),
    "waive_bank_report": lambda desk, decision: desk.bank.late_reports.waive(decision.subject),
}
