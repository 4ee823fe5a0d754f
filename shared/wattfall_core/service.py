"""A service is a state machine. It does no I/O and reads no clock: the runtime does the rest."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cached_property
from typing import ClassVar, NamedTuple

from wattfall_core.agenda import Idleness, Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.turns import (
    CycleControl,
    FollowerFailed,
    FollowerRecovered,
    JobDue,
    ServiceExcused,
    ServiceReturned,
)
from wattfall_core.market import Market
from wattfall_core.preview import Preview
from wattfall_core.problems import Problem
from wattfall_core.state import Changes, Fold, Render, State, applies
from wattfall_core.times import local
from wattfall_core.timetable import answerers


class Stale(NamedTuple):
    """Since when a service's figures are out of date, and the failure that caused it."""

    since: datetime
    cause: str


class Outages(State):
    """Which of the followers, credit and the forecast, have failed or are away.

    Every service knows who is excused. Only the followers read each other's entries, so only they know what is stale or
    suspended.
    """

    def __init__(self, market: Market) -> None:
        self._market = market
        self.excused: dict[str, int] = {}  # and since which turn
        self.stale: dict[str, Stale] = {}
        self.suspended: set[str] = set()  # not asked until a decision retries it, or the rules change

    def described(self) -> str:
        """What a reader of the reports should be told. Blank if all is current."""
        return " ".join(f"The figures of {name} are stale since {local(it.since)}." for name, it in self.stale.items())

    @applies
    def _excused(self, event: ServiceExcused) -> None:
        self.excused[event.service] = event.turn

    @applies
    def _returned(self, event: ServiceReturned) -> None:
        self.excused.pop(event.service, None)

    @applies
    def _failed(self, event: FollowerFailed) -> None:
        since = self.stale[event.service].since if event.service in self.stale else self._market.now
        self.stale[event.service] = Stale(since, event.cause)
        if event.suspended:
            self.suspended.add(event.service)

    @applies
    def _recovered(self, event: FollowerRecovered) -> None:
        del self.stale[event.service]

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "retry":
            self.suspended.discard(event.decision.subject)

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        self.suspended.clear()


_MOST_EVENTS = 1_000_000  # in one answer; ERCOT's largest has some thousands


class BrokenInvariant(AssertionError):
    """Money would be made or lost. This stops the service, where any other exception only fails its turn."""


class Service:
    """The base of every service: states that apply events, and a `decide` that yields new ones.

    The runtime calls `apply` for each event in the journal that the service consumes, and `answer` when the service has
    its place in a turn. Only `decide` runs rules, and a replay never calls it, so what was recorded stands. A subclass
    sets `name`, and overrides `states` and `decide`.
    """

    name: ClassVar[str]
    answers: ClassVar[frozenset[type[Event]]] = frozenset()  # events that `decide` looks for and no state applies
    # Methods that leave nothing in a snapshot, although they store results. A change to them then needs no replay.
    not_in_snapshots: ClassVar[tuple[str, ...]] = ()

    def __init__(self, market: Market | None = None) -> None:
        self.market = market or Market()
        self.changes = Changes()
        self.alerts = Alerts(self.name, self.market, self.changes)
        self.outages = Outages(self.market)
        self._idleness = Idleness(self.name, self.market)

    def states(self) -> Sequence[State]:
        """The service's own states, in the order in which they apply an event."""
        return ()

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        """Yield the events that answer `news`, which are this turn's events since the service last answered.

        The states have applied `news` already, and apply each yielded event before this goes on.
        """
        return iter(())

    def agenda(self) -> Iterable[Work]:
        """When the passing of time alone, or a particular job, may next give `decide` something to do.

        It is asked after an empty answer to a job, and intake leaves the service out of the jobs before then. By
        default that is now, so the service is asked in all its jobs.
        """
        return [Work()]

    @cached_property
    def consumes(self) -> frozenset[type[Event]]:
        """The event types that the service is given. The runtime passes over all others."""
        return self._fold.events | self.answers

    def apply(self, event: Event) -> None:
        self._fold.apply(event)

    def answer(self, news: Sequence[Event]) -> list[Event]:
        """Run `decide`, and give its events, which become the service's entry in the journal."""
        events = []
        for event in self.decide(news):
            self.apply(event)
            events.append(event)
            if len(events) > _MOST_EVENTS:
                raise OverflowError(f"its answer has more than {_MOST_EVENTS:,} events")
        if not events and any(isinstance(it, JobDue) for it in news):
            events = list(self._idleness.announce(self.agenda(), self.consumes))
            for event in events:
                self.apply(event)
        return events

    def preview(self) -> Preview | None:
        """For a follower on a cluster: a copy of part of its states, as they are now, to show documents early."""
        return None

    def abandon_states(self) -> None:
        """Keep only the time and the alerts from here on, since its own states have failed to apply an event."""
        self._fold = Fold(self.market, self.alerts, self.outages)

    @cached_property
    def _fold(self) -> Fold:
        return Fold(self.market, self.alerts, self.outages, self._idleness, *self.states())


class Opener(Service):
    """The interface of intake, the one service that opens turns. The runtime may import no service, so it uses this."""

    def identified(self, inputs: Iterable[Input], warnings: list[Problem], is_folder: bool = False) -> list[Input]:
        """The rows of files, with those that have no id matched to what the books hold. Do this before `screen`.

        Raises BadInput for a likely copy or edit, and adds lesser doubts to `warnings`.
        """
        raise NotImplementedError

    def caution(self, inputs: Iterable[Input], warnings: Iterable[Problem]) -> list[Event]:
        """The opening events of a turn that raises alerts for a request's warnings, or none if they are not new."""
        raise NotImplementedError

    def screen(self, inputs: Iterable[Input]) -> list[Input]:
        """The inputs that have not been taken yet. Raises BadInput, and takes none, if any is refused."""
        raise NotImplementedError

    def turns(
        self, inputs: Iterable[Input], until: datetime, start_by: datetime | None = None
    ) -> Iterator[list[Event]]:
        """The opening events of each turn up to `until`. Each turn must be applied before the next is asked for.

        A clock that has not started does so at the first input that can start it, or else on the day of `start_by`.
        """
        raise NotImplementedError

    def answerers(self, events: Sequence[Event]) -> tuple[str, ...]:
        """Who must answer a turn that opens with these events, leaving out those who are held or idle."""
        return answerers(events)

    def standing_by(self, named: tuple[str, ...], events: Sequence[Event]) -> tuple[str, ...]:
        """The last of a turn's answerers, if they are idle and so have work only if an earlier one has news."""
        return ()

    def overhear(self, author: str, kinds: Sequence[type[Event]]) -> None:
        """Note who wrote an entry and the types of all its events, before those that it consumes are applied."""

    def needed_services(self) -> tuple[str, ...]:
        """All services but those that still wait for their first input, and so need not be running."""
        raise NotImplementedError

    def due_by(self, inputs: Iterable[Input], until: datetime) -> list[Input]:
        """Those of the inputs that take effect by then."""
        raise NotImplementedError

    def deferral(self, inputs: Iterable[Input], controls: Iterable[CycleControl] = ()) -> list[Event]:
        """The opening events of a turn that records inputs for later, or none if they are all recorded."""
        raise NotImplementedError

    def objection(self, problems: Iterable[Problem]) -> list[Event]:
        """The opening events of a turn that alerts of a refused record, or none if its dead letter is enough."""
        raise NotImplementedError

    def next_time(self) -> datetime | None:
        """When the next turn is due, if no further input comes."""
        raise NotImplementedError


def explains(service: str, changes: Changes, figure_id: str, render: Render) -> None:
    """Publish one service's part of the explanation of a figure. `wattfall explain` gathers all the parts."""
    changes.show(f"explanations.{service}", figure_id, render)
