"""Opens a store for writing: takes its lock, and starts the services from their snapshots and its journal."""

import logging
import sys
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import date, datetime
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.turns import TurnOpened
from wattfall_core.problems import BrokenJournal
from wattfall_core.times import day_of
from wattfall_runtime.chain import Chain
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.entry import Entry
from wattfall_runtime.ports import WritableStatusStore, published_positions
from wattfall_runtime.resuming import Start, start_from
from wattfall_runtime.snapshots import Header, Schedule, Snapshot, is_settled
from wattfall_runtime.sqlite.database import writing
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.restores import notice_copy
from wattfall_runtime.sqlite.snapshots import StoreSource
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_runtime.worker import Worker, service_names

log = logging.getLogger(__name__)
_SINGLE_SNAPSHOT = "wattfall.snapshot", "wattfall.snapshot.lock"  # of all the services, as earlier releases kept it
_LONG_RUN_BYTES = 64 << 20  # of entries, after which a run stops for a snapshot. It costs a rendering of the reports


class Stored(Embedded):
    """All the services on a store, which start from their snapshots and keep those fresh."""

    def __init__(self, journal: SqliteJournal, status: WritableStatusStore, source: StoreSource, start: Start) -> None:
        super().__init__(journal, status, start.workers, start.chain)
        self._source, self._schedule = source, Schedule()
        self._schedule.rest_on(start.headers)
        self._schedule.unsaved_bytes = start.read_bytes
        self._last_day = date.max  # of the run that is being played

    @classmethod
    async def open(cls, store: Path, journal: SqliteJournal, status: WritableStatusStore) -> Self:
        """Start each service from a snapshot that fits the journal and its reports, or else from the first entry."""
        source, current = StoreSource(journal, store), await published_positions(status, current_only=True)
        published = {name: current.get(name, (0, 0)) for name in service_names()}

        async def started(last_turn: int) -> Self:
            start = await start_from(source, published, last_turn=last_turn)
            return await cls(journal, status, source, start).catch_up(start.entries)

        if any(any(source.folder.headers(it)) for it in published):
            with suppress(BrokenJournal):  # if the journal is at fault, reading it all says so
                return await started(sys.maxsize)
        return await started(0)

    async def play(
        self, inputs: Iterable[Input], until: datetime, on_day: Callable[[date], None] = lambda _: None
    ) -> int:
        self._last_day = day_of(until)
        return await super().play(inputs, until, on_day)

    async def take_turn(self, events: Sequence[Event]) -> None:
        """Stop for a snapshot before a run's last day, and now and then in a long run. Past days start from those."""
        if self._schedule.is_due() and isinstance(opened := events[0], TurnOpened):
            day, is_long = day_of(opened.time), self._schedule.unsaved_bytes > _LONG_RUN_BYTES
            if day > self.intake.market.today and (day == self._last_day or is_long):
                await self.settle()
        await super().take_turn(events)

    async def settle(self) -> None:
        await super().settle()
        if self._schedule.is_due() and self.chain.position[0] and is_settled(self.chain, self.workers.values()):
            is_versioned = not self._schedule.is_journal_short()
            self._schedule.start_over()
            self._schedule.rest_on(filter(None, (self._save(it, is_versioned) for it in self.workers.values())))

    def _save(self, worker: Worker, is_versioned: bool) -> Header | None:
        try:
            snapshot = Snapshot.of(worker, self.chain, self.chain.last, has_all_lanes=True, is_versioned=is_versioned)
        except Exception as error:
            log.warning("%s has no snapshot, so the next start will take longer: %s", worker.service.name, error)
            return None
        self._source.folder.save(snapshot)
        return snapshot.header

    async def _history(self, names: Sequence[str]) -> tuple[Chain, dict[str, Worker], AsyncIterator[Entry]]:
        start = await start_from(self._source, {it: self.workers[it].published for it in names})
        self._schedule.unsaved_bytes += start.read_bytes
        return start.chain, start.workers, self._noted(start.entries)

    async def _noted(self, entries: AsyncIterator[Entry]) -> AsyncIterator[Entry]:
        """What is read again counts towards the next snapshot, which would have saved that work."""
        async for entry in entries:
            self._schedule.note(entry)
            yield entry

    def _read(self, entry: Entry) -> None:
        super()._read(entry)
        self._schedule.note(entry)


@asynccontextmanager
async def running(store: Path, on_wait: Callable[[], None] = lambda: None) -> AsyncIterator[Embedded]:
    """All the services, caught up with the store, which is made if need be and is theirs alone meanwhile."""
    with owning(store, on_wait) as (journal, status):
        yield await Stored.open(store, journal, status)


@contextmanager
def owning(store: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[tuple[SqliteJournal, SqliteStatus]]:
    """The store's journal and status, for writing, under its lock."""
    with exclusive(store, on_wait), writing(store) as connection:
        notice_copy(store)
        for name in _SINGLE_SNAPSHOT:
            with suppress(OSError):
                (store / name).unlink()
        yield SqliteJournal(connection), SqliteStatus(connection)


@contextmanager
def exclusive(store: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold the store's lock, waiting for it if need be. The journal's unique places are the second line of defence.

    The system releases the lock when its holder dies, so a killed run leaves nothing to clean up.
    """
    store.mkdir(parents=True, exist_ok=True)
    lock = FileLock(store / "wattfall.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        on_wait()
        advice = "If that is `wattfall serve`, stop it, and start it again afterwards."
        print(f"Waiting for {store}, which another wattfall command is using. {advice}", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
