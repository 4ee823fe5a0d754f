"""What is held after a turn has failed, and the turns that go on around it.

The inputs of a failed turn are taken again one by one, and only those that fail alone are held. A job that fails is
held for the service that failed it, on every day from then on, with the jobs that depend on it. Each stays held until a
decision retries or withdraws it.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from wattfall_core.alerts import Alerts
from wattfall_core.catalogue import DECLARATIONS
from wattfall_core.choices import Choice
from wattfall_core.events.base import Event, encode
from wattfall_core.events.controls import CoverCheckDue
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.bank import ReleaseRequested, ReleaseWritten
from wattfall_core.events.inputs.base import Input, input_types, without
from wattfall_core.events.inputs.bidding import AuctionAnnounced, PortfolioSubmitted
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.inputs.market import ParticipantRegistered, RulesAdopted
from wattfall_core.events.turns import InputsHeld, InputsWithdrawn, Job, JobDue, ServiceReturned, TurnFailed, TurnOpened
from wattfall_core.market import Market
from wattfall_core.service import Outages
from wattfall_core.state import State, applies
from wattfall_core.timetable import FOLLOWERS, answerers, held_with, subject_of
from wattfall_intake.screening import Register
from wattfall_intake.waiting import Waiting

_WAKES_ON = {name: it.wakes_on.split() for name, it in DECLARATIONS.items() if it.wakes_on}
_CATCH_UP = frozenset({"auctions", "statements"})

# Whoever sent one of these has been told to ask again, and nobody would write the file of a release that a retry made.
_RELEASE_INPUTS, _RELEASE = (ReleaseRequested, ReleaseWritten), "release"


@dataclass
class _Failure:
    """Why a job or a group of inputs is held: the service that failed, and the text of the alert."""

    service: str
    text: str
    is_absence: bool  # the service was away, so its return is the retry


@dataclass
class _HeldGroup:
    """Inputs that can only be taken together: the invoices of a cycle, or else one input."""

    inputs: dict[bytes, Input] = field(default_factory=dict)  # by their lines, since a key may come in pieces
    failure: _Failure | None = None  # without one, it gets a turn of its own as soon as it can


def _subject(of: Input) -> str:
    """The name of an input's group, which is also the subject of its turn_failed alert."""
    if isinstance(of, _RELEASE_INPUTS):
        return _RELEASE
    if isinstance(of, CoverCheckDue) and of.routine:  # so the firm's next check ends the hold of those that failed
        return f"calls.{of.counter_party}"
    return f"{of.kind}-{of.invoice_date}" if isinstance(of, InvoiceSubmitted) else subject_of(of)


def _names_registered_by(inputs: Iterable[Input]) -> set[str]:
    """The participants and counter-parties that these inputs register."""
    joining = (it for it in inputs if isinstance(it, ParticipantRegistered))
    return {name for it in joining for name in (it.participant_id, it.counter_party)}


class Held(State):
    """The inputs and jobs that are held after a failed turn, and the runs of jobs that were missed meanwhile."""

    def __init__(self, market: Market, register: Register, waiting: Waiting, outages: Outages, alerts: Alerts) -> None:
        self._market, self._register, self._waiting = market, register, waiting
        self._outages, self._alerts = outages, alerts
        self._groups: dict[str, _HeldGroup] = {}
        self._jobs: dict[Job, list[_Failure]] = {}
        self._missed: list[JobDue] = []
        self._retried: deque[JobDue] = deque()
        self._has_withdrawn_a_name = False
        self._has_changed = False  # whether what is held must be looked at again; most turns need not

    def around_failures(self, turns: Iterable[list[Event]], opened: list[Event]) -> Iterator[list[Event]]:
        """The `turns` less what is held, each followed by those that its failure or a retry calls for.

        The events of each of `turns` are added to `opened`, whether they are then taken or held.
        """
        yield from iter(self.next_turn, None)
        for events in turns:
            opened += events
            yield self._without_held(events)
            yield from iter(self.next_turn, None)

    def next_turn(self) -> list[Event] | None:
        """The opening events of a turn that is due now: alerts, inputs to try again, or a missed job. Else None."""
        if self._market.rules is None:
            return None
        return [TurnOpened(time=self._market.now), *events] if (events := self._next_events()) else None

    def _next_events(self) -> Sequence[Event]:
        away = "It is down or slow. Auctions and returns of security wait for it, and all else goes on."
        alerts = list(self._alerts.exactly("service_absent", dict.fromkeys(self._outages.excused, away)))
        if self._has_changed:
            alerts += self._failure_alerts()
        if alerts:
            return alerts
        for group in self._groups.values() if self._has_changed else ():
            if not group.failure and not any(map(self._unknown_names, group.inputs.values())):
                return list(group.inputs.values())
        self._has_changed = False
        # An invoice or a payout that a job dates today must fall on a day when the operator and the banks work.
        if self._retried and self._market.calendar.is_joint_day(self._market.today):
            return self._without_held([self._retried[0]])
        return ()

    def _failure_alerts(self) -> list[Event]:
        texts = {name: it.failure.text for name, it in self._groups.items() if it.failure}
        texts |= {job: " ".join(it.text for it in failures) for job, failures in self._jobs.items()}
        for name in sorted(self._awaited_names()):
            texts[name] = (
                f"The registration of {name} was withdrawn, and inputs that name it are held. "
                "Register it again, or withdraw them; see the waiting report."
            )
        return list(self._alerts.exactly("turn_failed", texts))

    def _awaited_names(self) -> set[str]:
        """The participants and firms that held inputs name, and that nothing known or held registers."""
        if not self._has_withdrawn_a_name:
            return set()
        return {name for it in self._inputs() for name in self._unknown_names(it)} - _names_registered_by(
            self._inputs()
        )

    def _without_held(self, events: list[Event]) -> list[Event]:
        """A turn's opening, with held services left out of its job, and inputs that depend on held ones held too."""
        if isinstance(due := events[-1], JobDue):
            failed = {(job, it.service) for job, failures in self._jobs.items() for it in failures}
            if due.job == "auction" and self._holds_part_of_an_auction(due):
                failed.add((due.job, "auctions"))
            return [*events[:-1], due.model_copy(update={"without": held_with(due.job, failed)})] if failed else events
        inputs = [it for it in events if isinstance(it, Input)] if self._groups else []
        joining = _names_registered_by(inputs)
        if subjects := {_subject(it) for it in inputs if self._joins_a_group(it) or self._unknown_names(it) - joining}:
            others = [it for it in events if not isinstance(it, Input) or _subject(it) not in subjects]
            return [*others, InputsHeld(inputs=tuple(encode(it).decode() for it in without(inputs, others)))]
        return events

    def _holds_part_of_an_auction(self, due: JobDue) -> bool:
        """Awards cannot be taken back, so an auction does not clear without a notice or bids that are held."""
        own = (it for it in self._inputs() if isinstance(it, AuctionAnnounced | PortfolioSubmitted))
        return any(self._market.closing.get(it.auction_id, date.max) <= due.day for it in own)

    def _joins_a_group(self, offered: Input) -> bool:
        """Whether a new input must be held with the group of its subject.

        An input that has itself failed gives way to a new version. Any other may be a piece that is still needed.
        """
        group = self._groups.get(_subject(offered))
        return group is not None and (isinstance(offered, InvoiceSubmitted) or not group.failure)

    def _unknown_names(self, offered: Input) -> set[str]:
        """The names in an input that the market lacks. They passed screening, so their registration is held."""
        names = {name for name, *_ in offered.mentions() if name not in self._market.participants}
        if (firm := getattr(offered, "counter_party", "")) and firm not in self._market.members:
            names.add(firm)
        return names - _names_registered_by([offered])

    def _inputs(self) -> Iterator[Input]:
        return (it for group in self._groups.values() for it in group.inputs.values())

    def answerers(self, events: Sequence[Event]) -> tuple[str, ...]:
        """Who must answer a turn, in order.

        While one of `_CATCH_UP` has a failure, payments' turns do not wait for it. It catches up in its own next turn.
        """
        named = self.awake(answerers(events), events)
        if len(named) < 2 or named[0] != "payments" or not (self._groups or self._jobs):
            return named
        failed = {it.service for it in self._failures()} & _CATCH_UP
        failed.difference_update(*(it.answered_by[:1] for it in events if failed and isinstance(it, Input)))
        return tuple(it for it in named if it not in failed)

    def awake(self, services: tuple[str, ...], coming: Sequence[Event] = ()) -> tuple[str, ...]:
        """Without those that still wait for their first input, so that a market pays for none that it does not use."""
        asleep = [
            name
            for name, inputs in _WAKES_ON.items()
            if name in services
            and self._register.kinds.isdisjoint(inputs)
            and not any(type(it).__name__ in inputs for it in coming)
        ]
        return tuple(it for it in services if it not in asleep)

    def failure_of(self, waiting: Input) -> str | None:
        """What failed, if an input is held, or blank if it is held only for another's sake. None if it is not held."""
        group = self._groups.get(_subject(waiting))
        if not group or encode(waiting) not in group.inputs:
            return None
        return group.failure.text if group.failure else ""

    def can_retry(self, subject: str) -> bool:
        """Whether a `retry` of this subject has anything to do.

        That is assumed for credit and the forecast, since intake does not read their entries and cannot know.
        """
        return subject in FOLLOWERS or bool(self._named(subject))

    def choices(self, to_retry: bool) -> Iterator[Choice]:
        """What has failed, as the subjects of `retry`, or else of `withdraw`."""
        for name, group in self._groups.items():
            if group.failure and (to_retry or name != _RELEASE):
                yield Choice(name, about=group.failure.text)
        for job, failures in self._jobs.items():
            yield Choice(job, about=" ".join(it.text for it in failures))
        if to_retry:
            yield from (Choice(it, about="a service, to retry if it is suspended") for it in FOLLOWERS)

    def has_job(self, subject: str) -> bool:
        return subject in self._jobs

    def _failures(self) -> list[_Failure]:
        of_inputs = (it.failure for it in self._groups.values() if it.failure)
        return [*of_inputs, *(it for failures in self._jobs.values() for it in failures)]

    def _named(self, subject: str) -> list[_Failure]:
        """The failures that a decision's subject names: a job, a service, or inputs as `Waiting.named` finds them."""
        groups = (self._groups.get(it) for it in {subject, *map(_subject, self._waiting.named(subject))})
        of_job = (it for job, failures in self._jobs.items() if job == subject for it in failures)
        of_service = (it for it in self._failures() if it.service == subject)
        return [*(it.failure for it in groups if it and it.failure), *of_job, *of_service]

    def _retry(self, failures: Iterable[_Failure]) -> None:
        """Lift these failures, so that their inputs and the missed jobs get turns again."""
        lifted = set(map(id, failures))
        self._has_changed = True
        for group in self._groups.values():
            if id(group.failure) in lifted:
                group.failure = None
        if _RELEASE in self._groups and not self._groups[_RELEASE].failure:
            del self._groups[_RELEASE]
        left = {job: [it for it in own if id(it) not in lifted] for job, own in self._jobs.items()}
        if left != self._jobs:  # those of the missed jobs that are still held will be missed again
            self._jobs = {job: own for job, own in left.items() if own}
            self._retried, self._missed = deque([*self._missed, *self._retried]), []

    def _hold(self, inputs: Iterable[Input], awaits: str) -> None:
        self._has_changed = True
        for held in inputs:
            if isinstance(held, _RELEASE_INPUTS):  # only its failure is kept, for the alert
                continue
            if isinstance(held, CoverCheckDue):  # or the clock would open its turn again at once
                self._market.cover_checks.pop(held.decision_id, None)
            self._register.take(held)
            self._waiting.hold(held, awaits)
            self._groups.setdefault(_subject(held), _HeldGroup()).inputs[encode(held)] = held

    @applies
    def _failed(self, event: TurnFailed) -> None:
        voided, service = event.decoded(), event.service
        is_absence = service in self._outages.excused
        inputs = [it for it in voided if isinstance(it, Input)]
        subjects = {*map(_subject, inputs)}
        self._hold(inputs, f"{service} to return" if is_absence else "a decision, since its turn failed")

        def failure(what: str, meanwhile: str) -> _Failure:
            then = f"{service} is back" if is_absence else "a decision retries or withdraws it"
            text = f"{service} could not answer {what}: {event.cause}. Nothing of it was applied."
            return _Failure(service, f"{text} {meanwhile} until {then}.", is_absence)

        if _RELEASE in subjects:
            text = f"{service} could not answer a release: {event.cause}. No file was handed over. Release again."
            self._groups[_RELEASE] = _HeldGroup(failure=_Failure(service, text, is_absence))
        elif len(subjects) == 1:
            subject = subjects.pop()
            self._groups[subject].failure = failure(f"{subject} ({inputs[0].source})", "It is held")
        for due in (it for it in voided if isinstance(it, JobDue)):
            held = failure(subject_of(due), "The job is held, with those that depend on it,")
            self._jobs.setdefault(due.job, []).append(held)

    @applies
    def _held(self, event: InputsHeld) -> None:
        inputs = (it for it in event.decoded() if isinstance(it, Input))
        self._hold(inputs, "its participant or its cycle, which is held")

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.again and self._retried:
            self._retried.popleft()
        # The service that answers first does a job's work, and the others only follow it up.
        if self._jobs and self.awake(answerers([JobDue(day=event.day, job=event.job)]))[0] in event.without:
            self._missed.append(JobDue(day=event.day, job=event.job, again=True))

    def _taken(self, event: Input) -> None:
        """An input that is taken ends the hold of its group, so a correction replaces the version that failed."""
        if not self._groups:
            return
        group = self._groups.pop(_subject(event), None)
        self._has_changed |= group is not None or isinstance(event, ParticipantRegistered)
        for held in group.inputs.values() if group else ():
            if held != event:  # which may now wait for its auction or its receipt
                self._waiting.end_wait(held)

    handlers = dict.fromkeys(input_types(), _taken)

    @applies
    def _withdrawn(self, event: InputsWithdrawn) -> None:
        self._has_changed = True
        for withdrawn in event.decoded:
            self._has_withdrawn_a_name |= isinstance(withdrawn, ParticipantRegistered)
            if group := self._groups.get(subject := _subject(withdrawn)):
                group.inputs.pop(encode(withdrawn), None)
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
        """New rules retry every held job, since a parameter is the likeliest cause of a job's failure."""
        self._retry(it for failures in self._jobs.values() for it in failures)
