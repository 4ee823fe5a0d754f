"""A store as `wattfall release` uses it: it plays the services itself, or hands its inputs to the server that does."""

import asyncio
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NoReturn

from wattfall_core.events.bank import Restore
from wattfall_core.events.inputs.base import Input
from wattfall_payments.releases.spool import Spooled
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.ports import Journal, StatusStore
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.playing import running
from wattfall_runtime.sqlite.restores import notice_copy, peek
from wattfall_runtime.sqlite.status import SqliteStatus

_SECONDS_PER_TRY, _SILENT_TRIES = 0.05, 40


class _Busy(Exception):
    """Another process holds the store's lock."""


class StoreBooks:
    def __init__(self, store: Path, stack: AsyncExitStack) -> None:
        self._store, self._stack = store, stack
        self._services: Embedded | None = None

    @asynccontextmanager
    async def status(self) -> AsyncIterator[StatusStore]:
        with reading(self._store) as connection:
            yield SqliteStatus(connection)

    @asynccontextmanager
    async def journal(self) -> AsyncIterator[Journal]:
        with reading(self._store) as connection:
            yield SqliteJournal(connection)

    async def restore_mark(self) -> Restore | None:
        return notice_copy(self._store, renew=True)

    async def record(self, inputs: Sequence[Input]) -> None:
        """The lock's holder may be a server, which takes the inputs, or a run, which ends."""
        spooled = Spooled(self._store)
        try:
            for tries in count():
                if (services := await self._own_services()) or spooled.is_taken(inputs):
                    break
                if tries == _SILENT_TRIES:
                    print(
                        f"Waiting for {self._store}, which another command is busy with.", file=sys.stderr, flush=True
                    )
                await asyncio.sleep(_SECONDS_PER_TRY)
        finally:
            spooled.withdraw()
        if services:
            await services.play(services.intake.screen(inputs), services.intake.market.now)

    async def _own_services(self) -> Embedded | None:
        def give_up() -> NoReturn:
            raise _Busy

        with suppress(_Busy):
            self._services = self._services or await self._stack.enter_async_context(running(self._store, give_up))
        return self._services


@asynccontextmanager
async def store_books(store: Path) -> AsyncIterator[StoreBooks]:
    with reading(store):  # which refuses a store that is not there, where playing would make one
        pass
    async with AsyncExitStack() as stack:
        yield StoreBooks(store, stack)


def latest_mark(store: Path) -> Restore | None:
    with reading(store) as connection:
        return peek(connection, store)
