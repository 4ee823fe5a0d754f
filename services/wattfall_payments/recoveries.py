"""When recoveries are ready to be passed on (Protocols 9.4.3(g), 9.7.3(g))."""

from collections.abc import Iterator
from datetime import date

from wattfall_core.events.base import Event
from wattfall_core.events.payments import RecoveriesReleased
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import summed
from wattfall_core.times import DAY
from wattfall_core.trace import figure
from wattfall_payments.books import Books
from wattfall_payments.waterfall import pass_on


def distribute(books: Books) -> Iterator[Event]:
    holding = sorted((book for book in books.cycles.values() if book.held), key=lambda book: book.age)
    before = _ready_before(books) if holding else {}
    for book in holding:
        ready = {(debtor, day): amount for (debtor, day), amount in book.held.items() if day < before.get(debtor, day)}
        if total := sum(ready.values()):
            released = {debtor: before[debtor] for debtor, _ in ready}
            yield RecoveriesReleased(cycle_id=book.cycle.cycle_id, before=released, amount=total)
            parts = (figure(f"From {debtor} on {day}", amount) for (debtor, day), amount in ready.items())
            yield from pass_on(books, book, total, "recovery", figure("Recovered", total, *parts))


def _ready_before(books: Books) -> dict[CounterPartyId, date]:
    """For each debtor, the day before which its money must have arrived. What arrives today always waits."""
    market, rules = books.market, books.market.parameters
    held = summed(
        (debtor, amount)
        for book in books.cycles.values()
        for (debtor, day), amount in book.held.items()
        if day < market.today
    )
    if rules.recovery_distribution == "next_joint_day":
        return dict.fromkeys(held, market.today)
    is_quarter_day = market.today == _quarter_day(market)
    return {
        debtor: market.today if is_quarter_day and amount > rules.recovery_threshold else books.last_uplift
        for debtor, amount in held.items()
    }


def _quarter_day(market: Market) -> date:
    today, calendar = market.today, market.calendar
    quarter_end = date(today.year, today.month - (today.month - 1) % 3, 1) - DAY
    return calendar.joint_day_from(calendar.business_days_after(quarter_end, market.parameters.recovery_business_days))
