"""Releases on a store. The command runs the services itself, or hands its inputs to the server that holds the store.

It hands them over as files in the store's spool folder. Whoever may write there could release with the server stopped,
so no token is needed. Sending an input twice is harmless.
"""

import asyncio
import json
import shutil
import sys
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import NoReturn
from uuid import uuid4

from wattfall_core.events.bank import Restore
from wattfall_core.events.base import decode, encode
from wattfall_core.events.inputs.bank import ReleaseRequested, ReleaseWritten
from wattfall_core.events.inputs.base import Input
from wattfall_core.problems import BadInput, BrokenJournal, Problem
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.ports import Journal, StatusStore
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.playing import running
from wattfall_runtime.sqlite.restores import notice_copy, peek
from wattfall_runtime.sqlite.status import SqliteStatus

_SECONDS_PER_TRY, _SILENT_TRIES = 0.05, 40
FOLDER = "spool"


class _Busy(Exception):
    """Another process holds the store's lock."""


class StoreBackend:
    """A store as a `ReleaseBackend`."""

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
        """Wait until the store's lock is free, or the server that holds it has taken the inputs."""
        request = SpooledRequest(self._store)
        try:
            for tries in count():
                if (services := await self._own_services()) or request.is_taken(inputs):
                    break
                if tries == _SILENT_TRIES:
                    print(
                        f"Waiting for {self._store}, which another command is busy with.", file=sys.stderr, flush=True
                    )
                await asyncio.sleep(_SECONDS_PER_TRY)
        finally:
            request.withdraw()
        if services:
            await services.play(services.intake.screen(inputs), services.intake.market.now)

    async def _own_services(self) -> Embedded | None:
        def give_up() -> NoReturn:
            raise _Busy

        with suppress(_Busy):
            self._services = self._services or await self._stack.enter_async_context(running(self._store, give_up))
        return self._services


@asynccontextmanager
async def store_books(store: Path) -> AsyncIterator[StoreBackend]:
    with reading(store):  # which refuses a store that is not there, where playing would make one
        pass
    async with AsyncExitStack() as stack:
        yield StoreBackend(store, stack)


def latest_mark(store: Path) -> Restore | None:
    """The mark of the store's latest restore, for a dry run: nothing is written."""
    with reading(store) as connection:
        return peek(connection, store)


class SpooledRequest:
    """One request in the spool, and its answer. The command offers it, and the server reads and answers it."""

    def __init__(self, store: Path, name: str = "") -> None:
        self._request = store / FOLDER / f"{name or uuid4().hex}.request"
        self._answer = self._request.with_suffix(".answer")

    def is_taken(self, inputs: Sequence[Input]) -> bool:
        """Offer the inputs, and say whether a server has recorded them yet. Raises BadInput if it refused them."""
        is_offered = self._request.exists()  # looked at first, since the server answers before it removes the request
        if self._answer.exists():
            if problems := json.loads(self._answer.read_bytes()):
                raise BadInput(Problem(**it) for it in problems)
            return True
        if not is_offered and self._request.parent.is_dir():
            _write(self._request, b"\n".join(map(encode, inputs)))
        return False

    def withdraw(self) -> None:
        self._request.unlink(missing_ok=True)
        self._answer.unlink(missing_ok=True)

    def inputs(self) -> list[Input]:
        """The inputs that were offered. Raises BadInput unless all belong to a release."""
        try:
            events = [decode(line) for line in self._request.read_bytes().splitlines()]
        except (OSError, ValueError, BrokenJournal) as error:
            raise BadInput([Problem(str(self._request), f"cannot be read: {error}", code="unreadable_file")]) from None
        inputs: list[Input] = [it for it in events if isinstance(it, ReleaseRequested | ReleaseWritten)]
        if len(inputs) < len(events):
            raise BadInput([Problem(str(self._request), "holds something other than a release", code="bad_record")])
        return inputs

    def answer(self, problems: Sequence[Problem] = ()) -> None:
        _write(self._answer, json.dumps([asdict(it) for it in problems]).encode())
        self._request.unlink(missing_ok=True)


def open_spool(store: Path) -> None:
    """Make an empty spool, so that what a killed command left is not released days later.

    A live one offers it again.
    """
    close_spool(store)
    (store / FOLDER).mkdir(exist_ok=True)


def close_spool(store: Path) -> None:
    shutil.rmtree(store / FOLDER, ignore_errors=True)


def spooled(store: Path) -> Iterator[SpooledRequest]:
    """The requests that wait for the server."""
    return (SpooledRequest(store, it.stem) for it in sorted((store / FOLDER).glob("*.request")))


def _write(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.partial")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except FileNotFoundError:  # the server has stopped, and taken the folder away
        pass
