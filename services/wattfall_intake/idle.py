"""Leaves out of a job the services that have said that it has no work for them (see `wattfall_core.agenda`).

All that it knows comes from the journal, so it holds no copy of any service's rules, and a service that never says so
is always asked.
"""

from collections.abc import Sequence
from datetime import date

from wattfall_core.events.base import Event
from wattfall_core.events.turns import JobDue, ServiceIdle, ServiceSubscribed, TurnOpened
from wattfall_core.state import State, applies
from wattfall_core.times import day_of

_NO_NEWS = frozenset[type[Event]]({TurnOpened, JobDue, ServiceIdle, ServiceSubscribed})


class IdleServices(State):
    """Until which day each service is idle in each job, and the events that would end that."""

    def __init__(self) -> None:
        self._until: dict[str, dict[str, date]] = {}
        self._subscribed: dict[str, frozenset[str]] = {}

    def left_to_ask(self, answerers: tuple[str, ...], opening: Sequence[Event]) -> tuple[str, ...]:
        """A turn's answerers, from the first that may have work. Those after it may have to act on what it says.

        A job that is held in part, or that runs late, leaves nobody out.
        """
        match opening:
            case [TurnOpened(time=time), JobDue(job=job, again=False, without=())]:
                today = day_of(time)
                first = next((n for n, it in enumerate(answerers) if not self._is_idle(it, job, today)), len(answerers))
                # A service that answers twice tells its answers apart by what is new, so it must have both or neither.
                while not set(answerers[first:]).isdisjoint(answerers[:first]):
                    first -= 1
                return answerers[first:]
        return answerers

    def standing_by(self, asked: tuple[str, ...], opening: Sequence[Event]) -> tuple[str, ...]:
        """The idle ones at the end of those who are left to ask. They are there only to act on what the others say."""
        match opening:
            case [TurnOpened(time=time), JobDue(job=job, again=False, without=())] if len(asked) > 1:
                first, today = len(asked), day_of(time)
                while first > 1 and self._is_idle(asked[first - 1], job, today) and asked.count(asked[first - 1]) == 1:
                    first -= 1
                return asked[first:]
        return ()

    def _is_idle(self, service: str, job: str, today: date) -> bool:
        return service in self._until and today < self._until[service].get(job, date.min)

    def overhear(self, author: str, kinds: Sequence[type[Event]]) -> None:
        """End the idleness of an entry's author, and of each service that consumes any of its events.

        An event that only a newer release knows may be for anybody.
        """
        if self._until and (news := {it.__name__ for it in kinds if it not in _NO_NEWS}):
            self._until = {
                service: until
                for service, until in self._until.items()
                if service != author and Event not in kinds and self._subscribed[service].isdisjoint(news)
            }

    @applies
    def _service_subscribed(self, event: ServiceSubscribed) -> None:
        self._subscribed[event.service] = frozenset(event.events)

    @applies
    def _service_idle(self, event: ServiceIdle) -> None:
        self._until[event.service] = event.until
