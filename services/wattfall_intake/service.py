"""The intake service: its states, and how it answers a turn."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from wattfall_core.events.base import Event, encode
from wattfall_core.events.inputs.base import Input, without
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.turns import CycleControl, InputsDeferred, InputsWithdrawn, TurnOpened
from wattfall_core.problems import Caution, Problem, ReusedId
from wattfall_core.service import Opener
from wattfall_core.state import State
from wattfall_core.timetable import next_job
from wattfall_intake.auctions import AuctionInputs
from wattfall_intake.bank import BankInputs
from wattfall_intake.clock import effective_times, turns
from wattfall_intake.held import Held
from wattfall_intake.register import Register
from wattfall_intake.screening import screen
from wattfall_intake.unnamed import UnnamedRows
from wattfall_intake.waiting import Waiting
from wattfall_intake.withdrawals import Withdrawals


class Intake(Opener):
    name = "intake"

    def __init__(self) -> None:
        super().__init__()
        self.register = Register(self.market, self.changes)
        self.waiting = Waiting(self.market, self.register, self.changes)
        self.held = Held(self.market, self.register, self.waiting, self.outages, self.alerts)
        self.withdrawals = Withdrawals(self.waiting, self.held, self.alerts)
        self.unnamed = UnnamedRows(self.market, self.register)
        self.bank = BankInputs(self.register)
        self.auctions = AuctionInputs(self.market, self.register)

    def states(self) -> Sequence[State]:
        return self.register, self.waiting, self.held, self.withdrawals, self.unnamed, self.auctions, self.bank

    def identified(self, inputs: Iterable[Input], warnings: list[Problem], is_folder: bool = False) -> list[Input]:
        return self.unnamed.identified(list(inputs), warnings, is_folder)

    def caution(self, inputs: Iterable[Input], warnings: Iterable[Problem]) -> list[Event]:
        # A field's alert names no record, so that it is raised once however many records have the field.
        fields = {it.subject: it.cause for it in warnings if isinstance(it, Caution) and it.subject}
        alerts = [event for name, text in fields.items() for event in self.alerts.sound("field_ignored", name, text)]
        alerts += self._repeat_alerts(self.unnamed.passed_over(inputs))
        return [TurnOpened(time=self.market.now), *alerts] if alerts else []

    def _repeat_alerts(self, cautions: Iterable[Caution]) -> list[Event]:
        return [event for it in cautions for event in self.alerts.sound("row_repeated", it.subject, f"{it}.")]

    def screen(self, inputs: Iterable[Input]) -> list[Input]:
        return screen(list(self.bank.sifted(inputs)), self.register, self.auctions, self.market)

    def turns(
        self, inputs: Iterable[Input], until: datetime, start_by: datetime | None = None
    ) -> Iterator[list[Event]]:
        # An invoice must not open a cycle by itself while the rest of its kind and date wait to be whole.
        pieces, others = self.waiting.split(inputs)
        if pieces:
            yield self.deferral(pieces)
        while True:
            # New rules may move the opening time, and so bring any waiting input forward.
            has_rules = any(isinstance(it, RulesAdopted) for it in others)
            waited, taken = self.waiting.ready(None if has_rules else until), list[Event]()
            for events in self.held.around(turns([*waited, *others], until, start_by, self.market), taken):
                outcomes = [*self.withdrawals.carry_out(events), *self._repeat_alerts(self.unnamed.doubled(events))]
                yield events + outcomes
                if any(isinstance(it, InputsWithdrawn) for it in outcomes):
                    break  # what is still due must be found again
            else:
                return
            others = without(others, taken)

    def answerers(self, events: Sequence[Event]) -> tuple[str, ...]:
        return self.held.answerers(events)

    def due_by(self, inputs: Iterable[Input], until: datetime) -> list[Input]:
        return [it for time, it in effective_times(list(inputs), self.market) if time is None or time <= until]

    def deferral(self, inputs: Iterable[Input], controls: Iterable[CycleControl] = ()) -> list[Event]:
        """A piece that is sent again adds nothing, but may correct its cycle's control. Empty if nothing is new."""
        inputs = list(inputs)
        fresh = [it for it in inputs if it.revisable or self.register.is_new(it)]
        controls = tuple(it for it in controls if self.waiting.is_news(it, inputs, fresh))
        if not fresh and not controls:
            return []
        deferred = InputsDeferred(inputs=tuple(encode(it).decode() for it in fresh), controls=controls)
        short = self.waiting.shortfalls(fresh, controls)
        return [TurnOpened(time=self.market.now), deferred, *self.alerts.exactly("cycle_incomplete", short)]

    def objection(self, problems: Iterable[Problem]) -> list[Event]:
        reused = next((it for it in problems if isinstance(it, ReusedId)), None)
        alert = list(self.alerts.sound("id_reused", reused.file, f"{reused}.")) if reused else []
        return [TurnOpened(time=self.market.now), *alert] if alert else []

    def next_time(self) -> datetime | None:
        if self.market.rules is None:
            return None
        if self.market.cover_checks or self.held.next_turn():
            return self.market.now
        return min(filter(None, [next_job(self.market)[0], self.waiting.next_time()]))
