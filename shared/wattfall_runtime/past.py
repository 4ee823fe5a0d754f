"""The status documents as they stood at the end of a past day. The journal is read again, and nothing is decided."""

from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import aclosing
from datetime import date
from typing import Any, cast

from wattfall_core.catalogue import COMMON_REPORTS, collections_of
from wattfall_core.events.turns import TurnOpened
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Render
from wattfall_core.times import day_of
from wattfall_core.timetable import FOLLOWERS
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.ports import PROGRESS, Journal
from wattfall_runtime.worker import Worker, installed_service, service_names

NOTHING_PLAYED = Problem("The books", "nothing has been played into them yet", code="no_books")


async def entries_through(journal: Journal, last_day: date | None, chain: Chain | None = None) -> AsyncIterator[Entry]:
    """The accepted entries in their order: all, or to the end of a day. Refuses a day that the books do not cover."""
    chain, reached = chain or Chain(), None
    async with aclosing(cast(AsyncGenerator[Entry], journal.read())) as entries:
        async for written in entries:
            for entry in chain.offer(written):
                if opened := next(entry.events({TurnOpened}), None):
                    assert isinstance(opened, TurnOpened)
                    if (day := day_of(opened.time)) > (last_day or date.max):
                        if reached is None:
                            raise BadInput(
                                [Problem(str(last_day), f"is before the books' first day, {day}", code="out_of_range")]
                            )
                        return
                    reached = day
                yield entry
    if reached is None:
        raise BadInput([NOTHING_PLAYED])
    if last_day and reached < last_day:
        whose = "the last day that credit and the forecast have reached" if chain.backlog else "the books' last day"
        raise BadInput([Problem(str(last_day), f"is after {whose}, {reached}", code="out_of_range")])


class PastStatus:
    """A read-only status store as of the end of a past day.

    A service is replayed when one of its documents is first asked for, and only those asked for are rendered.
    """

    def __init__(self, journal: Journal, day: date) -> None:
        self._journal, self._day = journal, day
        self._unplayed = service_names()
        self._renders: dict[str, dict[str, Render]] = {}

    async def get(self, collection: str, key: str) -> dict[str, Any] | None:
        render = (await self._collection(collection)).get(key)
        return render() if render else None

    async def listing(self, collection: str) -> list[dict[str, Any]]:
        renders = await self._collection(collection)
        return [body for key in sorted(renders) if (body := renders[key]()) is not None]

    async def _collection(self, name: str) -> dict[str, Render]:
        await self._replay([it for it in self._unplayed if name in COMMON_REPORTS or name in collections_of(it)])
        return self._renders.get(name, {})

    async def _replay(self, names: Sequence[str]) -> None:
        if not names:
            return
        workers = [Worker(installed_service(name)) for name in names]
        async for entry in entries_through(self._journal, self._day, Chain(any(it in FOLLOWERS for it in names))):
            for worker in workers:
                worker.read(entry)
        self._unplayed = [it for it in self._unplayed if it not in names]
        for worker in workers:
            progress = {(PROGRESS, worker.service.name): _constant(worker.progress().body)}
            for (collection, key), render in (worker.take_changes() | progress).items():
                self._renders.setdefault(collection, {})[key] = render


def _constant(body: dict[str, Any] | None) -> Render:
    return lambda: body
