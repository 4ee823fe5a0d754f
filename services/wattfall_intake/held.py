"""What is held after a turn has failed, and the turns that go on around it.

The inputs of a failed turn are taken again one by one, and only those that fail alone are held. A job that fails is
held for the service that failed it, on every day from then on, with the jobs that depend on it. Each stays held until a
decision retries or withdraws it.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from wattfall.alerts import Alerts
from wattfall.events.base import Event, decode, encode
from wattfall.events.clock import Job, JobDue, TurnOpened
from wattfall.events.controls import CoverCheckDue
from wattfall.events.decisions import DecisionCarriedOut
from wattfall.events.failures import InputsHeld, TurnFailed
from wattfall.events.inputs.absences import ServiceReturned
from wattfall.events.inputs.base import Input, input_types, without
from wattfall.events.inputs.cash import InvoiceSubmitted
from wattfall.events.inputs.market import ParticipantRegistered, RulesAdopted
from wattfall.events.intake import InputsWithdrawn
from wattfall.market import Market
from wattfall.outages import Outages
from wattfall.state import State, applies
from wattfall.timetable import FOLLOWERS, answerers, held_with, subject_of
from wattfall_intake.register import Register
from wattfall_intake.waiting import Waiting


@dataclass
class _Failure:
    service: str
    text: str
    is_absence: bool  # the service was away, so its return is the retry


@dataclass
class _Group:
    """Inputs that can only be taken together: the invoices of a cycle, or else one input."""

    inputs: list[Input] = field(default_factory=list)
    failure: _Failure | None = None  # without one, it gets a turn of its own as soon as it can


def _subject(of: Input) -> str:
    return f"{of.kind}-{of.invoice_date}" if isinstance(of, InvoiceSubmitted) else subject_of(of)


class Held(State):
    def __init__(self, market: Market, register: Register, waiting: Waiting, outages: Outages, alerts: Alerts) -> None:
        self._market, self._register, self._waiting = market, register, waiting
        self._outages, self._alerts = outages, alerts
        self._groups: dict[str, _Group] = {}
        self._jobs: dict[Job, list[_Failure]] = {}
        self._missed: list[JobDue] = []
        self._retried: deque[JobDue] = deque()

    def around(self, turns: Iterable[list[Event]], opened: list[Event]) -> Iterator[list[Event]]:
        """The same turns without what is held, and after each the turns that its failure or a retry calls for.

        The events of each are added to `opened`, whether they are then taken or held.
        """
        yield from iter(self.next_turn, None)
        for events in turns:
            opened += events
            yield self._without_held(events)
            yield from iter(self.next_turn, None)

    def next_turn(self) -> list[Event] | None:
        if self._market.rules is None:
            return None
        return [TurnOpened(time=self._market.now), *events] if (events := self._next_events()) else None

    def _next_events(self) -> Sequence[Event]:
        texts = {name: it.failure.text for name, it in self._groups.items() if it.failure}
        texts |= {job: " ".join(it.text for it in failures) for job, failures in self._jobs.items()}
        away = "It is down or slow. Auctions and returns of security wait for it, and all else goes on."
        absent = dict.fromkeys(self._outages.excused, away)
        if alerts := [*self._alerts.exactly("turn_failed", texts), *self._alerts.exactly("service_absent", absent)]:
            return alerts
        for group in self._groups.values():
            if not group.failure and not self._lacking_a_participant(group.inputs):
                return group.inputs
        # An invoice or a payout that a job dates today must fall on a day when the operator and the banks work.
        if self._retried and self._market.calendar.is_joint_day(self._market.today):
            return self._without_held([self._retried[0]])
        return ()

    def _without_held(self, events: list[Event]) -> list[Event]:
        if self._jobs and isinstance(due := events[-1], JobDue):
            failed = {(job, it.service) for job, failures in self._jobs.items() for it in failures}
            return [*events[:-1], due.model_copy(update={"without": held_with(due.job, failed)})]
        inputs = [it for it in events if isinstance(it, Input)] if self._groups else []
        cycles = {_subject(it) for it in inputs if isinstance(it, InvoiceSubmitted)} & self._groups.keys()
        if subjects := {*cycles, *map(_subject, self._lacking_a_participant(inputs))}:
            others = [it for it in events if not isinstance(it, Input) or _subject(it) not in subjects]
            return [*others, InputsHeld(inputs=tuple(encode(it).decode() for it in without(inputs, others)))]
        return events

    def _lacking_a_participant(self, inputs: Sequence[Input]) -> list[Input]:
        """Intake has refused unknown names, so these name a participant or firm whose own registration is held."""
        if not inputs:
            return []
        joining = [it for it in inputs if isinstance(it, ParticipantRegistered)]
        participants = {*self._market.participants, *(it.participant_id for it in joining)}
        firms = {"", None, *self._market.members, *(it.counter_party for it in joining)}
        return [
            it
            for it in inputs
            if getattr(it, "counter_party", "") not in firms
            or any(name not in participants for name, *_ in it.mentions())
        ]

    def answerers(self, events: Sequence[Event]) -> tuple[str, ...]:
        """While auctions has a failure, payments' turns do not wait for it. It catches up in its own next turn."""
        named = answerers(events)
        if len(named) < 2 or named[0] != "payments" or not any(it.service == "auctions" for it in self._failures()):
            return named
        is_its_own = any(it.answered_by[:1] == ("auctions",) for it in events if isinstance(it, Input))
        return named if is_its_own else tuple(it for it in named if it != "auctions")

    def can_retry(self, subject: str) -> bool:
        """Intake does not read the followers' entries, so it cannot know that one of them has not failed."""
        return subject in FOLLOWERS or bool(self._named(subject))

    def has_job(self, subject: str) -> bool:
        return subject in self._jobs

    def _failures(self) -> list[_Failure]:
        of_inputs = (it.failure for it in self._groups.values() if it.failure)
        return [*of_inputs, *(it for failures in self._jobs.values() for it in failures)]

    def _named(self, subject: str) -> list[_Failure]:
        """A subject is a job, a service, or inputs as `Waiting.named` finds them."""
        groups = (self._groups.get(it) for it in {*map(_subject, self._waiting.named(subject))})
        of_job = (it for job, failures in self._jobs.items() if job == subject for it in failures)
        of_service = (it for it in self._failures() if it.service == subject)
        return [*(it.failure for it in groups if it and it.failure), *of_job, *of_service]

    def _retry(self, failures: Iterable[_Failure]) -> None:
        lifted = set(map(id, failures))
        for group in self._groups.values():
            if id(group.failure) in lifted:
                group.failure = None
        left = {job: [it for it in own if id(it) not in lifted] for job, own in self._jobs.items()}
        if left != self._jobs:  # those of the missed jobs that are still held will be missed again
            self._jobs = {job: own for job, own in left.items() if own}
            self._retried, self._missed = deque([*self._missed, *self._retried]), []

    def _hold(self, inputs: Iterable[Input], awaits: str) -> None:
        for held in inputs:
            if isinstance(held, CoverCheckDue):  # or the clock would open its turn again at once
                self._market.cover_checks.pop(held.decision_id, None)
            self._register.take(held)
            self._waiting.hold(held, awaits)
            if held not in (group := self._groups.setdefault(_subject(held), _Group())).inputs:
                group.inputs.append(held)

    @applies
    def _failed(self, event: TurnFailed) -> None:
        voided, service = [decode(it.encode()) for it in event.voided], event.service
        is_absence = service in self._outages.excused
        inputs = [it for it in voided if isinstance(it, Input)]
        subjects = {*map(_subject, inputs)}
        self._hold(inputs, f"{service} to return" if is_absence else "a decision, since its turn failed")

        def failure(what: str, meanwhile: str) -> _Failure:
            then = f"{service} is back" if is_absence else "a decision retries or withdraws it"
            text = f"{service} could not answer {what}: {event.cause}. Nothing of it was applied."
            return _Failure(service, f"{text} {meanwhile} until {then}.", is_absence)

        if len(subjects) == 1:
            subject = subjects.pop()
            self._groups[subject].failure = failure(f"{subject} ({inputs[0].source})", "It is held")
        for due in (it for it in voided if isinstance(it, JobDue)):
            held = failure(subject_of(due), "The job is held, with those that depend on it,")
            self._jobs.setdefault(due.job, []).append(held)

    @applies
    def _held(self, event: InputsHeld) -> None:
        inputs = (it for line in event.inputs if isinstance(it := decode(line.encode()), Input))
        self._hold(inputs, "its participant or its cycle, which is held")

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.again and self._retried:
            self._retried.popleft()
        if event.without and answerers([event])[:1] != answerers([event.model_copy(update={"without": ()})])[:1]:
            self._missed.append(JobDue(day=event.day, job=event.job, again=True))

    def _taken(self, event: Input) -> None:
        """A correction takes the place of the version that is held."""
        for held in self._groups.pop(_subject(event), _Group()).inputs if self._groups else ():
            self._waiting.end_wait(held)

    handlers = dict.fromkeys(input_types(), _taken)

    @applies
    def _withdrawn(self, event: InputsWithdrawn) -> None:
        for withdrawn in event.decoded:
            if (group := self._groups.get(subject := _subject(withdrawn))) and withdrawn in group.inputs:
                group.inputs.remove(withdrawn)
                if not group.inputs:
                    del self._groups[subject]

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        action, subject = event.decision.action, event.decision.subject
        if action == "withdraw" and self.has_job(subject):  # its missed runs are dropped, and the next takes their work
            self._missed = [it for it in self._missed if it.job != subject]
            self._retried = deque(it for it in self._retried if it.job != subject)
            self._retry(self._named(subject))
        elif action == "retry":
            self._retry(self._named(subject))

    @applies
    def _returned(self, event: ServiceReturned) -> None:
        self._retry(it for it in self._failures() if it.is_absence and it.service == event.service)

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        """A parameter is the likeliest cause of a job's failure."""
        self._retry(it for failures in self._jobs.values() for it in failures)
