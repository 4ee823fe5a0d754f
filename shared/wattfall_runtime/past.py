"""The services and their status documents as they stood at the end of a past day. Nothing is decided or written.

The services start from a snapshot, and read the journal from there. The documents are those of an edition, with the
ones that the replay changes laid over them. Where no snapshot or edition is kept, the replay starts at the first entry.
"""

from collections.abc import AsyncGenerator, AsyncIterator, Mapping, Sequence
from contextlib import aclosing
from datetime import date
from typing import Any, NamedTuple, cast

from wattfall_core.catalogue import COMMON_REPORTS, collections_of
from wattfall_core.events.turns import TurnOpened
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Body, Render
from wattfall_core.times import DAY, day_of
from wattfall_core.timetable import FOLLOWERS
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.editions import Edition, KeepsEditions, NotKept, day_reached
from wattfall_runtime.entry import Entry
from wattfall_runtime.ports import PROGRESS, Journal
from wattfall_runtime.resuming import resumed
from wattfall_runtime.worker import UNSEEN, Worker, installed_service, service_names

Position = tuple[int, int]
NOTHING_PLAYED = Problem("The books", "nothing has been played into them yet", code="no_books")


class Replay(NamedTuple):
    """Services that have read the journal up to a point, and the chain there."""

    chain: Chain
    workers: dict[str, Worker]

    async def read_on(self, written: AsyncIterator[Entry], last_day: date | None, known_only: bool = False) -> Position:
        """Apply the entries that follow: all, or to the end of a day. Gives the position of the last.

        It refuses a day that the books do not cover.
        """
        reached, last = max(it.service.market.today for it in self.workers.values()), self.chain.position
        async for offered in written:
            for entry in self.chain.offer(offered):
                if opened := next(entry.each(TurnOpened), None):
                    if (day := day_of(opened.time)) > (last_day or date.max):
                        if reached == date.min:
                            raise _out_of_range(last_day, f"is before the books' first day, {day}")
                        return last
                    reached = day
                if known_only:
                    entry.check_known()
                for worker in self.workers.values():
                    worker.read(entry)
                last = entry.place.position
        if reached == date.min:
            raise BadInput([NOTHING_PLAYED])
        if last_day and reached < last_day:
            behind = "the last day that credit and the forecast have reached"
            whose = behind if self.chain.backlog else "the books' last day"
            raise _out_of_range(last_day, f"is after {whose}, {reached}")
        return last


def _out_of_range(day: date | None, cause: str) -> BadInput:
    return BadInput([Problem(str(day), cause, code="out_of_range")])


def _has_follower(names: Sequence[str]) -> bool:
    return any(it in FOLLOWERS for it in names)


async def services_as_of(
    journal: Journal,
    names: Sequence[str],
    day: date | None = None,
    known_only: bool = False,
    recorded_only: bool = False,
) -> Replay:
    """These services, now or at the end of a past day, without their documents.

    With `known_only`, an event that only a newer release knows raises NewerJournal. For `recorded_only`, see `resumed`.
    """
    async with resumed(journal, names, day, _has_follower(names), recorded_only) as start:
        if known_only:
            start.chain.check_known()
        for worker in start.workers.values():
            worker.mark_published(UNSEEN)
        await (replay := Replay(start.chain, start.workers)).read_on(start.entries, day, known_only)
    return replay


class PastStatus:
    """A read-only status store as of the end of a past day, or with no `day` as of the journal's end.

    A service is replayed only when one of its documents is asked for, and no edition ends that very day. Only the
    documents asked for are rendered. With `afresh` no edition is used, so today's code renders every document.
    """

    def __init__(self, journal: Journal, day: date | None, afresh: bool = False) -> None:
        self._journal, self._day = journal, day
        self._editions = journal if isinstance(journal, KeepsEditions) and not afresh else None
        self._edition: Edition | None = None
        self._day_ends: dict[bool, Position] = {}  # for a follower, and for any other service
        self._unplayed = set(service_names())
        self._changed: dict[str, dict[str, Render]] = {}  # by a replay, and so newer than the edition's

    async def get(self, collection: str, key: str) -> Body | None:
        render = (await self.renders(collection, key)).get(key)
        return render() if render else None

    async def listing(self, collection: str) -> list[Body]:
        renders = await self.renders(collection)
        return [body for key in sorted(renders) if (body := renders[key]()) is not None]

    async def renders(self, collection: str, key: str | None = None) -> Mapping[str, Render]:
        """How to make a collection's documents, or at least that of `key`. They outlast the open journal."""
        owners = [it for it in service_names() if collection in (*COMMON_REPORTS, *collections_of(it))]
        edition, covered = await self._covering(owners)
        await self._replay_unplayed([it for it in owners if it not in covered])
        if edition:
            await self._replay_unplayed([it for it in covered if not await self._has_whole_day(edition, it)])
        changed = self._changed.get(collection, {})
        if not edition or key in changed:
            return changed
        try:
            kept = await edition.documents(collection, key)
        except NotKept:
            self._edition, self._unplayed = None, set(service_names())
            return await self.renders(collection, key)
        return {name: _constant(body) for name, body in kept.items()} | changed

    async def replayed(self, names: Sequence[str]) -> dict[str, Worker]:
        """These services at the end of the day. The documents that they changed on the way are taken for this store."""
        edition, covered = await self._covering(names)
        workers = None
        if edition and len(covered) == len(names):
            if edition.ends_the_day:
                return (await services_as_of(self._journal, names, self._day)).workers
            workers = await self._from_snapshots([edition.progress[it] for it in names])
        if not workers:
            workers = {name: Worker(installed_service(name)) for name in names}
            async with aclosing(cast(AsyncGenerator[Entry], self._journal.read())) as entries:
                await Replay(Chain(_has_follower(names)), workers).read_on(entries, self._day)
        self._unplayed -= set(names)
        for worker in workers.values():
            progress_now = {(PROGRESS, worker.service.name): _constant(worker.progress().body)}
            for (collection, key), render in (worker.take_changes() | progress_now).items():
                self._changed.setdefault(collection, {})[key] = render
        return workers

    async def _has_whole_day(self, edition: Edition, name: str) -> bool:
        """Whether the edition has a service's documents as of the day's end.

        Where it cannot tell, intake reads on to there. That is cheap, and the service may have no snapshot to use.
        """
        if edition.ends_the_day is not None:
            return edition.ends_the_day
        if (follows := name in FOLLOWERS) not in self._day_ends:
            async with resumed(self._journal, [OPENER], self._day, follows) as start:
                last = await Replay(start.chain, start.workers).read_on(start.entries, self._day)
            self._day_ends[follows] = last if follows else start.workers[OPENER].position
        return (edition.progress[name]["turn"], edition.progress[name]["step"]) >= self._day_ends[follows]

    async def _replay_unplayed(self, names: Sequence[str]) -> None:
        if unplayed := [it for it in names if it in self._unplayed]:
            await self.replayed(unplayed)

    async def _covering(self, names: Sequence[str]) -> tuple[Edition | None, list[str]]:
        """The edition, if it covers any of these services, and those that it covers."""
        if self._editions:
            self._edition, self._editions = await self._editions.edition(self._day or date.max), None
        covered = [it for it in names if self._edition and it in self._edition.progress]
        return self._edition if covered else None, covered

    async def _from_snapshots(self, progress: Sequence[Body]) -> dict[str, Worker] | None:
        """The services of these progress documents, replayed from snapshots that are no later than those."""
        names, day = [it["service"] for it in progress], min(map(day_reached, progress))
        for start_by in (day, day - DAY):  # a snapshot of the edition's own day may be later than the edition
            async with resumed(self._journal, names, start_by, _has_follower(names)) as start:
                if all(start.workers[it["service"]].position <= (it["turn"], it["step"]) for it in progress):
                    await Replay(start.chain, start.workers).read_on(start.entries, self._day)
                    return start.workers
        return None


def _constant(body: dict[str, Any] | None) -> Render:
    return lambda: body
