"""The back end on a cluster: documents come from Redis, and inputs go to intake through the feed topic."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from copy import copy
from datetime import UTC, datetime, timedelta

from wattfall_core.events.bank import Restore
from wattfall_core.events.inputs.base import Input
from wattfall_core.market import Market
from wattfall_core.problems import BadInput
from wattfall_core.timetable import FOLLOWERS, next_job
from wattfall_gateway.backends.key_value import RedisKeyValueStore
from wattfall_gateway.backends.port import LatestTurn, Outcome, T, screened
from wattfall_gateway.errors import Refusal
from wattfall_gateway.updates import Updates
from wattfall_intake.service import Intake
from wattfall_payments.releases.on_cluster import mark_in
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.entry import Entry, Place
from wattfall_runtime.kafka.clients import administering, reading
from wattfall_runtime.kafka.dead_letters import Letter, letter_with, raise_if_refused
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS, describe_error
from wattfall_runtime.kafka.feeding import is_dealt_with, send_to_feed
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.snapshots import ClusterSource
from wattfall_runtime.kafka.status import RedisStatus, redis_client, redis_status, updates_in
from wattfall_runtime.kafka.tail import Tail
from wattfall_runtime.kafka.topics import LOOK_SECONDS, running_services
from wattfall_runtime.ports import PROGRESS, Journal, StatusStore, published_positions
from wattfall_runtime.requests import Request
from wattfall_runtime.threads import background_loop
from wattfall_runtime.worker import Worker
from wattfall_tables.table import Table

log = logging.getLogger(__name__)
# How long each may stand still before a caller is answered without it.
_INTAKE_SECONDS, _SHOWING_SECONDS, _FOLLOWER_SECONDS = 20, 10, 2
_STALLED_SECONDS = 5  # after which a turn that is still unanswered makes the reports stale
_JOB_LATE = timedelta(seconds=30)  # and so does a job that has not begun. This allows for another machine's clock


class _IntakeCopy:
    """Intake's state, from its latest snapshot and the journal since.

    It leaves the followers out, since inputs are taken while they are down.
    """

    def __init__(self, tail: Tail, worker: Worker, chain: Chain) -> None:
        assert isinstance(worker.service, Intake)
        self.tail, self.intake, self.chain = tail, worker.service, chain
        self._worker, self._reading = worker, asyncio.Lock()
        self.latest = LatestTurn(chain.position[0], copy(self.intake.market))
        self.awaited = chain.next_place, time.monotonic()  # the first empty place, and since when
        self.unattended: Place | None = None  # the place that was awaited when intake was found not to be running

    async def read_on(self) -> bool:
        async with self._reading:
            return self._accept(await self.tail.poll(0))

    async def catch_up(self) -> None:
        async with self._reading:
            async for entry in self.tail.drain():
                self._accept([entry])

    def _accept(self, entries: Iterable[Entry]) -> bool:
        before = self.chain.position
        for entry in entries:
            for accepted in self.chain.offer(entry):
                self._worker.read(accepted)
        if self.chain.next_place != self.awaited[0]:
            self.awaited = self.chain.next_place, time.monotonic()
        if has_moved := self.chain.position != before:
            self.latest = LatestTurn(self.chain.position[0], copy(self.intake.market))
        return has_moved


def _has_missed_a_job(market: Market) -> bool:
    return market.rules is not None and datetime.now(UTC) - next_job(market)[0] > _JOB_LATE


class IntakeClient:
    """Sends requests to a cluster's intake. It screens each with its own copy of intake first, to refuse it at once."""

    def __init__(self, settings: Settings, health: Health) -> None:
        self._settings, self._health = settings, health
        self._copy: _IntakeCopy | None = None
        health.can_serve = False

    @property
    def latest(self) -> LatestTurn | None:
        return books.latest if (books := self._copy) else None

    def stall(self) -> str:
        """Says which service holds a turn up, if one does. No progress document would: none moves meanwhile."""
        if not (books := self._copy):
            return ""
        place, since = books.awaited
        is_late = self._settings.clock == "live" and _has_missed_a_job(books.latest.market)
        is_stalled = (
            place.step or is_late or books.unattended == place
        ) and time.monotonic() - since > _STALLED_SECONDS
        return f"The market is waiting for {place.author}, which is down or busy." if is_stalled else ""

    async def follow(self) -> None:
        """Keep the copy up to date with the journal, and watch that intake runs, until cancelled."""
        watching = asyncio.create_task(self._watch_intake())
        try:
            await self._read_journal()
        finally:
            watching.cancel()

    async def _watch_intake(self) -> None:
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            await self._look_for_intake()

    async def _look_for_intake(self) -> None:
        """A quiet market and a stopped intake leave the same journal, so ask Kafka whether intake has an instance."""
        if not (books := self._copy):
            return
        place, since = books.awaited
        if place.step or time.monotonic() - since <= _STALLED_SECONDS:
            return
        try:
            books.unattended = None if await running_services(self._settings, [OPENER]) else place
        except Exception as error:  # which says nothing of intake
            books.unattended = None
            log.debug("cannot tell whether intake runs", extra={"reason": describe_error(error)})

    async def _read_journal(self) -> None:
        while not self._health.has_joined:  # by then the topics have been made
            await asyncio.sleep(0.1)
        while True:
            try:
                async with reading(self._settings, [Topics(self._settings.market).journal]) as reader:
                    tail = Tail(reader, with_followers=False)
                    books = _IntakeCopy(tail, *await ClusterSource(self._settings).intake_on(tail))
                    await books.catch_up()
                    self._copy, self._health.can_serve = books, True
                    while True:
                        await asyncio.sleep(0.01 if await books.read_on() else 0.2)
            except Exception as error:
                self._copy, self._health.can_serve = None, True  # reports need no journal
                log.warning("cannot follow the journal", extra={"reason": describe_error(error)})
                await asyncio.sleep(2 if isinstance(error, TRANSIENT_ERRORS) else 30)

    async def _caught_up(self) -> _IntakeCopy:
        if not (books := self._copy):
            raise Refusal("unavailable", "The gateway is still reading the journal.", retry_after=2)
        await books.catch_up()
        return books

    async def restore_mark(self) -> Restore | None:
        return mark_in((await self._caught_up()).tail)

    async def ask(self, question: Callable[[Intake], T]) -> T:
        return question((await self._caught_up()).intake)

    async def submit(self, request: Request, dry_run: bool, shown_by: Sequence[str] = ()) -> Outcome:
        """Screen a request, send it on the feed, and wait until the reports of `shown_by`, or all in use, show it."""
        books = await self._caught_up()
        fresh, _, outcome = screened(books.intake, request, self._settings.clock == "live")
        if dry_run:
            return outcome
        if fresh or outcome.warnings or request.controls or request.until:
            # Never the wall's time: a live intake has its own, and a driven one would run on to it.
            sent = Request(request.inputs, request.controls, request.until or books.intake.market.now)
            await self._confirm(books, sent, await send_to_feed(self._settings, sent))
        with suppress(*TRANSIENT_ERRORS):
            await self._wait_until_shown(books.chain.position, shown_by or books.intake.needed_services())
        return outcome

    async def _confirm(self, books: _IntakeCopy, request: Request, offset: int) -> None:
        """Wait until intake has dealt with the feed's message, and raise BadInput if it was refused."""
        position, since = books.chain.position, time.monotonic()
        async with administering(self._settings) as admin:
            while not await is_dealt_with(admin, Topics(self._settings.market), offset):
                if position != books.chain.position:
                    position, since = books.chain.position, time.monotonic()
                elif time.monotonic() - since > _INTAKE_SECONDS:
                    detail = f"It was sent, and will be dealt with once {books.chain.next_place.author} is back."
                    raise Refusal(
                        "unconfirmed", f"{detail} Send it again, with the same Idempotency-Key, to learn how.", 10
                    )
                await asyncio.sleep(0.05)
        await books.catch_up()
        with suppress(BadInput):
            if not books.intake.screen(request.inputs):
                return
        # Another sender came in between, and may have made it wrong.
        await raise_if_refused(self._settings, offset)

    async def _wait_until_shown(self, position: tuple[int, int], services: Sequence[str]) -> None:
        """Wait for the reports, so that the caller reads what it wrote. It gives up on a service that stands still."""
        seen, since = dict[str, tuple[int, int]](), time.monotonic()
        async with redis_status(self._settings) as status:
            while True:
                if (shown := await published_positions(status)) != seen:
                    seen, since = shown, time.monotonic()
                behind = {it for it in services if shown.get(it, (0, 0)) < position}
                patience = _SHOWING_SECONDS if behind - {*FOLLOWERS} else _FOLLOWER_SECONDS
                if not behind or time.monotonic() - since > patience:
                    return
                await asyncio.sleep(0.05)


_PING_SECONDS = 10


class ClusterBackend:
    """A `Backend` that reads Redis, and writes through an `IntakeClient` in a thread of its own."""

    def __init__(self, settings: Settings, health: Health) -> None:
        self._settings, self._intake = settings, IntakeClient(settings, health)
        self._shown = RedisStatus(redis_client(settings), settings.market)
        self.key_values = RedisKeyValueStore(self._shown.redis, settings.market)

    @property
    def books(self) -> Settings:
        return self._settings

    @property
    def latest(self) -> LatestTurn | None:
        return self._intake.latest

    @asynccontextmanager
    async def running(self, updates: Updates) -> AsyncIterator[None]:
        async with self._shown.redis, background_loop("journal", self._intake.follow) as self._background:
            listening = asyncio.create_task(self._keep_listening(updates))
            try:
                yield
            finally:
                listening.cancel()
                await asyncio.wait([listening], timeout=2)

    async def document(self, collection: str, key: str) -> bytes | None:
        return await self._shown.raw(collection, key)

    async def check_complete(self) -> None:
        await _check_complete(self._shown)

    async def progress(self) -> tuple[list[dict[str, str | int]], str]:
        is_fresh = await self._shown.redis.exists(self._shown.fresh_key)
        stale = self._intake.stall() if is_fresh else "No gateway is keeping the reports up to date."
        return await self._shown.listing(PROGRESS), stale

    @asynccontextmanager
    async def status(self) -> AsyncIterator[StatusStore]:
        async with redis_status(self._settings) as status:
            await _check_complete(status)
            yield status

    @asynccontextmanager
    async def journal(self) -> AsyncIterator[Journal]:
        async with kafka_journal(self._settings) as journal:
            yield journal

    async def submit(self, request: Request, dry_run: bool) -> Outcome:
        return await self._background.run(self._intake.submit(request, dry_run))

    async def restore_mark(self) -> Restore | None:
        return await self._background.run(self._intake.restore_mark())

    async def ask_intake(self, question: Callable[[Intake], T]) -> T:
        return await self._background.run(self._intake.ask(question))

    async def dead_letter(self, table: Table, key: str) -> Letter | None:
        return await letter_with(self._settings, table, key)

    async def latest_mark(self) -> Restore | None:
        return await self.restore_mark()

    async def record(self, inputs: Sequence[Input]) -> None:
        await self._background.run(self._intake.submit(Request(list(inputs)), dry_run=False, shown_by=("payments",)))

    async def _keep_listening(self, updates: Updates) -> None:
        """Pass the mirroring gateway's announcements on to live clients. After a gap, they must read afresh."""
        while True:
            try:
                async with self._shown.redis.pubsub() as channel:
                    await channel.subscribe(self._shown.channel)
                    while True:
                        if not (message := await channel.get_message(timeout=_PING_SECONDS)):
                            await channel.ping()
                        elif message["type"] == "subscribe":
                            updates.publish([None])
                        elif message["type"] == "message":
                            updates.publish(updates_in(message["data"]))
            except (*TRANSIENT_ERRORS, OSError, ValueError, TypeError) as error:
                log.warning("live updates are interrupted", extra={"reason": describe_error(error)})
                await asyncio.sleep(2)


async def _check_complete(status: RedisStatus) -> None:
    if not await status.is_filled():
        raise Refusal("unavailable", "The reports are being copied into Redis again.", retry_after=2)
