"""Opens the books for reading."""

import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from wattfall.runtime.ports import PROGRESS, Journal, StatusStore
from wattfall.store.database import last_turn, reading
from wattfall.store.status import SqliteStatus


@asynccontextmanager
async def status_of(store: Path) -> AsyncIterator[StatusStore]:
    with reading(store) as connection:
        status = SqliteStatus(connection)
        if min((it["turn"] for it in await status.listing(PROGRESS)), default=0) < last_turn(connection):
            print("These reports are behind the journal: a run is under way, or was stopped.", file=sys.stderr)
        yield status


@asynccontextmanager
async def books_of(store: Path) -> AsyncIterator[tuple[Journal, StatusStore]]:
    from wattfall.store.journal import SqliteJournal

    with reading(store) as connection:
        yield SqliteJournal(connection), SqliteStatus(connection)
