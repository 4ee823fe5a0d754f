"""Starts services from their snapshots, on a store or a cluster, and brings them all to one point in the journal.

Each service has its own snapshots, so they may stand at different turns, and one may have none that it can use. Those
that are behind read the journal up to the furthest, and the others wait.
"""

import logging
import sys
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Collection, Iterable, Mapping
from contextlib import aclosing, asynccontextmanager, suppress
from datetime import date
from typing import NamedTuple, Protocol, cast

from wattfall_core.packing import NotPlain
from wattfall_core.service import Service
from wattfall_core.timetable import FOLLOWERS
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.lanes import AHEAD
from wattfall_runtime.ports import Journal
from wattfall_runtime.snapshot_folder import SnapshotFolder
from wattfall_runtime.snapshots import Header, Snapshot
from wattfall_runtime.worker import UNSEEN, Worker, installed_service

log = logging.getLogger(__name__)
READS_ALL_LANES = next(it for it in FOLLOWERS if it != AHEAD)
Entries = AsyncGenerator[Entry]


class Source(Protocol):
    """A journal and its snapshots. One that has an `own_folder` is read `WithOwnSnapshots`."""

    async def headers(self, service: str) -> Iterable[Header]:
        """Those of the service's snapshots, the newest first."""

    async def load(self, header: Header) -> Service | None:
        """None if the snapshot is damaged or gone."""

    async def holds(self, header: Header) -> bool:
        """Whether the snapshot is of this journal."""

    def entries_after(self, header: Header | None) -> Entries:
        """What was written after a snapshot that the journal holds, or from the start."""


class _WithoutSnapshots(NamedTuple):
    journal: Journal

    async def headers(self, service: str) -> Iterable[Header]:
        return ()

    async def load(self, header: Header) -> Service | None:
        return None

    async def holds(self, header: Header) -> bool:
        return False

    def entries_after(self, header: Header | None) -> Entries:
        return cast(Entries, self.journal.read())


class WithOwnSnapshots:
    """A `Source` that adds a reader's own snapshots of the services for which another has none that it can use.

    On a cluster those are credit with workers, whose snapshots hold no portfolios, and any service that does not run.
    """

    def __init__(self, source: Source, folder: SnapshotFolder) -> None:
        self._source, self._folder = source, folder

    async def headers(self, service: str) -> Iterable[Header]:
        return sorted([*await self._source.headers(service), *self._folder.headers(service)], key=lambda it: -it.turn)

    async def load(self, header: Header) -> Service | None:
        if header in self._folder.headers(header.service):
            return self._folder.load(header)
        return await self._source.load(header)

    async def holds(self, header: Header) -> bool:
        return await self._source.holds(header)

    def entries_after(self, header: Header | None) -> Entries:
        return self._source.entries_after(header)

    async def renew(self, names: Collection[str], recorded_only: bool) -> None:
        """Bring those up to credit's latest snapshot, which lends them its chain and its bookmark."""
        lacking = []
        for name in names:
            fresh = Worker(installed_service(name), UNSEEN)
            if not any(it.suits(fresh.service, recorded_only) for it in await self._source.headers(name)):
                lacking.append(fresh)
        if not lacking or not (goal := await _first_held(self, await self._source.headers(READS_ALL_LANES))):
            return
        readers: dict[str, _Reader] = {}
        for fresh in lacking:
            kept = [it for it in self._folder.headers(fresh.service.name) if it.turn <= goal.turn]
            own, worker = await restored(fresh, kept, self.load, self.holds)
            if not own or own.turn < goal.turn:
                readers.setdefault(_point(own), _Reader(self, own)).workers.append(worker)
        chain = Chain().restored(goal.chain)
        for reader in readers.values():
            async with aclosing(reader.entries):
                is_reached = await reader.advance(goal.turn, with_followers=True, with_credit=True)
            for worker in (it for it in reader.workers if is_reached and not it.has_fault):
                with suppress(NotPlain):
                    self._folder.save(Snapshot.of(worker, chain, goal.bookmark, has_all_lanes=True))


async def _first_held(source: Source, headers: Iterable[Header]) -> Header | None:
    for header in headers:
        if await source.holds(header):
            return header
    return None


def source_of(journal: Journal) -> Source:
    """The journal with its snapshots, if it knows where those are."""
    source: Source = journal.source() if hasattr(journal, "source") else _WithoutSnapshots(journal)
    return source


class Start(NamedTuple):
    """Services as of one point between two turns."""

    chain: Chain
    workers: dict[str, Worker]
    entries: Entries  # as they were written after that point, to be offered to the chain
    headers: list[Header]  # of the snapshots that were used
    read_bytes: int  # of the entries that were read to bring the services to that point


@asynccontextmanager
async def resumed(
    journal: Journal,
    names: Collection[str],
    last_day: date | None = None,
    with_followers: bool = True,
    recorded_only: bool = False,
) -> AsyncIterator[Start]:
    """Copies of these services from their latest snapshots, or the latest through `last_day`. The books are only read.

    A worker counts its documents as published up to that point, which is (0, 0) if there was no snapshot to use.
    `recorded_only` is for a caller that asks for no answer and no document, and so can use a service that has workers.
    """
    source, unseen = source_of(journal), dict.fromkeys(names, UNSEEN)
    if folder := getattr(source, "own_folder", None):
        source = WithOwnSnapshots(source, folder)
        if not last_day:
            await source.renew(names, recorded_only)
    start = await start_from(source, unseen, last_day, with_followers, recorded_only=recorded_only)
    for worker in start.workers.values():
        worker.published = worker.position
    async with aclosing(start.entries):
        yield start


async def newest_first(journal: Journal, service: str) -> AsyncIterator[tuple[Chain, Entries]]:
    """Ever longer ends of the journal's lead lane, and last the whole, for whoever looks for a recent entry."""
    source = source_of(journal)
    for header in await source.headers(service):
        if await source.holds(header):
            yield Chain(with_followers=False).restored(header.chain), source.entries_after(header)
    yield Chain(with_followers=False), source.entries_after(None)


async def restored(
    fresh: Worker,
    headers: Iterable[Header],
    load: Callable[[Header], Awaitable[Service | None]],
    holds: Callable[[Header], Awaitable[bool]],
    recorded_only: bool = False,
) -> tuple[Header | None, Worker]:
    """A worker from the first of these snapshots that can stand in for the fresh one, or else that one."""
    for header in headers:
        if not header.suits(fresh.service, recorded_only):
            reason = "the service's state has another version now"
        elif not header.is_shown_by(fresh.published):
            reason = "the reports are behind it, or have another layout now"
        elif not (service := await load(header)):
            continue
        elif not await holds(header):
            reason = "it is of another journal"
        else:
            return header, Worker(service, fresh.published).restored(header.worker)
        log.info("passing over a snapshot", extra={"of": header.service, "turn": header.turn, "reason": reason})
    return None, fresh


async def start_from(
    source: Source,
    published: Mapping[str, tuple[int, int]],
    last_day: date | None = None,
    with_followers: bool = True,
    last_turn: int = sys.maxsize,
    recorded_only: bool = False,
) -> Start:
    """Start the services that `published` names. It says how far each one's documents are in the status store."""
    with_followers = with_followers or not published.keys().isdisjoint(FOLLOWERS)

    async def in_time(name: str) -> Iterable[Header]:
        day = (last_day or date.max).isoformat()
        return (it for it in await source.headers(name) if it.day <= day and it.turn <= last_turn)

    headers, workers = dict[str, Header | None](), dict[str, Worker]()
    for name, position in published.items():
        fresh = Worker(installed_service(name), position)
        headers[name], workers[name] = await restored(
            fresh, await in_time(name), source.load, source.holds, recorded_only
        )
    if not (used := [it for it in headers.values() if it]):
        return Start(Chain(with_followers), workers, source.entries_after(None), [], 0)

    # The chain needs no state, so it can come from a snapshot of any service and any version.
    base = max((it for it in used if it.has_all_lanes or not with_followers), key=lambda it: it.turn, default=None)
    base = base or await _first_held(source, await in_time(READS_ALL_LANES))
    readers = {_point(base): _Reader(source, base)}
    for name, own in headers.items():
        readers.setdefault(_point(own), _Reader(source, own)).workers.append(workers[name])
    turn, main = max(it.turn for it in (*used, base) if it), readers.pop(_point(base))
    is_reached = True
    for reader in readers.values():
        async with aclosing(reader.entries):
            names = {it.service.name for it in reader.workers}
            lanes = not names.isdisjoint(FOLLOWERS), READS_ALL_LANES in names
            is_reached = is_reached and await reader.advance(turn, *lanes)
    if is_reached and await main.advance(turn, with_followers, True):
        return Start(main.chain, workers, main.rest(), used, sum(it.read_bytes for it in (main, *readers.values())))
    # A follower is behind another service's snapshot, so begin no later than where both followers have been.
    await main.entries.aclose()
    earlier = min(base.turn, turn - 1) if base else 0
    return await start_from(source, published, last_day, with_followers, earlier, recorded_only)


def _point(header: Header | None) -> str:
    return repr(header and (header.bookmark, header.chain))


class _Reader:
    """Takes the workers of one point in the journal on to the end of a later turn."""

    def __init__(self, source: Source, header: Header | None) -> None:
        self._header, self.entries = header, source.entries_after(header)
        self.workers: list[Worker] = []
        self.read_bytes = 0
        self._later: list[Entry] = []  # of later turns, which lay before the followers' entries of that one

    async def advance(self, turn: int, with_followers: bool, with_credit: bool) -> bool:
        """False if the journal ends first."""
        self.chain, judge = (Chain(with_followers, with_credit) for _ in range(2))
        if self._header:
            self.chain.restored(self._header.chain)
            judge.restored(self._header.chain)
        while self.chain.position[0] < turn or not self.chain.is_between_turns:
            if not (written := await anext(self.entries, None)):
                return False
            self.read_bytes += len(written.data)
            # Only a chain that gets all entries in their order can tell which are void.
            void = judge.void
            judge.offer(written)
            if judge.void > void:
                self.chain.void += 1
            elif written.place.turn > turn:
                self._later.append(written)
            else:
                for entry in self.chain.offer(written):
                    for worker in self.workers:
                        worker.read(entry)
        return True

    async def rest(self) -> Entries:
        async with aclosing(self.entries):
            for entry in self._later:
                yield entry
            async for entry in self.entries:
                yield entry
