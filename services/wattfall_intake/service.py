"""The intake service: it screens inputs, and merges them with the timetable's jobs into numbered turns.

The runtime asks `screen` which inputs are new, and then `turns` for the events that open each turn. An input that is
not yet due goes to `deferral`, and `turns` takes it when its time comes. `Opener` says what each method must do.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from wattfall_core.catalogue import SERVICES
from wattfall_core.events.base import Event, encode
from wattfall_core.events.inputs.base import Input, without
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.turns import CycleControl, InputsDeferred, InputsWithdrawn, TurnOpened
from wattfall_core.market import Market
from wattfall_core.problems import Caution, Problem, ReusedId
from wattfall_core.service import Opener
from wattfall_core.state import State
from wattfall_core.times import at, day_of
from wattfall_core.timetable import next_job
from wattfall_intake.auctions import AuctionInputs
from wattfall_intake.bank import BankInputs
from wattfall_intake.duplicates import Duplicates
from wattfall_intake.held import Held
from wattfall_intake.idle import IdleServices
from wattfall_intake.open_decisions import OpenDecisions
from wattfall_intake.screening import Register, screen
from wattfall_intake.waiting import Waiting
from wattfall_intake.withdrawals import Withdrawals

_PRICE_DAYS_PER_TURN = 31  # years of history would otherwise make one huge entry


class Intake(Opener):
    """The one service that opens turns, and so the one order in which all the others see inputs and time."""

    name = "intake"

    def __init__(self) -> None:
        super().__init__()
        self.register = Register(self.market, self.changes)
        self.waiting = Waiting(self.market, self.register, self.changes)
        self.held = Held(self.market, self.register, self.waiting, self.outages, self.alerts)
        self.withdrawals = Withdrawals(self.waiting, self.held, self.alerts)
        self.open_decisions = OpenDecisions(self.register)
        self.duplicates = Duplicates(self.market, self.register)
        self.bank = BankInputs(self.register)
        self.auctions = AuctionInputs(self.market, self.register)
        self.idle = IdleServices()

    def states(self) -> Sequence[State]:
        inputs = self.register, self.waiting, self.held, self.withdrawals, self.duplicates, self.auctions, self.bank
        return *inputs, self.open_decisions, self.idle

    def identified(self, inputs: Iterable[Input], warnings: list[Problem], is_folder: bool = False) -> list[Input]:
        return self.duplicates.identified(list(inputs), warnings, is_folder)

    def caution(self, inputs: Iterable[Input], warnings: Iterable[Problem]) -> list[Event]:
        # A field's alert names no record, so that it is raised once however many records have the field.
        fields = {it.subject: it.cause for it in warnings if isinstance(it, Caution) and it.subject}
        alerts = [event for name, text in fields.items() for event in self.alerts.sound("field_ignored", name, text)]
        alerts += self._repeat_alerts(self.duplicates.passed_over(inputs))
        return [TurnOpened(time=self.market.now), *alerts] if alerts else []

    def _repeat_alerts(self, cautions: Iterable[Caution]) -> list[Event]:
        return [event for it in cautions for event in self.alerts.sound("row_repeated", it.subject, f"{it}.")]

    def screen(self, inputs: Iterable[Input]) -> list[Input]:
        return screen(list(self.bank.deduplicated(inputs)), self.register, self.market, self._further_faults)

    def _further_faults(self, fresh: Sequence[Input]) -> list[Problem]:
        return [*self.auctions.faults(fresh), *self.open_decisions.faults(fresh)]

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
            for events in self.held.around_failures(_timeline([*waited, *others], until, start_by, self.market), taken):
                outcomes = [*self.withdrawals.carry_out(events), *self._repeat_alerts(self.duplicates.doubled(events))]
                yield events + outcomes
                if any(isinstance(it, InputsWithdrawn) for it in outcomes):
                    break  # what is still due must be found again
            else:
                return
            others = without(others, taken)

    def answerers(self, events: Sequence[Event]) -> tuple[str, ...]:
        return self.idle.left_to_ask(self.held.answerers(events), events)

    def standing_by(self, named: tuple[str, ...], events: Sequence[Event]) -> tuple[str, ...]:
        return self.idle.standing_by(named, events)

    def overhear(self, author: str, kinds: Sequence[type[Event]]) -> None:
        self.idle.overhear(author, kinds)

    def needed_services(self) -> tuple[str, ...]:
        return self.held.awake(SERVICES)

    def due_by(self, inputs: Iterable[Input], until: datetime) -> list[Input]:
        return [it for time, it in effective_times(list(inputs), self.market) if time is None or time <= until]

    def deferral(self, inputs: Iterable[Input], controls: Iterable[CycleControl] = ()) -> list[Event]:
        """The events of a turn that puts inputs on the waiting list. Empty if nothing is new.

        A piece of a cycle that is sent again adds nothing, but may correct the cycle's control.
        """
        inputs = list(inputs)
        fresh = [it for it in inputs if it.revisable or self.register.is_new(it)]
        controls = tuple(it for it in controls if self.waiting.changes_control(it, inputs, fresh))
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


def _timeline(
    inputs: Sequence[Input], until: datetime, start_by: datetime | None, market: Market
) -> Iterator[list[Event]]:
    """The opening events of each turn up to `until`: the inputs of one instant, a job, or a check of cover.

    An input comes before a job of the same instant, so a wire at the deadline is on time.
    """
    queue = _queued(inputs, start_by, market)
    while queue or market.rules:
        job_time, job = next_job(market) if market.rules else (queue[0][0], None)
        if check := next(iter(market.cover_checks.values()), None):
            yield [TurnOpened(time=market.now), check]
        elif queue and queue[0][0] <= min(job_time, until):
            yield [TurnOpened(time=queue[0][0]), *_of_one_instant(queue)]
        elif job and job_time <= until:
            yield [TurnOpened(time=job_time), job]
        else:
            return


def effective_times(inputs: Sequence[Input], market: Market) -> list[tuple[datetime | None, Input]]:
    """When each input takes effect, under the rules that come with it or else those in force."""
    rules = next((it for it in inputs if isinstance(it, RulesAdopted)), market.rules)
    return [(rules.effective_time(it), it) for it in inputs] if rules else []


def _queued(inputs: Sequence[Input], start_by: datetime | None, market: Market) -> deque[tuple[datetime, Input]]:
    """The inputs with their times, in the order in which they are taken. One whose time has passed acts now.

    A new market starts at midnight before its first input that can start the clock. With none, nothing is taken.
    """
    effective = effective_times(inputs, market)
    if market.rules:
        start = market.now
    else:
        needed = (time or it.needed_from() for time, it in effective if it.starts_clock)
        if not (starts := [it for it in (start_by, *needed) if it]):
            return deque()
        start = at(day_of(min(starts)))
    timed = [(max(time or start, start), it.rank, time or start, it) for time, it in effective]
    return deque((time, it) for time, _, _, it in sorted(timed, key=lambda item: item[:3]))


def _of_one_instant(queue: deque[tuple[datetime, Input]]) -> list[Input]:
    """Take from the queue the inputs that share the next turn."""
    instant, taken, price_days = queue[0][0], [], 0
    while queue and queue[0][0] == instant and price_days < _PRICE_DAYS_PER_TURN:
        taken.append(queue.popleft()[1])
        price_days += isinstance(taken[-1], PricesPublished)
    return taken
