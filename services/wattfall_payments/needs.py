"""What payments tells the others of its defaults."""

from collections.abc import Iterator, Sequence

from wattfall_core.events.base import Event
from wattfall_core.events.billing import FUNDED_KINDS
from wattfall_core.events.payments import DefaultsChanged, Need
from wattfall_core.model import CycleId
from wattfall_core.money import Cents, summed
from wattfall_payments import plans
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook


def announce(books: Books) -> Iterator[Event]:
    short = [book for book in books.cycles.values() if book.cut_off and (book.unpaid or book.to_fund or book.claims)]
    short.sort(key=lambda it: it.age)
    wanted = _wanted(books, short)
    needs = tuple(
        Need(cycle_id=cycle.cycle_id, kind=cycle.kind, due_date=cycle.due_date, amount=wanted[cycle.cycle_id])
        for cycle in (book.cycle for book in short)
        if cycle.kind in FUNDED_KINDS and wanted[cycle.cycle_id]
    )
    # A write-off must not bring a firm into the uplift of its own debt.
    forgiven = (firm for book in short if book.forgiven and (book.claims or book.to_fund) for firm in book.forgiven)
    defaulters = tuple(sorted(books.owing(short).union(forgiven)))
    if (needs, defaulters) != (books.needs, books.defaulters):
        yield DefaultsChanged(needs=needs, defaulters=defaulters)


def _wanted(books: Books, oldest_first: Sequence[CycleBook]) -> dict[CycleId, Cents]:
    """A need is a cycle's claims, less funding on its way, undistributed recoveries and a kept plan's instalments.

    What an unpaid uplift reserves moves from the need that it was to meet to its own. It cannot take more than that
    need still holds, so a claim that has been met meanwhile is not uplifted again.
    """
    on_its_way = summed(part for book in books.cycles.values() if not book.cut_off for part in book.to_fund.items())
    coming, wanted = summed([*on_its_way.items(), *plans.expected(books).items()]), dict[CycleId, Cents]()
    for book in oldest_first:
        cycle_id, owed = book.cycle.cycle_id, sum(book.claims.values())
        for funded, amount in book.to_fund.items():
            if reserved := min(amount, wanted.get(funded, 0)):
                wanted[funded] -= reserved
                owed += reserved
        wanted[cycle_id] = max(0, owed - sum(book.held.values()) - coming.get(cycle_id, 0))
    return wanted
