"""Getting invoices paid before payees are cut (Protocols 9.4.3(a) to (c))."""

from collections.abc import Iterator, Sequence
from datetime import date

from wattfall import accounts
from wattfall.events.base import Event
from wattfall.events.payments import CycleFellDue
from wattfall_payments.applying import SECURITY_FORMS, pay, pay_in_order
from wattfall_payments.books import Books, CycleBook


def pay_on_time(books: Books) -> Iterator[Event]:
    """The scenario pays each invoice that is due today and that no receipt names, unless its payer has stopped."""
    scenario, today = books.market.scenario, books.market.today
    due = [book for book in books.cycles.values() if book.cycle.due_date <= today and not book.fell_due]
    named = books.quoted.union(scenario.named_invoices) if due else set()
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
    for invoice_id in books.oldest_first(it for book in cycles for it in book.unpaid):
        payer = books.payer(invoice_id)
        yield from pay_in_order(books, -books.ledger[accounts.credit(payer)], [invoice_id], "credit")
        for form in SECURITY_FORMS:
            yield from pay_in_order(books, -books.ledger[accounts.security(payer, form)], [invoice_id], form)


def net(books: Books, book: CycleBook) -> Iterator[Event]:
    """Net what is unpaid against the same counter-party's credits in the cycle, at face value, RMR aside."""
    debtors = {books.payer(invoice_id) for invoice_id in book.unpaid}
    for credit in book.cycle.invoices if debtors else ():
        if credit.amount < 0 and (firm := books.payer(credit.invoice_id)) in debtors:
            debts = books.oldest_first(it for it in book.unpaid if books.payer(it) == firm)
            yield from pay_in_order(books, -credit.amount - credit.rmr, debts, "netting", credit.invoice_id)
