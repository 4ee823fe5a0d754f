"""How a service says that the coming jobs have no work for it, so that intake need not ask it.

A service says so only in an answer to a job that is otherwise empty. So every rule that looks only at the books has
just found nothing to do, and will find nothing until an event changes them. Any event that the service consumes makes
intake ask it again. That leaves the rules that look at the clock or at which job runs, and its agenda lists those.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from wattfall_core.catalogue import DECLARATIONS
from wattfall_core.events.base import Event
from wattfall_core.events.turns import Job, ServiceIdle, ServiceSubscribed
from wattfall_core.market import Market
from wattfall_core.state import State, applies
from wattfall_core.times import DAY, last_day, month_of

_LONGEST = 7 * DAY  # so that a release with a new rule is soon asked, even in a market where nothing happens


class Work(NamedTuple):
    """A rule may have something to do in this job, or else in any, from this day on. Too soon is harmless."""

    job: Job | None = None
    day: date = date.min


@cache
def _names_of(kinds: frozenset[type[Event]]) -> tuple[str, ...]:
    return tuple(sorted(it.__name__ for it in kinds))


class Idleness(State):
    """Makes the events by which one service says that it is idle."""

    def __init__(self, service: str, market: Market) -> None:
        self._service, self._market = service, market
        self._subscribed: tuple[str, ...] = ()

    def announce(self, agenda: Iterable[Work], consumes: frozenset[type[Event]]) -> Iterator[Event]:
        """Nothing, if every job may have work today."""
        today, soonest = self._market.today, dict[str | None, date]()
        for job, day in agenda:
            if job is None and day <= today:
                return
            soonest[job] = min(day, soonest.get(job, day))
        latest = min(self._horizon(), soonest.get(None, date.max))
        until = {job: min(latest, soonest.get(job, latest)) for job in DECLARATIONS[self._service].jobs}
        if not (idle := {job: day for job, day in until.items() if day > today}):
            return
        if (names := _names_of(consumes)) != self._subscribed:
            yield ServiceSubscribed(service=self._service, events=names)
        yield ServiceIdle(service=self._service, until=idle)

    def _horizon(self) -> date:
        """When it is asked in any case. Many rules read the month or the parameters, so no agenda need list those."""
        today, rules = self._market.today, self._market.rules
        changes = (it.since for it in rules.periods if it.since > today) if rules else ()
        return min(today + _LONGEST, last_day(month_of(today)) + DAY, *changes)

    @applies
    def _recorded(self, event: ServiceSubscribed) -> None:
        if event.service == self._service:
            self._subscribed = event.events
