"""Enters a cycle in the books, whoever issued it."""

from collections.abc import Iterator

from wattfall_core.events.base import Event
from wattfall_core.events.billing import Cycle, CycleInvoiced
from wattfall_core.events.payments import CycleOpened
from wattfall_core.money import summed
from wattfall_payments import accounts
from wattfall_payments.applying import pay_from_credit
from wattfall_payments.books import Books


def issue(books: Books, invoiced: CycleInvoiced) -> Iterator[Event]:
    """Invoices that payments makes itself."""
    yield invoiced
    yield from open_cycle(books, invoiced.cycle)


def opened(cycle: Cycle) -> CycleOpened:
    postings = summed(
        [
            *(
                ((accounts.receivable if it.amount > 0 else accounts.payable)(it.participant_id), it.amount)
                for it in cycle.invoices
            ),
            *((accounts.fund(fund), -amount) for fund, amount in cycle.keeps.items()),
            *((accounts.FUNDING, -funding.amount) for funding in cycle.funds),
        ]
    )
    assert sum(postings.values()) == 0, f"{cycle.cycle_id} does not sum to what it keeps and funds"
    return CycleOpened(cycle=cycle, postings=postings)


def open_cycle(books: Books, cycle: Cycle) -> Iterator[Event]:
    yield opened(cycle)
    awaited = books.unapplied.awaited
    for invoice_id in (it.invoice_id for it in cycle.invoices if it.invoice_id in awaited):
        if (payer := books.payer(invoice_id)) in awaited[invoice_id]:
            yield from pay_from_credit(books, payer, [invoice_id])
