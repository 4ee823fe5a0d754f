"""Taking a receipt back. The debts that it paid reopen from their due dates, and payouts stand."""

from collections.abc import Iterable, Iterator
from typing import Literal

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.billing import ADVANCE
from wattfall_core.events.inputs.cash import ReceiptReported, ReceiptReturned
from wattfall_core.events.payments import Payment, PaymentsReversed, ReceiptUndone
from wattfall_core.model import CycleId, InvoiceId
from wattfall_core.money import Cents, dollars, summed
from wattfall_payments import accounts, collection, receipts, security
from wattfall_payments.applying import counts_as
from wattfall_payments.books import Books
from wattfall_payments.ledger import Draft
from wattfall_payments.refusal import Refusal
from wattfall_payments.trails import RETURN_WINDOW, Trail, Trails

Cause = Literal["returned", "dismissed", "corrected"]


def take_unless_returned(books: Books, trails: Trails, alerts: Alerts, receipt: ReceiptReported) -> Iterator[Event]:
    """A return can overtake its receipt."""
    if receipt.receipt_id in trails.returned_early:
        yield from undo(books, trails, receipt.receipt_id, "returned")
        yield from alerts.clear("return_not_booked", receipt.receipt_id)
    elif receipt.receipt_id in books.unapplied.uncleared:
        yield from receipts.take_if_good(books, alerts, receipt)


def take_back(books: Books, trails: Trails, alerts: Alerts, returned: ReceiptReturned) -> Iterator[Event]:
    receipt_id = returned.receipt_id
    try:
        check_reversible(books, trails, receipt_id)
    except Refusal as obstacle:
        text = f"The return in {returned.source} is not booked: {obstacle}."
        yield from alerts.sound("return_not_booked", receipt_id, text)
    else:
        yield from undo(books, trails, receipt_id, "returned", instead=_replacements(books, alerts, returned))
        yield from alerts.clear("receipt_in_suspense", receipt_id)


def _replacements(books: Books, alerts: Alerts, returned: ReceiptReturned) -> Iterator[Event]:
    for receipt_id in returned.replaced_by:
        if receipt := books.unapplied.uncleared.get(receipt_id):
            yield from receipts.take_if_good(books, alerts, receipt)


def check_reversible(books: Books, trails: Trails, receipt_id: str, amount: Cents | None = None) -> None:
    """Raises Refusal unless so much of a receipt, or all that is left of it, can be taken back."""
    if receipt_id in books.unapplied.suspense or receipt_id in books.unapplied.uncleared:
        return
    if not (trail := trails.receipts.get(receipt_id)):
        raise Refusal("unknown_subject", f"no receipt {receipt_id} has come in the last {RETURN_WINDOW.days} days")
    if not trail.amount:
        raise Refusal("receipt_spent", f"nothing is left of receipt {receipt_id}")
    amount = (amount or trail.amount) - _in_security(books, trail, amount or trail.amount)
    standing = books.unapplied.credit(trail.counter_party, receipt_id) + sum(it.amount for it in trail.payments)
    if amount > standing:
        cause = f"{dollars(amount - standing)} of it has been refunded, or was security that is no longer held"
        raise Refusal("receipt_spent", cause)
    for payment in _to_undo(books, trail, amount):
        cycle_id = payment.cycle_id
        if (books.cycles.get(cycle_id) or trails.closed[cycle_id][1]).cycle.kind == "auction":
            cause = f"{dollars(payment.amount)} of it paid {payment.invoice_id}, and payment for an auction is final"
            raise Refusal("receipt_paid_auction", cause)


def undo(
    books: Books,
    trails: Trails,
    receipt_id: str,
    cause: Cause,
    amount: Cents | None = None,
    instead: Iterable[Event] = (),
) -> Iterator[Event]:
    """What is still the payer's credit goes first, then what was booked as security, and then the latest payments.

    A debt that reopens after its cut-off is drawn for at once, as it would have been then. Before that come the
    events of `instead`, which book what the bank has put in the receipt's place.
    """
    draft, unapplied, payments = Draft(books.ledger), books.unapplied, list[Payment]()
    if receipt_id in unapplied.uncleared:
        firm, amount = "", unapplied.uncleared[receipt_id].amount
    elif receipt_id in unapplied.suspense:
        firm, amount = "", unapplied.suspense[receipt_id].receipt.amount
        draft.move(amount, accounts.SUSPENSE, accounts.SUSPENSE_CASH)
    else:
        trail = trails.receipts[receipt_id]
        firm, amount = trail.counter_party, amount or trail.amount
        if booked := _in_security(books, trail, amount):
            yield security.change(books, receipt_id, firm, "cash", -booked, credit_reference=receipt_id)
        payments = _to_undo(books, trail, amount)
        yield from back_to_credit(books, trails, trail, amount)
        draft.move(amount, accounts.credit(firm), accounts.UNAPPLIED_CASH)
    yield ReceiptUndone(receipt_id=receipt_id, counter_party=firm, amount=amount, cause=cause, postings=draft.done())
    yield from instead
    yield from collection.collect(books, firm, only={it.invoice_id for it in payments})


def back_to_credit(books: Books, trails: Trails, trail: Trail, amount: Cents) -> Iterator[Event]:
    """Undo a receipt's latest payments, until so much of it is the payer's credit again."""
    if payments := _to_undo(books, trail, amount):
        for cycle_id in sorted({it.cycle_id for it in payments} - books.cycles.keys()):
            yield trails.closed[cycle_id][1]
        yield _reversal(books, trail, payments)


def _in_security(books: Books, trail: Trail, amount: Cents) -> Cents:
    """The part of an amount that is taken back out of the payer's cash security."""
    rest = amount - books.unapplied.credit(trail.counter_party, trail.receipt.receipt_id)
    return max(0, min(rest, trail.as_security, security.held(books, trail.counter_party, "cash")))


def _to_undo(books: Books, trail: Trail, amount: Cents) -> list[Payment]:
    rest, payments = amount - books.unapplied.credit(trail.counter_party, trail.receipt.receipt_id), []
    for payment in reversed(trail.payments):
        if rest > 0:
            payments.append(payment.model_copy(update={"amount": min(rest, payment.amount)}))
            rest -= payment.amount
    return payments


def _reversal(books: Books, trail: Trail, payments: list[Payment]) -> PaymentsReversed:
    draft, firm, owed, undone = Draft(books.ledger), trail.counter_party, dict[InvoiceId, Cents](), []
    for payment in payments:
        owed[payment.invoice_id] = owed.get(payment.invoice_id, books.left(payment.invoice_id)) + payment.amount
        now = {"left": owed[payment.invoice_id], "counts_as": counts_as(books.cycles[payment.cycle_id], payment.means)}
        undone.append(payment.model_copy(update=now))
        draft.move(payment.amount, accounts.receivable(payment.participant_id), accounts.cash(payment.cycle_id))
        draft.move(payment.amount, accounts.UNAPPLIED_CASH, accounts.credit(firm))
    advances: dict[CycleId, Cents] = {}
    for cycle_id, amount in summed((it.cycle_id, it.amount) for it in payments).items():
        book = books.cycles[cycle_id]
        still_held = sum(held for (debtor, _), held in book.held.items() if debtor == firm)
        if book.cut_off and amount > still_held:
            advances[cycle_id] = amount - still_held
            draft.move(advances[cycle_id], accounts.cash(cycle_id), accounts.claims(ADVANCE))
    return PaymentsReversed(
        receipt_id=trail.receipt.receipt_id, payments=tuple(undone), advances=advances, postings=draft.done()
    )
