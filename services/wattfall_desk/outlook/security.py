"""The firm's security on the days ahead. A copy of the payments service books its rows, renewals and expiries."""

from collections.abc import Iterator
from copy import deepcopy
from datetime import date

from wattfall_core.events.base import Event
from wattfall_core.events.collateral import InstrumentRecorded, SecurityRefused
from wattfall_core.events.payments import SecurityChanged
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.state import Changes
from wattfall_core.times import at
from wattfall_core.wording import a_few, counted
from wattfall_desk.books import Books
from wattfall_payments.service import Payments


class SecurityAhead:
    """Ask for each day after the books' own, in order."""

    def __init__(self, books: Books) -> None:
        payments, self._rows = books.service(Payments), books.desk.security_ahead
        calendar = payments.market.calendar
        self._payments = deepcopy(payments, {id(calendar): calendar, id(payments.changes): Changes()})
        self._refused: list[SecurityRefused] = []

    def changes(self, day: date) -> list[Event]:
        """What credit would hear from payments on that day."""
        opening = at(day, self._payments.market.parameters_on(day).opening_time)
        answered = self._answer(TurnOpened(time=at(day)), JobDue(day=day, job="day_start"))
        if rows := [it for it in self._rows if it.day == day]:
            answered += self._answer(TurnOpened(time=opening), *rows)
        self._refused += (it for it in answered if isinstance(it, SecurityRefused))
        return [it for it in answered if isinstance(it, SecurityChanged | InstrumentRecorded)]

    def _answer(self, *news: Event) -> list[Event]:
        for event in news:
            self._payments.apply(event)
        answered = self._payments.answer(news)
        self._payments.changes.forget()
        return answered

    def assumptions(self) -> Iterator[str]:
        if self._rows:
            days = a_few(sorted({str(it.day) for it in self._rows}), 3)
            yield f"The security table has {counted(len(self._rows), 'row')} dated ahead, to be booked on {days}."
        for it in self._refused:
            yield f"{it.request.source} would be refused, and does not count: {it.cause.rstrip('.')}."
        other = "other " * bool(self._rows)
        yield f"No {other}security is posted, returned or renewed, unless it is evergreen, and none earns interest."
