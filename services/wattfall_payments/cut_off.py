"""The cut-off: draw, net, distribute recoveries, pay out (Protocols 9.4.3, 9.7.3)."""

from collections.abc import Iterator
from datetime import date

from wattfall_core.events.base import Event
from wattfall_core.events.billing import ADVANCE, ENERGY_KINDS, LENDER, is_operator
from wattfall_core.events.payments import CycleCutOff, CycleFellDue, PayeesPaid
from wattfall_core.money import Cents, less
from wattfall_payments import accounts, collection, recoveries, waterfall
from wattfall_payments.books import Books
from wattfall_payments.cuts import cuts_of
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.ledger import Draft
from wattfall_payments.payouts import pay_out


def cut_off(books: Books, day: date) -> Iterator[Event]:
    """`day` is the cut-off's own. One that was held is carried out later, and leaves later cycles alone."""
    cycles = [book for book in books.cycles.values() if book.cycle.payout_date <= day and not book.cut_off]
    for book in cycles:
        if not book.fell_due:  # a balancing cycle is due on its payout day
            yield CycleFellDue(cycle_id=book.cycle.cycle_id, short_pays=book.unpaid)
    yield from collection.draw(books, cycles)
    for book in cycles:
        yield from collection.net(books, book)
    yield from collection.end_holdbacks(books)
    yield from recoveries.distribute(books)
    # Whole cycles go first, so that what they withhold from a debtor is cash in the short ones.
    cycles.sort(
        key=lambda it: (bool(it.unpaid), it.cycle.invoice_date, it.cycle.kind, it.cycle.period, it.cycle.cycle_id)
    )
    for book in cycles:
        yield from _pay_cycle(books, book)


def _pay_cycle(books: Books, book: CycleBook) -> Iterator[Event]:
    cycle, unpaid = book.cycle, sum(book.unpaid.values())
    reserved = unpaid if cycle.kind == "uplift" else 0
    borrowed = min(unpaid, _credit_line_left(books)) if unpaid and cycle.kind in ENERGY_KINDS else 0
    if borrowed:
        yield waterfall.financing(books, book, LENDER, borrowed)
    cut = cuts_of(book, unpaid - reserved - borrowed, books.stays.exempt)
    draft, pot = Draft(books.ledger), accounts.cash(cycle.cycle_id)
    for claimant, amount in cut.cuts.items():
        owed_on = accounts.fund(claimant) if is_operator(claimant) else accounts.payable(claimant)
        draft.move(amount, pot if claimant == ADVANCE else owed_on, accounts.claims(claimant))
    for fund, amount in less(cycle.keeps, cut.cuts).items():
        draft.pay_fund(amount, fund, pot)
    yield CycleCutOff(
        cycle_id=cycle.cycle_id, cuts=cut.cuts, reserved=reserved, trace=cut.cut_trace, postings=draft.done()
    )
    funding = sum(book.to_fund.values()) - reserved
    yield from pay_out(books, book, cut.paid, accounts.payable, PayeesPaid, source=cycle.kind, trace=cut.paid_trace)
    if funding:
        yield from waterfall.deliver(books, book, funding)


def _credit_line_left(books: Books) -> Cents:
    """Protocols 9.4.4(3)."""
    owed = sum(rights.get(LENDER, 0) for book in books.cycles.values() for rights in book.rights)
    return max(0, books.market.parameters.line_of_credit - owed)
