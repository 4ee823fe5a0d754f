"""Applies money to invoices, whatever its source."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from wattfall_core.events.base import Event
from wattfall_core.events.payments import SECURITY_FORMS, CountsAs, Means, Payment, PaymentsApplied
from wattfall_core.model import CounterPartyId, InvoiceId
from wattfall_core.money import Cents, in_order
from wattfall_core.service import BrokenInvariant
from wattfall_payments import accounts
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.ledger import Draft


def pay(
    books: Books,
    amounts: Iterable[tuple[InvoiceId, Cents]],
    means: Means,
    reference: str = "",
    good_at: datetime | None = None,
) -> Iterator[Event]:
    """Pay each invoice, named at most once, the amount given."""
    draft, payments = Draft(books.ledger), []
    for invoice_id, amount in amounts:
        if amount <= 0:
            continue
        book, participant = books.book_of(invoice_id), books.invoices[invoice_id].participant_id
        payment = Payment(
            invoice_id=invoice_id,
            cycle_id=book.cycle.cycle_id,
            participant_id=participant,
            amount=amount,
            left=book.unpaid[invoice_id] - amount,
            means=means,
            counts_as=counts_as(book, means),
            reference=reference,
            good_at=good_at if book.fell_due and good_at and good_at < books.market.now else None,
        )
        if payment.left < 0:
            raise BrokenInvariant(f"{invoice_id} would be overpaid")
        _post(books, draft, payment)
        payments.append(payment)
    if payments:
        yield PaymentsApplied(payments=tuple(payments), postings=draft.done())


def pay_in_order(
    books: Books,
    available: Cents,
    invoice_ids: Iterable[InvoiceId],
    means: Means,
    reference: str = "",
    good_at: datetime | None = None,
) -> Iterator[Event]:
    amounts = in_order(available, ((it, books.left(it)) for it in invoice_ids))
    return pay(books, amounts.items(), means, reference, good_at)


def pay_from_credit(books: Books, payer: CounterPartyId, invoice_ids: Sequence[InvoiceId]) -> Iterator[Event]:
    """Oldest credit first. What came by ACH can still be returned, and so never pays for an auction."""
    for reference, credit in list(books.unapplied.credits.get(payer, {}).items()):
        if credit.is_withheld and payer in books.frozen:
            continue
        payable = (it for it in invoice_ids if not (credit.is_ach and books.book_of(it).cycle.kind == "auction"))
        yield from pay_in_order(books, credit.amount, payable, "credit", reference)


def counts_as(book: CycleBook, means: Means) -> CountsAs:
    if book.cut_off:
        return "written_off" if means == "write_off" else "recovered"
    if means in SECURITY_FORMS:
        return "drawn"
    if means in ("netting", "withheld"):
        return "offset"
    return "paid_late" if book.fell_due else "paid"


def _post(books: Books, draft: Draft, payment: Payment) -> None:
    amount, debt, pot = payment.amount, accounts.receivable(payment.participant_id), accounts.cash(payment.cycle_id)
    if payment.means == "netting":
        draft.move(amount, accounts.payable(books.invoices[payment.reference].participant_id), debt)
        return
    if payment.means == "write_off":
        draft.move(amount, accounts.written_off(payment.cycle_id), debt)
        return
    draft.move(amount, pot, debt)
    payer = books.payer(payment.invoice_id)
    if payment.is_draw:
        draft.move(amount, accounts.security(payer, payment.means), accounts.collateral(payment.means))
    elif payment.means != "scenario":
        draft.move(amount, accounts.credit(payer), accounts.UNAPPLIED_CASH)
