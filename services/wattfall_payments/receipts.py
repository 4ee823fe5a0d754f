"""Which invoices a receipt pays, and which receipts must wait for a person."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.payments import ReceiptBooked, ReceiptMatched
from wattfall_core.market import Market
from wattfall_core.model import InvoiceId, ParticipantId
from wattfall_core.money import dollars
from wattfall_core.times import at, day_of
from wattfall_payments import accounts, losses
from wattfall_payments.applying import pay_in_order
from wattfall_payments.books import Books
from wattfall_payments.ledger import Draft

_MOST_SUGGESTIONS = 5


def take_if_good(books: Books, alerts: Alerts, receipt: ReceiptReported) -> Iterator[Event]:
    if books.market.now < good_at(books.market, receipt):
        return
    draft = Draft(books.ledger)
    if doubt := _doubt(books, receipt):
        likely = _likely_payers(books, receipt)
        draft.move(receipt.amount, accounts.SUSPENSE_CASH, accounts.SUSPENSE)
        yield ReceiptBooked(
            receipt_id=receipt.receipt_id, amount=receipt.amount, likely_payers=likely, postings=draft.done()
        )
        advice = f" It may be from {' or '.join(likely)}." if likely else ""
        text = f"{dollars(receipt.amount)} waits in suspense: {doubt} ({receipt.source}).{advice}"
        yield from alerts.sound("receipt_in_suspense", receipt.receipt_id, text)
        return
    payer = books.market.counter_party(receipt.participant_id)
    draft.move(receipt.amount, accounts.UNAPPLIED_CASH, accounts.credit(payer))
    yield ReceiptBooked(
        receipt_id=receipt.receipt_id,
        counter_party=payer,
        amount=receipt.amount,
        awaits=tuple(it for it in receipt.quotes if it in books.submitted or it not in books.recipients),
        postings=draft.done(),
    )
    yield from _apply(books, receipt, receipt.participant_id, receipt.quotes)


def match(books: Books, receipt_id: str, party: ParticipantId, invoice_id: InvoiceId) -> Iterator[Event]:
    """Take a receipt out of suspense. It counts from the bank's time."""
    receipt = books.unapplied.suspense[receipt_id].receipt
    yield out_of_suspense(books, receipt_id, party)
    yield from _apply(books, receipt, party, receipt.quotes if invoice_id == party else (invoice_id, *receipt.quotes))


def out_of_suspense(books: Books, receipt_id: str, party: ParticipantId) -> ReceiptMatched:
    receipt, payer = books.unapplied.suspense[receipt_id].receipt, books.market.counter_party(party)
    draft = Draft(books.ledger)
    draft.move(receipt.amount, accounts.SUSPENSE, accounts.SUSPENSE_CASH)
    draft.move(receipt.amount, accounts.UNAPPLIED_CASH, accounts.credit(payer))
    return ReceiptMatched(
        receipt_id=receipt_id, participant_id=party, counter_party=payer, amount=receipt.amount, postings=draft.done()
    )


def good_at(market: Market, receipt: ReceiptReported) -> datetime:
    """A wire is good at once, and ACH some bank days later (Protocols 9.4.1), unless the bank names a later day."""
    good = min(receipt.received, market.now)
    if receipt.method == "ach":
        day = day_of(receipt.received)
        good = at(market.calendar.bank_days_after(day, market.parameters_on(day).ach_bank_days))
    return max(good, at(receipt.available)) if receipt.available else good


def _doubt(books: Books, receipt: ReceiptReported) -> str:
    firm_of, party = books.market.counter_party, receipt.participant_id
    if not firm_of(party):
        return "its payer is unknown"
    if receipt.method == "other":
        return "the bank does not say that it came by wire or ACH, so it may not be good funds"
    if receipt.method == "ach" and not books.market.parameters.ach_accepted:
        return "it came by ACH, which this market does not accept"
    others = [it for it in receipt.quotes if firm_of(books.recipients.get(it, party)) != firm_of(party)]
    return f"{party} quotes {others[0]}, another firm's invoice" if others else ""


def _likely_payers(books: Books, receipt: ReceiptReported) -> tuple[ParticipantId, ...]:
    """Whoever the bank or the text names, and whoever owes just that amount."""
    owing = sorted(it for book in books.cycles.values() for it, left in book.unpaid.items() if left == receipt.amount)
    recipients = (books.recipients.get(it, "") for it in (*receipt.quotes, *owing))
    likely = dict.fromkeys(filter(None, (receipt.participant_id, *receipt.likely_payers, *recipients)))
    return tuple(likely)[:_MOST_SUGGESTIONS]


def _apply(
    books: Books, receipt: ReceiptReported, party: ParticipantId, quotes: Sequence[InvoiceId]
) -> Iterator[Event]:
    """The invoices named, then the counter-party's overdue ones, then the participant's other open ones.

    Debt that was written off comes before those others if it is named, and after them if nothing is.
    """
    payer = books.market.counter_party(party)
    owed = books.owed.get(payer, {})
    named = [it for it in map(books.billed_as, quotes) if it in owed and not books.book_of(it).cut_off]
    others = books.oldest_first(
        it for it in owed if books.invoices[it].participant_id == party and not books.book_of(it).cycle.long_term
    )

    def payable(invoice_ids: Iterable[InvoiceId]) -> list[InvoiceId]:
        is_ach = receipt.method == "ach"
        return [it for it in dict.fromkeys(invoice_ids) if not is_ach or books.book_of(it).cycle.kind != "auction"]

    first, given_up = payable([*named, *books.overdue(payer)]), books.written_off.get(payer, {})
    wanted = map(books.billed_as, quotes) if quotes else books.oldest_first(given_up)
    lost = payable(it for it in wanted if it in given_up)
    set_aside = min(sum(given_up[it] for it in lost), receipt.amount - sum(map(books.left, first))) if quotes else 0
    when, invoices = good_at(books.market, receipt), payable([*first, *others])
    yield from pay_in_order(books, receipt.amount - max(0, set_aside), invoices, "receipt", receipt.receipt_id, when)
    for invoice_id in lost:
        yield from losses.recover(books, invoice_id, receipt.receipt_id)
