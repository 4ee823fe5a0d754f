"""What enforcement remembers, and how it asks credit about a firm's calls."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from wattfall_core.agenda import Work
from wattfall_core.events.base import Event
from wattfall_core.events.controls import CoverRequested
from wattfall_core.events.credit import CallsReported
from wattfall_core.events.payments import PaymentsApplied, SecurityChanged
from wattfall_core.events.standing import BreachChanged, Breaches, ClosedOut, Standing, StandingChanged
from wattfall_core.events.turns import Job, JobDue, TurnOpened
from wattfall_core.model import CounterPartyId, InvoiceId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_payments.books import Books

# A call is also met when exposure falls, which payments cannot see. So it asks in the morning, and at both deadlines.
_JOBS_THAT_ASK: tuple[Job, ...] = ("opening", "call", "due")


class Enforcement(State):
    """The breaches that stand, and what credit has reported in this turn."""

    def __init__(self, books: Books) -> None:
        self.books, self.breaches = books, Breaches()
        self.reported: dict[CounterPartyId, CallsReported] = {}
        self.excused: set[InvoiceId] = set()  # and still unpaid
        self.forfeited: dict[InvoiceId, Cents] = {}  # what was cancelled of each, which the books forget
        self.noticed = Counter[str]()  # by day and firm, which numbers the next
        self.closed_out = Counter[CounterPartyId]()  # how many final statements each has had
        self.job = ""  # of this turn
        self._has_paid: set[CounterPartyId] = set()  # or posted security, in this turn
        self._asked: set[CounterPartyId] = set()  # in this turn
        self._checks = 0

    def parts(self) -> tuple[State, ...]:
        return (self.breaches,)

    def restated(self, firm: CounterPartyId, **changes: Any) -> Iterator[Event]:
        """The event that changes a firm's standing, if it does. One that is in the market stands as its breaches do."""
        before = self.books.standings[firm].model_copy(update={"counter_party": firm})
        after = before.model_copy(update=changes)
        standing: Standing = after.standing if after.ended else self.breaches.standing(firm)
        if standing != before.standing:
            changes |= {"standing": standing, "since": self.books.market.today}
        if (after := before.model_copy(update=changes)) != before:
            yield StandingChanged(**dict(after))

    def may_be_paid(self, firm: CounterPartyId) -> bool:
        """Whether only a call could still justify a hold on the firm's payouts."""
        books = self.books
        is_barred = self.breaches.of(firm) or books.standings.is_revoked(firm)
        return not (is_barred or firm in books.frozen or books.overdue_total(firm))

    def agenda(self) -> Iterator[Work]:
        """When `ask_credit` may next ask about a hold."""
        if self.books.standings.held:
            yield from map(Work, _JOBS_THAT_ASK)

    def ask_credit(self) -> Iterator[Event]:
        """Ask about each firm whose hold or breach may have ended with a call. The answer is a turn of its own."""
        if self.job not in _JOBS_THAT_ASK and not self._has_paid:
            return
        waiting = {firm for firm in self.books.standings.held if self.may_be_paid(firm)}
        waiting.update(it.counter_party for it in self.breaches.open() if it.calls)
        for firm in sorted(waiting - self._asked):
            if self.job in _JOBS_THAT_ASK or firm in self._has_paid:
                yield CoverRequested(decision_id=f"calls-{self._checks + 1}.{firm}", counter_party=firm, routine=True)

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self.reported, self.job, self._has_paid, self._asked = {}, "", set(), set()

    @applies
    def _job_due(self, event: JobDue) -> None:
        self.job = event.job

    @applies
    def _requested(self, event: CoverRequested) -> None:
        self._asked.add(event.counter_party)
        self._checks += event.routine

    @applies
    def _reported(self, event: CallsReported) -> None:
        self.reported[event.counter_party] = event
        self._asked.add(event.counter_party)

    @applies
    def _security_changed(self, event: SecurityChanged) -> None:
        if event.amount > 0:
            self._has_paid.add(event.counter_party)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        if self.books.standings.firms:  # most markets have no firm to ask about
            self._has_paid.update(self.books.market.counter_party(it.participant_id) for it in event.payments)
            self.excused.difference_update(it.invoice_id for it in event.payments if not it.left)
            for it in event.payments:
                if it.means == "write_off" and self.books.resales.is_cancelled_by_write_off(it.invoice_id):
                    self.forfeited[it.invoice_id] = it.amount

    @applies
    def _closed_out(self, event: ClosedOut) -> None:
        self.closed_out[event.counter_party] = event.number

    @applies
    def _breach_changed(self, event: BreachChanged) -> None:
        if event.state == "open":
            self.noticed[event.breach_id.rpartition(".")[0]] += 1
        elif event.state == "excused":
            self.excused.update(filter(self.books.left, event.invoices))
