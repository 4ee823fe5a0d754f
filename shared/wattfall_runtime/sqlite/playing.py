"""Opens a store for writing: takes its lock, and starts the services from its snapshot and journal."""

import sys
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from wattfall_core.problems import BrokenJournal
from wattfall_runtime.chain import Chain
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.entry import Entry
from wattfall_runtime.ports import WritableStatusStore, published_positions
from wattfall_runtime.snapshots import Snapshot, SnapshotFile
from wattfall_runtime.sqlite.database import writing
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.restores import notice_copy
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_runtime.worker import Worker

SNAPSHOT = "wattfall.snapshot"


class Stored(Embedded):
    """All the services on a store, which start from its snapshot and keep that fresh."""

    def __init__(
        self, journal: SqliteJournal, status: WritableStatusStore, file: SnapshotFile, start: Snapshot | None
    ) -> None:
        super().__init__(journal, status, *((start.workers, start.chain) if start else (Worker.of_each_service(),)))
        self._stored, self._file = journal, file

    @classmethod
    async def open(cls, store: Path, journal: SqliteJournal, status: WritableStatusStore) -> Self:
        """Start from the snapshot if it fits the journal and the reports, and otherwise from the first entry."""
        file = SnapshotFile(store / SNAPSHOT)
        if snapshot := file.load():
            reach, head = snapshot.chain.last
            try:
                if snapshot.is_shown_by(await published_positions(status, current_only=True)):
                    return await cls(journal, status, file, snapshot).catch_up(journal.read_after(reach, head))
                file.discard("the reports are behind it")
            except BrokenJournal as error:  # if the journal is at fault, reading it all says so
                file.discard(str(error))
        return await cls(journal, status, file, None).catch_up(journal.read())

    async def settle(self) -> None:
        await super().settle()
        self._file.save_if_due(Snapshot(self.chain, self.workers))

    def _history(self) -> tuple[Chain, dict[str, Worker], AsyncIterator[Entry]]:
        if snapshot := self._file.load():
            with suppress(BrokenJournal):
                chain = snapshot.chain
                return chain, snapshot.workers, self._noted(self._stored.read_after(*chain.last))
        chain, workers, entries = super()._history()
        return chain, workers, self._noted(entries)

    async def _noted(self, entries: AsyncIterator[Entry]) -> AsyncIterator[Entry]:
        """What is read again counts towards the next snapshot, which would have saved that work."""
        async for entry in entries:
            self._file.note(entry)
            yield entry

    def _read(self, entry: Entry) -> None:
        super()._read(entry)
        self._file.note(entry)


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
