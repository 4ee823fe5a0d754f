"""Opens the books for reading, wherever they are."""

import asyncio
import os
import shutil
import sqlite3
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, TypeVar

from wattfall.cli.options import Target
from wattfall_runtime.ports import PROGRESS, Journal, StatusStore, published_positions, staleness
from wattfall_runtime.sqlite.database import FILE, last_turn, reading
from wattfall_runtime.sqlite.status import SqliteStatus

if TYPE_CHECKING:
    from wattfall_runtime.kafka.status import RedisStatus

_T = TypeVar("_T")
_SECONDS_TO_FILL = 20


def read_status(target: Target, work: Callable[[StatusStore], Awaitable[_T]], as_of: date | None = None) -> _T:
    """Open the status documents, and give what `work` makes of them."""

    async def read() -> _T:
        async with status_of(target, as_of) as status:
            return await work(status)

    return asyncio.run(read())


def read_journal(target: Target, work: Callable[[Journal], Awaitable[_T]]) -> _T:
    """Open the journal, and give what `work` makes of it."""

    async def read() -> _T:
        async with journal_of(target) as journal:
            return await work(journal)

    return asyncio.run(read())


@asynccontextmanager
async def status_of(target: Target, as_of: date | None = None) -> AsyncIterator[StatusStore]:
    """The status documents, of now or of a past day. It says so on standard error if they may be out of date."""
    if as_of:
        from wattfall_runtime.environment import collect_seldom
        from wattfall_runtime.past import PastStatus

        collect_seldom()
        async with journal_of(target) as journal:
            yield PastStatus(journal, as_of)
        return
    if target.cluster:
        from wattfall_runtime.kafka.errors import as_os_errors
        from wattfall_runtime.kafka.status import check_server, redis_status

        with as_os_errors():
            async with redis_status(target.cluster) as shared:
                await check_server(shared.redis, target.cluster.market)
                await _wait_until_filled(shared, target.cluster.market)
                await _say_if_stale(shared)
                yield shared
        return
    with _reading(target.store) as connection:
        status = SqliteStatus(connection)
        if min((turn for turn, _ in (await published_positions(status)).values()), default=0) < last_turn(connection):
            print("These reports are behind the journal: a run is under way, or was stopped.", file=sys.stderr)
        else:
            await _say_if_stale(status)
        yield status


async def _say_if_stale(status: StatusStore) -> None:
    if text := staleness(await status.listing(PROGRESS)):
        print(text, file=sys.stderr)


async def _wait_until_filled(status: "RedisStatus", market: str) -> None:
    for _ in range(_SECONDS_TO_FILL * 5):
        if await status.is_filled():
            if not await status.redis.exists(status.fresh_key):
                print("These reports may be behind the journal: the gateway is not keeping up.", file=sys.stderr)
            return
        await asyncio.sleep(0.2)
    raise OSError(f"Redis does not hold the reports of market {market!r} yet. Is its gateway running?")


@asynccontextmanager
async def journal_of(target: Target) -> AsyncIterator[Journal]:
    """The journal, for reading."""
    if target.cluster:
        from wattfall_runtime.kafka.errors import as_os_errors
        from wattfall_runtime.kafka.journal import kafka_journal
        from wattfall_runtime.kafka.topics import cluster_id

        with as_os_errors():
            await cluster_id(target.cluster.require("kafka"))
            async with kafka_journal(target.cluster) as journal:
                yield journal
        return
    from wattfall_runtime.sqlite.journal import SqliteJournal

    with _reading(target.store) as connection:
        yield SqliteJournal(connection)


@contextmanager
def _reading(store: Path) -> Iterator[sqlite3.Connection]:
    """A view of a store, or of a copy if its folder is read-only: SQLite's readers must make an index file there."""
    if os.access(store, os.W_OK) or (store / f"{FILE}-shm").exists() or not (store / FILE).is_file():
        with reading(store) as connection:
            yield connection
        return
    with TemporaryDirectory() as scratch:
        for file in store.glob(f"{FILE}*"):
            shutil.copyfile(file, Path(scratch) / file.name)
        for folder in store.glob("*.snapshots"):  # which are only read
            Path(scratch, folder.name).symlink_to(folder.resolve())
        with reading(Path(scratch)) as connection:
            yield connection
