"""Plays inputs into a store."""

from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

from wattfall.runtime.embedded import Embedded
from wattfall.store.database import writing
from wattfall.store.journal import SqliteJournal
from wattfall.store.lock import exclusive
from wattfall.store.status import SqliteStatus


@asynccontextmanager
async def running(store: Path, on_wait: Callable[[], None] = lambda: None) -> AsyncIterator[Embedded]:
    """All the services, caught up with the store, which is made if need be and is theirs alone meanwhile."""
    with owning(store, on_wait) as (journal, status):
        yield await Embedded.resume(journal, status)


@contextmanager
def owning(store: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[tuple[SqliteJournal, SqliteStatus]]:
    with exclusive(store, on_wait), writing(store) as connection:
        yield SqliteJournal(connection), SqliteStatus(connection)
