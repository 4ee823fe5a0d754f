"""What payments tells the others of its defaults."""

from collections.abc import Iterator

from wattfall import accounts
from wattfall.alerts import Alerts
from wattfall.events.base import Event
from wattfall.events.billing import ADVANCE, AUCTION_REVENUE, BALANCING_ACCOUNT
from wattfall.events.payments import DefaultsChanged, Need
from wattfall.money import Cents, dollars, summed
from wattfall_payments.books import Books, CycleBook


def announce(books: Books) -> Iterator[Event]:
    """A need is a cycle's claims, less funding on its way and recoveries not yet distributed."""
    short = sorted((book for book in books.cycles.values() if book.cut_off and book.unpaid), key=lambda it: it.age)
    on_its_way = summed(part for book in books.cycles.values() for part in book.to_fund.items())
    needs = tuple(
        Need(cycle_id=book.cycle.cycle_id, kind=book.cycle.kind, due_date=book.cycle.due_date, amount=amount)
        for book in short
        if book.cycle.kind in ("dam", "rtm", "uplift")
        and (amount := _uncovered(books, book) - on_its_way.get(book.cycle.cycle_id, 0)) > 0
    )
    defaulters = tuple(sorted({books.payer(invoice_id) for book in short for invoice_id in book.unpaid}))
    if (needs, defaulters) != (books.needs, books.defaulters):
        yield DefaultsChanged(needs=needs, defaulters=defaulters)


def _uncovered(books: Books, book: CycleBook) -> Cents:
    """An unpaid uplift is itself uplifted only as far as the claims behind it still stand."""
    reserved = sum(min(amount, _uncovered(books, books.cycles[funded])) for funded, amount in book.to_fund.items())
    return max(0, sum(book.claims.values()) + reserved - sum(book.held.values()))


def warn_of_advances(books: Books, alerts: Alerts) -> Iterator[Event]:
    advances = {fund: -books.ledger[accounts.advance(fund)] for fund in (AUCTION_REVENUE, BALANCING_ACCOUNT)}
    advances |= {cycle_id: book.claims[ADVANCE] for cycle_id, book in books.cycles.items() if ADVANCE in book.claims}
    texts = {name: f"The operator has advanced {dollars(it)} to pay in full." for name, it in advances.items() if it}
    return alerts.exactly("operator_advance", texts)
