"""A store, with all the services in this process. They run in a thread, so reads and streams do not wait for them."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import asynccontextmanager, closing, nullcontext
from copy import copy
from datetime import UTC, datetime
from pathlib import Path
from sqlite3 import Connection

from wattfall_core.events.bank import Restore
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.problems import BadInput, Problem
from wattfall_core.timetable import clears_auctions
from wattfall_gateway.backends.key_value import SqliteKeyValueStore
from wattfall_gateway.backends.port import LatestTurn, Outcome, T, screened
from wattfall_gateway.errors import Refusal
from wattfall_gateway.updates import Updates
from wattfall_intake.service import Intake
from wattfall_payments.releases.in_store import close_spool, latest_mark, open_spool, spooled
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.ports import PROGRESS, Document, Journal, StatusStore
from wattfall_runtime.reports.updates import Update, updates_of
from wattfall_runtime.requests import Request, turns_for
from wattfall_runtime.sqlite.database import reading, watching, writing
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.playing import Stored
from wattfall_runtime.sqlite.restores import notice_copy
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_runtime.threads import background_loop
from wattfall_tables.table import Table

log = logging.getLogger(__name__)
_SECONDS_PER_SHOWING = 1.0  # a long step of the clock is shown as it goes
_SECONDS_TO_RETRY = 5
_SECONDS_PER_TICK = 0.2


class _Announced(SqliteStatus):
    """A status store that tells live clients of what it stores."""

    def __init__(self, connection: Connection, announce: Callable[[list[Update]], object]) -> None:
        super().__init__(connection)
        self._announce = announce

    async def put(self, documents: Sequence[Document]) -> None:
        updates = await updates_of(documents, self)
        await super().put(documents)
        self._announce([it for it in updates if it])


class EmbeddedBackend:
    """A `Backend` that runs all the services on a store. Its caller holds the store's lock."""

    def __init__(self, store: Path, is_live: bool, health: Health) -> None:
        self._store, self._is_live, self._health = store, is_live, health
        self._services: Embedded | None = None
        self._opened = Future[None]()
        self._playing = asyncio.Lock()
        self._is_stopping = self._is_midway = False
        self.latest: LatestTurn | None = None
        self.key_values = SqliteKeyValueStore(store)
        health.has_joined = health.is_active = True

    @property
    def books(self) -> Path:
        return self._store

    @asynccontextmanager
    async def running(self, updates: Updates) -> AsyncIterator[None]:
        loop = asyncio.get_running_loop()
        self._announce = lambda changed: loop.call_soon_threadsafe(updates.publish, changed)
        with closing(self.key_values), watching(self._store) as connection:
            self._shown = SqliteStatus(connection)
            open_spool(self._store)
            async with background_loop("services", self._keep_time) as self._background:
                try:
                    await asyncio.wrap_future(self._opened)
                    yield
                finally:
                    self._is_stopping = True
                    close_spool(self._store)

    async def document(self, collection: str, key: str) -> bytes | None:
        return await self._shown.raw(collection, key)

    async def check_complete(self) -> None:
        """A store's documents are never lost."""

    async def progress(self) -> tuple[list[dict[str, str | int]], str]:
        stale = "The clock is moving on." if self._is_midway else ""
        return await self._shown.listing(PROGRESS), stale if self._services else "The services are starting again."

    @asynccontextmanager
    async def status(self) -> AsyncIterator[StatusStore]:
        with reading(self._store) as connection:
            yield SqliteStatus(connection)

    @asynccontextmanager
    async def journal(self) -> AsyncIterator[Journal]:
        with reading(self._store) as connection:
            yield SqliteJournal(connection)

    async def submit(self, request: Request, dry_run: bool) -> Outcome:
        return await self._background.run(self._take(request, dry_run))

    async def ask_intake(self, question: Callable[[Intake], T]) -> T:
        async def answered() -> T:
            async with self._playing:
                intake = self._running().intake
                assert isinstance(intake, Intake)
                return question(intake)

        return await self._background.run(answered())

    async def dead_letter(self, table: Table, key: str) -> None:
        """A store has none: whoever sends it a bad input is told at once."""

    async def restore_mark(self) -> Restore | None:
        return await asyncio.to_thread(notice_copy, self._store, renew=True)

    async def latest_mark(self) -> Restore | None:
        return await asyncio.to_thread(latest_mark, self._store)

    async def record(self, inputs: Sequence[Input]) -> None:
        await self.submit(Request(list(inputs)), dry_run=False)

    async def _keep_time(self) -> None:
        """The services' thread: open the store and tick. After any fault, they are built again from the journal."""
        while True:
            try:
                with writing(self._store) as connection:
                    notice_copy(self._store)
                    status = _Announced(connection, self._announce)
                    services = await Stored.open(self._store, SqliteJournal(connection), status)
                    await self._show(services)
                    self._services, self._health.has_caught_up = services, True
                    if not self._opened.done():
                        self._opened.set_result(None)
                    await self._tick(services)
            except Exception as error:
                if not self._opened.done():
                    self._opened.set_exception(error)
                    return
                if self._is_stopping:
                    return
                log.exception("the services failed, and will start again")
                await asyncio.sleep(_SECONDS_TO_RETRY)
            self._health.rebuilds.inc()

    async def _tick(self, services: Embedded) -> None:
        """Run the live clock's jobs as they fall due, and take spooled requests, until the services fail."""
        next_time, as_of = None, None
        while self._services:
            self._health.heartbeat()
            if self._is_live and as_of is not self.latest:
                next_time, as_of = services.intake.next_time(), self.latest
            if next_time and next_time <= datetime.now(UTC):
                await self._take(Request(), dry_run=False)
            await self._take_spooled()
            await asyncio.sleep(_SECONDS_PER_TICK)

    async def _take_spooled(self) -> None:
        """Take the requests that `wattfall release` has left in the store for this process."""
        for request in spooled(self._store):
            try:
                await self._take(Request(request.inputs()), dry_run=False)
            except BadInput as error:
                request.answer(error.problems)
            except Refusal as refusal:
                if refusal.status_code >= 500:  # it is taken once the services are back
                    return
                request.answer([Problem(str(self._store), refusal.detail, code="no_books")])
            else:
                request.answer()

    def _running(self) -> Embedded:
        if not self._services:
            raise Refusal("unavailable", "The services are starting again.", _SECONDS_TO_RETRY)
        return self._services

    async def _take(self, request: Request, dry_run: bool) -> Outcome:
        async with self._playing:
            services = self._running()
            fresh, until, outcome = screened(services.intake, request, self._is_live)
            if not dry_run:
                await self._play(services, turns_for(services.intake, request, fresh, until))
            return outcome

    async def _play(self, services: Embedded, turns: Iterable[list[Event]]) -> None:
        try:
            shown = time.monotonic()
            for events in turns:
                with self._health.clearing() if clears_auctions(events) else nullcontext():
                    await services.take_turn(events)
                if time.monotonic() - shown > _SECONDS_PER_SHOWING:
                    self._is_midway = True
                    await self._show(services, if_stopping_give_up=True)
                    shown = time.monotonic()
            self._is_midway = False
            await self._show(services)
        except BaseException:
            self._services, self._is_midway, self._health.has_caught_up = None, False, False
            raise

    async def _show(self, services: Embedded, if_stopping_give_up: bool = False) -> None:
        """Commit and publish.

        The market goes first, so that a client that hears of a document never reads an older time.
        """
        self.latest = LatestTurn(services.chain.reach[0], copy(services.intake.market))
        await services.settle()
        self._health.heartbeat()
        self._health.turn.set(self.latest.turn)
        self._health.open_alerts.set(sum(len(it.service.alerts) for it in services.workers.values()))
        if self.latest.turn:
            self._health.market_time.set(self.latest.market.now.timestamp())
        if if_stopping_give_up and self._is_stopping:
            raise Refusal("unavailable", "The server is stopping. Send this again once it is back.")
