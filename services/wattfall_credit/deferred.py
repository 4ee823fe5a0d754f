"""DIE by operating month."""

from datetime import date

from wattfall_core.events.payments import CycleOpened, PaymentsApplied
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId
from wattfall_core.money import Cents, plain
from wattfall_core.state import Changes, State, applies
from wattfall_core.times import Month
from wattfall_credit.standing import leaves_die


class DeferredView(State):
    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes
        self._months: dict[CycleId, Month] = {}
        self._die: dict[tuple[CounterPartyId, Month], Cents] = {}
        self._leaving: list[tuple[date, CounterPartyId, Month, Cents]] = []

    @applies
    def _opened(self, event: CycleOpened) -> None:
        if (cycle := event.cycle).long_term:
            self._months[cycle.cycle_id] = cycle.period
            for invoice in cycle.invoices:
                self._add(self._market.counter_party(invoice.participant_id), cycle.period, max(invoice.amount, 0))

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if month := self._months.get(payment.cycle_id):
                firm = self._market.counter_party(payment.participant_id)
                day = leaves_die(self._market.calendar, self._market.today, payment)
                self._leaving.append((day, firm, month, payment.amount))
        self._drop()

    @applies
    def _job_due(self, event: JobDue) -> None:
        self._drop()

    def _drop(self) -> None:
        for day, firm, month, amount in self._leaving:
            if day <= self._market.today:
                self._add(firm, month, -amount)
        self._leaving = [it for it in self._leaving if it[0] > self._market.today]

    def _add(self, firm: CounterPartyId, month: Month, amount: Cents) -> None:
        if amount:
            die = self._die[firm, month] = self._die.get((firm, month), 0) + amount
            row = {"counter_party": firm, "month": month, "die": plain(die)} if die else None
            self._changes.show("die-by-month", f"{firm} {month}", lambda: row)
