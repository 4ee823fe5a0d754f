"""Getting invoices paid before payees are cut (Protocols 9.4.3(a) to (c))."""

from collections.abc import Container, Iterator, Sequence
from datetime import date

from wattfall_core.events.base import Event
from wattfall_core.events.payments import SECURITY_FORMS, CycleFellDue
from wattfall_core.model import CounterPartyId, InvoiceId
from wattfall_core.money import Cents, summed
from wattfall_core.times import DAY
from wattfall_payments import accounts
from wattfall_payments.applying import pay, pay_from_credit, pay_in_order
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.events import HeldBack, HoldbackEnded


def pay_on_time(books: Books, day: date) -> Iterator[Event]:
    """The scenario pays each invoice that is due by the day and that no receipt names, unless its payer has stopped."""
    scenario = books.market.scenario
    due = [book for book in books.cycles.values() if book.cycle.due_date <= day and not book.fell_due]
    named = {*map(books.billed_as, books.unapplied.quoted), *scenario.named} if due else set()
    for book in due:
        paying = [
            (invoice_id, left)
            for invoice_id, left in book.unpaid.items()
            if invoice_id not in named
            and book.cycle.due_date < scenario.stops_paying.get(books.payer(invoice_id), date.max)
        ]
        yield from pay(books, paying, "scenario")


def fall_due(books: Books, day: date) -> Iterator[Event]:
    """Announce each invoice that is unpaid at its due time as a short-pay."""
    for book in books.cycles.values():
        if book.cycle.due_date <= day and not book.fell_due:
            yield CycleFellDue(cycle_id=book.cycle.cycle_id, short_pays=book.unpaid)


def draw(books: Books, cycles: Sequence[CycleBook]) -> Iterator[Event]:
    """Use the payer's credit and then its security for each unpaid invoice, oldest first."""
    unpaid = [it for book in cycles for it in book.unpaid if books.payer(it) not in books.frozen]
    kept: dict[CounterPartyId, Cents] = {}
    for firm, short in summed((books.payer(it), books.left(it)) for it in unpaid).items():
        if holdback := _holdback(books, firm, short, unpaid):
            kept[firm] = holdback.security
            yield holdback
    for invoice_id in books.oldest_first(unpaid):
        yield from _draw_for(books, invoice_id, kept.get(books.payer(invoice_id), 0))


def end_holdbacks(books: Books) -> Iterator[Event]:
    """After the last true-up, what is left goes to the unpaid invoices (Protocols 9.7.3(b), (c))."""
    for firm, holdback in sorted(books.stays.holdbacks.items()):
        if (holdback.until <= books.market.today and firm not in books.frozen) or not books.overdue(firm):
            yield HoldbackEnded(counter_party=firm)
            yield from collect(books, firm)


def collect(books: Books, firm: CounterPartyId, only: Container[InvoiceId] | None = None) -> Iterator[Event]:
    """Use a firm's credit and security for the invoices whose cut-off could not, unless that is still stayed."""
    for invoice_id in () if firm in books.frozen or firm in books.stays.holdbacks else books.defaulted(firm):
        if only is None or invoice_id in only:
            yield from _draw_for(books, invoice_id, 0)


def net(books: Books, book: CycleBook) -> Iterator[Event]:
    """Net what is unpaid against the same counter-party's credits in the cycle, at face value, RMR aside."""
    debtors = {books.payer(invoice_id) for invoice_id in book.unpaid} - books.frozen
    for credit in book.cycle.invoices if debtors else ():
        if credit.amount < 0 and (firm := books.payer(credit.invoice_id)) in debtors:
            debts = books.oldest_first(it for it in book.unpaid if books.payer(it) == firm)
            yield from pay_in_order(books, -credit.amount - credit.rmr, debts, "netting", credit.invoice_id)


def _draw_for(books: Books, invoice_id: InvoiceId, kept: Cents) -> Iterator[Event]:
    payer = books.payer(invoice_id)
    yield from pay_from_credit(books, payer, [invoice_id])
    for form in SECURITY_FORMS:
        available = min(-books.ledger[accounts.security(payer, form)], _security(books, payer) - kept)
        yield from pay_in_order(books, available, [invoice_id], form)


def _security(books: Books, firm: CounterPartyId) -> Cents:
    return -sum(books.ledger[accounts.security(firm, form)] for form in SECURITY_FORMS)


def _holdback(books: Books, firm: CounterPartyId, short: Cents, unpaid: Sequence[InvoiceId]) -> HeldBack | None:
    """Only where payees would be cut anyway, and once for a default: later invoices draw on all of it."""
    rules, security = books.market.parameters, _security(books, firm)
    kept = security * rules.holdback_percent // 100
    is_covered = short <= security - books.ledger[accounts.credit(firm)]
    if is_covered or not (kept or rules.hold_credits) or firm in books.stays.holdbacks:
        return None
    latest = max(books.book_of(it).cycle.invoice_date for it in unpaid if books.payer(it) == firm)
    until = books.market.calendar.joint_day_from(latest + rules.true_up_days * DAY)
    return HeldBack(counter_party=firm, security=kept, credits=rules.hold_credits, until=until)
