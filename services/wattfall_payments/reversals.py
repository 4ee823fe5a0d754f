"""Reversing a receipt that the bank has returned, or that a decision corrects or dismisses.

The debts that it paid reopen from their due dates. Payouts stand: what was paid out of it becomes the operator's
advance.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import takewhile
from typing import Literal

from wattfall_core import accounts
from wattfall_core.alerts import Alerts
from wattfall_core.archive import Archive
from wattfall_core.events.base import Event
from wattfall_core.events.billing import ADVANCE
from wattfall_core.events.inputs.cash import ReceiptReported, ReceiptReturned
from wattfall_core.events.payments import (
    CycleReopened,
    Payment,
    PaymentsApplied,
    PaymentsReversed,
    ReceiptBooked,
    ReceiptMatched,
    ReceiptUndone,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.events.turns import InputsWithdrawn, JobDue
from wattfall_core.model import CounterPartyId, CycleId, InvoiceId
from wattfall_core.money import Cents, dollars, summed
from wattfall_core.state import State, applies
from wattfall_core.times import DAY
from wattfall_payments import collection, receipts, security
from wattfall_payments.books import Books
from wattfall_payments.ledger import Draft
from wattfall_payments.receipts import counts_as
from wattfall_payments.refusal import Refusal

Cause = Literal["returned", "dismissed", "corrected"]
RETURN_WINDOW = 60 * DAY  # the longest that the ACH network allows


@dataclass(slots=True)
class ReceiptHistory:
    """A receipt, how much of it still stands, and where that went."""

    receipt: ReceiptReported
    reported: date
    amount: Cents
    counter_party: CounterPartyId = ""
    payments: list[Payment] = field(default_factory=list)  # those that stand; a late one has its `good_at`
    as_security: Cents = 0


class RecentReceipts(State):
    """The receipts that can still be returned, and the cycles that have left the books in that time.

    It applies each event before the books do, which forget a finished cycle.
    """

    def __init__(self, books: Books) -> None:
        self._books, self._market = books, books.market
        self.receipts: Archive[str, ReceiptHistory] = Archive()
        self.closed: Archive[CycleId, tuple[date, CycleReopened]] = Archive(per_block=1)  # oldest first
        self.returned_early: set[str] = set()  # before they were reported

    @applies
    def _reported(self, event: ReceiptReported) -> None:
        self.receipts[event.receipt_id] = ReceiptHistory(event, self._market.today, event.amount)

    @applies
    def _returned(self, event: ReceiptReturned) -> None:
        if event.receipt_id not in self.receipts:
            self.returned_early.add(event.receipt_id)

    @applies
    def _withdrawn(self, event: InputsWithdrawn) -> None:
        self.returned_early.difference_update(it.receipt_id for it in event.of(ReceiptReturned))

    @applies
    def _booked(self, event: ReceiptBooked | ReceiptMatched) -> None:
        if history := self.receipts.get(event.receipt_id):
            history.counter_party = event.counter_party
            if isinstance(event, ReceiptMatched):
                history.receipt = history.receipt.model_copy(update={"participant_id": event.participant_id})

    @applies
    def _undone(self, event: ReceiptUndone) -> None:
        self.returned_early.discard(event.receipt_id)
        if history := self.receipts.get(event.receipt_id):
            history.amount -= event.amount

    @applies
    def _applied(self, event: PaymentsApplied | WriteOffRecovered) -> None:
        for payment in event.payments if isinstance(event, PaymentsApplied) else (event.payment,):
            if payment.means in ("receipt", "credit") and (history := self.receipts.get(payment.reference)):
                when: datetime | None = None if payment.counts_as == "paid" else payment.good_at or self._market.now
                history.payments.append(payment.model_copy(update={"good_at": when}) if when else payment)

    @applies
    def _security_changed(self, event: SecurityChanged) -> None:
        if event.credit_reference and (history := self.receipts.get(event.credit_reference)):
            history.as_security += event.amount

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        """Drop the payments that were reversed, which are always the latest."""
        standing = self.receipts[event.receipt_id].payments
        for undone in event.payments:
            if left := (payment := standing.pop()).amount - undone.amount:
                standing.append(payment.model_copy(update={"amount": left}))

    @applies
    def _reopened(self, event: CycleReopened) -> None:
        self.closed.pop(event.cycle.cycle_id, None)

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.job != "day_start":
            return
        for book in self._books.finished():
            reopened = CycleReopened(cycle=book.cycle, payouts=book.payouts, fundings=len(book.rights))
            self.closed[book.cycle.cycle_id] = event.day, reopened
        start = event.day - RETURN_WINDOW
        for cycle_id in list(takewhile(lambda it: self.closed[it][0] < start, self.closed)):
            del self.closed[cycle_id]
        for receipt_id in list(takewhile(lambda it: self.receipts[it].reported < start, self.receipts)):
            del self.receipts[receipt_id]


def reverse_on_arrival(books: Books, recent: RecentReceipts, alerts: Alerts, receipt_id: str) -> Iterator[Event]:
    """Reverse a receipt that has just been reported, and whose return came before it."""
    yield from reverse(books, recent, receipt_id, "returned")
    yield from alerts.clear("return_not_booked", receipt_id)


def book_return(books: Books, recent: RecentReceipts, alerts: Alerts, returned: ReceiptReturned) -> Iterator[Event]:
    """Reverse a receipt that the bank has returned, or raise an alert if that cannot be done."""
    receipt_id = returned.receipt_id
    try:
        check_reversible(books, recent, receipt_id)
    except Refusal as obstacle:
        text = f"The return in {returned.source} is not booked: {obstacle}."
        yield from alerts.sound("return_not_booked", receipt_id, text)
    else:
        yield from reverse(books, recent, receipt_id, "returned", instead=_replacements(books, alerts, returned))
        yield from alerts.clear("receipt_in_suspense", receipt_id)


def _replacements(books: Books, alerts: Alerts, returned: ReceiptReturned) -> Iterator[Event]:
    """Book the receipts that the bank has put in the place of a returned one."""
    for receipt_id in returned.replaced_by:
        if receipt := books.unapplied.uncleared.get(receipt_id):
            yield from receipts.book_if_cleared(books, alerts, receipt)


def check_reversible(books: Books, recent: RecentReceipts, receipt_id: str, amount: Cents | None = None) -> None:
    """Raises Refusal unless so much of a receipt, or all that is left of it, can be taken back."""
    if receipt_id in books.unapplied.suspense or receipt_id in books.unapplied.uncleared:
        return
    if not (history := recent.receipts.get(receipt_id)):
        raise Refusal("unknown_subject", f"no receipt {receipt_id} has come in the last {RETURN_WINDOW.days} days")
    if not history.amount:
        raise Refusal("receipt_spent", f"nothing is left of receipt {receipt_id}")
    amount = (amount or history.amount) - _in_security(books, history, amount or history.amount)
    standing = books.unapplied.credit(history.counter_party, receipt_id) + sum(it.amount for it in history.payments)
    if amount > standing:
        cause = f"{dollars(amount - standing)} of it has been refunded, or was security that is no longer held"
        raise Refusal("receipt_spent", cause)
    for payment in _to_undo(books, history, amount):
        cycle_id = payment.cycle_id
        if (books.cycles.get(cycle_id) or recent.closed[cycle_id][1]).cycle.kind == "auction":
            cause = f"{dollars(payment.amount)} of it paid {payment.invoice_id}, and payment for an auction is final"
            raise Refusal("receipt_paid_auction", cause)


def reverse(
    books: Books,
    recent: RecentReceipts,
    receipt_id: str,
    cause: Cause,
    amount: Cents | None = None,
    instead: Iterable[Event] = (),
) -> Iterator[Event]:
    """Take back `amount` of a receipt, or all that is left of it.

    What is still the payer's credit goes first, then what was booked as security, and then the latest payments. A debt
    that reopens after its cut-off is drawn for at once, as it would have been then. Before that come the events of
    `instead`, which book what the bank has put in the receipt's place.
    """
    draft, unapplied, payments = Draft(books.ledger), books.unapplied, list[Payment]()
    if receipt_id in unapplied.uncleared:
        firm, amount = "", unapplied.uncleared[receipt_id].amount
    elif receipt_id in unapplied.suspense:
        firm, amount = "", unapplied.suspense[receipt_id].receipt.amount
        draft.move(amount, accounts.SUSPENSE, accounts.SUSPENSE_CASH)
    else:
        history = recent.receipts[receipt_id]
        firm, amount = history.counter_party, amount or history.amount
        if booked := _in_security(books, history, amount):
            yield security.change(books, receipt_id, firm, "cash", -booked, credit_reference=receipt_id)
        payments = _to_undo(books, history, amount)
        yield from back_to_credit(books, recent, history, amount)
        draft.move(amount, accounts.credit(firm), accounts.UNAPPLIED_CASH)
    yield ReceiptUndone(receipt_id=receipt_id, counter_party=firm, amount=amount, cause=cause, postings=draft.done())
    yield from instead
    yield from collection.collect(books, firm, only={it.invoice_id for it in payments})


def back_to_credit(books: Books, recent: RecentReceipts, history: ReceiptHistory, amount: Cents) -> Iterator[Event]:
    """Undo a receipt's latest payments, until so much of it is the payer's credit again."""
    if payments := _to_undo(books, history, amount):
        for cycle_id in sorted({it.cycle_id for it in payments} - books.cycles.keys()):
            yield recent.closed[cycle_id][1]
        yield _reversal(books, history, payments)


def _in_security(books: Books, history: ReceiptHistory, amount: Cents) -> Cents:
    """The part of an amount that is taken back out of the payer's cash security."""
    rest = amount - books.unapplied.credit(history.counter_party, history.receipt.receipt_id)
    return max(0, min(rest, history.as_security, security.held(books, history.counter_party, "cash")))


def _to_undo(books: Books, history: ReceiptHistory, amount: Cents) -> list[Payment]:
    """The payments to undo, latest first, so that the receipt's credit comes to `amount`."""
    rest, payments = amount - books.unapplied.credit(history.counter_party, history.receipt.receipt_id), []
    for payment in reversed(history.payments):
        if rest > 0:
            payments.append(payment.model_copy(update={"amount": min(rest, payment.amount)}))
            rest -= payment.amount
    return payments


def _reversal(books: Books, history: ReceiptHistory, payments: list[Payment]) -> PaymentsReversed:
    """The event that undoes payments. The operator advances what their cycle has already paid out."""
    draft, firm, owed, undone = Draft(books.ledger), history.counter_party, dict[InvoiceId, Cents](), []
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
        receipt_id=history.receipt.receipt_id, payments=tuple(undone), advances=advances, postings=draft.done()
    )
