"""Cash application: from a receipt to the invoices that it pays, and their postings (Protocols 9.4.1, 9.4.3(g)).

A receipt that has cleared becomes its payer's credit, or goes to suspense. The credit then pays invoices through `pay`,
as draws, offsets and write-offs do too.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from wattfall_core import accounts
from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.payments import (
    SECURITY_FORMS,
    CountsAs,
    Means,
    Payment,
    PaymentsApplied,
    ReceiptBooked,
    ReceiptMatched,
)
from wattfall_core.events.securitization import ESCROW_FORMS
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, InvoiceId, ParticipantId
from wattfall_core.money import Cents, dollars, in_order
from wattfall_core.service import BrokenInvariant
from wattfall_core.times import at, day_of
from wattfall_payments import write_offs
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.ledger import Draft

_MOST_SUGGESTIONS = 5


def book_if_cleared(books: Books, alerts: Alerts, receipt: ReceiptReported) -> Iterator[Event]:
    """Book a receipt whose funds are good, and pay invoices with it. Any other is tried again each morning."""
    if books.market.now < good_at(books.market, receipt):
        return
    draft = Draft(books.ledger)
    if reason := _reason_for_suspense(books, receipt):
        likely = _likely_payers(books, receipt)
        draft.move(receipt.amount, accounts.SUSPENSE_CASH, accounts.SUSPENSE)
        yield ReceiptBooked(
            receipt_id=receipt.receipt_id, amount=receipt.amount, likely_payers=likely, postings=draft.done()
        )
        advice = f" It may be from {' or '.join(likely)}." if likely else ""
        text = f"{dollars(receipt.amount)} waits in suspense: {reason} ({receipt.source}).{advice}"
        yield from alerts.sound("receipt_in_suspense", receipt.receipt_id, text)
        return
    payer = books.market.counter_party(receipt.participant_id)
    draft.move(receipt.amount, accounts.UNAPPLIED_CASH, accounts.credit(payer))
    yield ReceiptBooked(
        receipt_id=receipt.receipt_id,
        counter_party=payer,
        amount=receipt.amount,
        awaits=tuple(it for it in receipt.quotes if it in books.submitted or not books.recipient(it)),
        postings=draft.done(),
    )
    yield from _apply_to_invoices(books, receipt, receipt.participant_id, receipt.quotes)


def agenda(books: Books) -> Iterator[Work]:
    """Each morning tries the receipts that have not cleared."""
    if books.unapplied.uncleared:
        yield Work("day_start")


def good_at(market: Market, receipt: ReceiptReported) -> datetime:
    """When a receipt's funds count as good (Protocols 9.4.1).

    A wire is good at once, and ACH some bank days later, unless the bank names a later day.
    """
    good = min(receipt.received, market.now)
    if receipt.method == "ach":
        day = day_of(receipt.received)
        good = at(market.calendar.bank_days_after(day, market.parameters_on(day).ach_bank_days))
    return max(good, at(receipt.available)) if receipt.available else good


def _reason_for_suspense(books: Books, receipt: ReceiptReported) -> str:
    """Why a person must look at a receipt before it pays anything. Blank if nobody need."""
    firm_of, party = books.market.counter_party, receipt.participant_id
    if not firm_of(party):
        return "its payer is unknown"
    if receipt.method == "other":
        return "the bank does not say that it came by wire or ACH, so it may not be good funds"
    if receipt.method == "ach" and not books.market.parameters.ach_accepted:
        return "it came by ACH, which this market does not accept"
    others = [it for it in receipt.quotes if firm_of(books.recipient(it) or party) != firm_of(party)]
    return f"{party} quotes {others[0]}, another firm's invoice" if others else ""


def _likely_payers(books: Books, receipt: ReceiptReported) -> tuple[ParticipantId, ...]:
    """Who may have sent a receipt in suspense: whoever the bank or the text names, or owes just that amount."""
    owing = sorted(it for book in books.cycles.values() for it, left in book.unpaid.items() if left == receipt.amount)
    recipients = map(books.recipient, (*receipt.quotes, *owing))
    likely = dict.fromkeys(filter(None, (receipt.participant_id, *receipt.likely_payers, *recipients)))
    return tuple(likely)[:_MOST_SUGGESTIONS]


def warn_of_likely_payers(books: Books, alerts: Alerts) -> Iterator[Event]:
    """Alert where a firm is about to be drawn on, and a receipt in suspense may be its payment."""
    texts = {}
    for receipt, likely in books.unapplied.suspense.values():
        for firm in map(books.market.counter_party, likely):
            if days := [book.cycle.payout_date for book in map(books.book_of, books.overdue(firm)) if not book.cut_off]:
                texts[f"{firm} {receipt.receipt_id}"] = (
                    f"{firm} is drawn on at the cut-off of {min(days)}, but the {dollars(receipt.amount)} of receipt "
                    f"{receipt.receipt_id} in suspense may be its payment. Match or dismiss that first."
                )
    return alerts.exactly("likely_payer", texts)


def match(books: Books, receipt_id: str, party: ParticipantId, invoice_id: InvoiceId) -> Iterator[Event]:
    """Take a receipt out of suspense, and pay invoices with it. It counts from the bank's time.

    `invoice_id` is the decision's target: an invoice to pay first, or else just the participant again.
    """
    receipt = books.unapplied.suspense[receipt_id].receipt
    yield out_of_suspense(books, receipt_id, party)
    yield from _apply_to_invoices(
        books, receipt, party, receipt.quotes if invoice_id == party else (invoice_id, *receipt.quotes)
    )


def out_of_suspense(books: Books, receipt_id: str, party: ParticipantId) -> ReceiptMatched:
    """The event that makes a receipt in suspense the credit of a participant's firm."""
    receipt, payer = books.unapplied.suspense[receipt_id].receipt, books.market.counter_party(party)
    draft = Draft(books.ledger)
    draft.move(receipt.amount, accounts.SUSPENSE, accounts.SUSPENSE_CASH)
    draft.move(receipt.amount, accounts.UNAPPLIED_CASH, accounts.credit(payer))
    return ReceiptMatched(
        receipt_id=receipt_id, participant_id=party, counter_party=payer, amount=receipt.amount, postings=draft.done()
    )


def _apply_to_invoices(
    books: Books, receipt: ReceiptReported, party: ParticipantId, quotes: Sequence[InvoiceId]
) -> Iterator[Event]:
    """Pay invoices with a receipt that has just become its payer's credit.

    First come those that it quotes, unless they are past their cut-off. Then come the firm's overdue ones, oldest
    first, and then the participant's other open ones, long-term auction invoices aside. Debt that was written off comes
    before those others if it is quoted, and after them if nothing is. ACH pays for no auction.
    """
    payer = books.market.counter_party(party)
    owed = books.owed.get(payer, {})
    named = [it for it in map(books.billed_as, quotes) if it in owed and not books.book_of(it).cut_off]

    def payable(invoice_ids: Iterable[InvoiceId]) -> list[InvoiceId]:
        is_ach = receipt.method == "ach"
        return [it for it in dict.fromkeys(invoice_ids) if not is_ach or books.book_of(it).cycle.kind != "auction"]

    invoices, lost = payable([*named, *books.overdue(payer)]), []
    if written_off := books.written_off.get(payer, {}):
        wanted = map(books.billed_as, quotes) if quotes else books.oldest_first(written_off)
        lost = payable(it for it in wanted if it in written_off)
    set_aside = 0
    if (rest := receipt.amount - sum(map(books.left, invoices))) > 0:  # most wires pay only what they quote
        own = (it for it in owed if books.invoices[it].participant_id == party)
        others = books.oldest_first(it for it in own if not books.book_of(it).cycle.long_term)
        invoices = payable([*invoices, *others])
        set_aside = min(sum(written_off[it] for it in lost), rest) if quotes else 0
    when = good_at(books.market, receipt)
    yield from pay_in_order(books, receipt.amount - set_aside, invoices, "receipt", receipt.receipt_id, when)
    for invoice_id in lost:
        yield from write_offs.recover(books, invoice_id, receipt.receipt_id)


def pay_from_credit(books: Books, payer: CounterPartyId, invoice_ids: Sequence[InvoiceId]) -> Iterator[Event]:
    """Pay invoices from a firm's credit, the oldest credit first.

    What came by ACH can still be returned, and so never pays for an auction. A frozen firm's withheld payouts wait.
    """
    for reference, credit in list(books.unapplied.credits.get(payer, {}).items()):
        if credit.is_withheld and payer in books.frozen:
            continue
        payable = (it for it in invoice_ids if not (credit.is_ach and books.book_of(it).cycle.kind == "auction"))
        payable = (it for it in payable if not credit.is_withheld or books.can_be_offset(it))
        yield from pay_in_order(books, credit.amount, payable, "credit", reference)


def pay_in_order(
    books: Books,
    available: Cents,
    invoice_ids: Iterable[InvoiceId],
    means: Means,
    reference: str = "",
    good_at: datetime | None = None,
) -> Iterator[Event]:
    """Pay each invoice in full, in the order given, until `available` runs out."""
    amounts = in_order(available, ((it, books.left(it)) for it in invoice_ids))
    return pay(books, amounts.items(), means, reference, good_at)


def pay(
    books: Books,
    amounts: Iterable[tuple[InvoiceId, Cents]],
    means: Means,
    reference: str = "",
    good_at: datetime | None = None,
) -> Iterator[Event]:
    """Pay each invoice the amount given, in one event with its postings. No invoice may be named twice."""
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
            escrow=(books.charge_of(invoice_id) or "") if means in ESCROW_FORMS else "",
        )
        if payment.left < 0:
            raise BrokenInvariant(f"{invoice_id} would be overpaid")
        _post(books, draft, payment)
        payments.append(payment)
    if payments:
        yield PaymentsApplied(payments=tuple(payments), postings=draft.done())


def counts_as(book: CycleBook, means: Means) -> CountsAs:
    """How a payment made now counts, which is its column in the debts report."""
    if book.cut_off:
        return "written_off" if means == "write_off" else "recovered"
    if not book.fell_due:  # by any means, since a terminated firm is collected from before its cycle is due
        return "paid"
    if means in SECURITY_FORMS or means in ESCROW_FORMS:
        return "drawn"
    if means in ("netting", "withheld"):
        return "offset"
    return "paid_late"


def _post(books: Books, draft: Draft, payment: Payment) -> None:
    """Post one payment: the receivable falls, and the money leaves wherever its means keeps it."""
    amount, debt, cycle_cash = (
        payment.amount,
        accounts.receivable(payment.participant_id),
        accounts.cash(payment.cycle_id),
    )
    if payment.means == "netting":
        draft.move(amount, accounts.payable(books.invoices[payment.reference].participant_id), debt)
        return
    if payment.means == "write_off":
        draft.move(amount, accounts.written_off(payment.cycle_id), debt)
        return
    draft.move(amount, cycle_cash, debt)
    payer = books.payer(payment.invoice_id)
    if payment.is_draw:
        draft.move(amount, accounts.security(payer, payment.means), accounts.collateral(payment.means))
    elif form := ESCROW_FORMS.get(payment.means):
        draft.move(amount, accounts.escrow(payer, payment.escrow, form), accounts.escrow_held(form))
    elif payment.means != "scenario":
        draft.move(amount, accounts.credit(payer), accounts.UNAPPLIED_CASH)
