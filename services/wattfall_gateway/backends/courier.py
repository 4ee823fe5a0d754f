"""Takes requests to a cluster's intake. It follows the journal with an intake of its own, to refuse bad ones first."""

import asyncio
import logging
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from copy import copy

from wattfall_core.catalogue import SERVICES
from wattfall_core.events.bank import Restore
from wattfall_core.problems import BadInput, Problem
from wattfall_core.timetable import FOLLOWERS
from wattfall_gateway.backends.port import Outcome, Present, screened
from wattfall_gateway.errors import Refusal
from wattfall_intake.service import Intake
from wattfall_payments.releases.on_cluster import mark_in
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.kafka.clients import administering, reading
from wattfall_runtime.kafka.dead_letters import open_letters
from wattfall_runtime.kafka.faults import PASSING, described
from wattfall_runtime.kafka.feeding import is_dealt_with, send_to_feed
from wattfall_runtime.kafka.journal import Tail
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import redis_status
from wattfall_runtime.kafka.vitals import Vitals
from wattfall_runtime.ports import published_positions
from wattfall_runtime.requests import Request
from wattfall_runtime.worker import UNSEEN, Worker

log = logging.getLogger(__name__)
# How long each may stand still before a caller is answered without it.
_INTAKE_SECONDS, _SHOWING_SECONDS, _FOLLOWER_SECONDS = 20, 10, 2


class _Copy:
    """Intake's state. It leaves the followers out, since inputs are taken while they are down."""

    def __init__(self, tail: Tail) -> None:
        self.tail, self.intake, self.chain = tail, Intake(), Chain(with_followers=False)
        self._worker, self._reading = Worker(self.intake, UNSEEN), asyncio.Lock()
        self.present = Present(0, copy(self.intake.market))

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
        if has_moved := self.chain.position != before:
            self.present = Present(self.chain.position[0], copy(self.intake.market))
        return has_moved


class Courier:
    def __init__(self, settings: Settings, vitals: Vitals) -> None:
        self._settings, self._vitals = settings, vitals
        self._copy: _Copy | None = None
        vitals.can_serve = False

    @property
    def present(self) -> Present | None:
        return books.present if (books := self._copy) else None

    async def follow(self) -> None:
        while not self._vitals.has_joined:  # by then the topics have been made
            await asyncio.sleep(0.1)
        while True:
            try:
                async with reading(self._settings, [Topics(self._settings.market).journal]) as reader:
                    books = _Copy(Tail(reader, with_followers=False))
                    await books.catch_up()
                    self._copy, self._vitals.can_serve = books, True
                    while True:
                        await asyncio.sleep(0.01 if await books.read_on() else 0.2)
            except Exception as error:
                self._copy, self._vitals.can_serve = None, True  # reports need no journal
                log.warning("cannot follow the journal", extra={"reason": described(error)})
                await asyncio.sleep(2 if isinstance(error, PASSING) else 30)

    async def _caught_up(self) -> _Copy:
        if not (books := self._copy):
            raise Refusal(503, "The gateway is still reading the journal.", retry_after=2)
        await books.catch_up()
        return books

    async def restore_mark(self) -> Restore | None:
        return mark_in((await self._caught_up()).tail)

    async def submit(self, request: Request, dry_run: bool, shown_by: Sequence[str] = SERVICES) -> Outcome:
        books = await self._caught_up()
        fresh, _, outcome = screened(books.intake, request, self._settings.clock == "live")
        if dry_run:
            return outcome
        if fresh or outcome.warnings or request.controls or request.until:
            # Never the wall's time: a live intake has its own, and a driven one would run on to it.
            sent = Request(request.inputs, request.controls, request.until or books.intake.market.now)
            await self._confirm(books, sent, await send_to_feed(self._settings, sent))
        with suppress(*PASSING):
            await self._wait_until_shown(books.chain.position, shown_by)
        return outcome

    async def _confirm(self, books: _Copy, request: Request, offset: int) -> None:
        position, since = books.chain.position, time.monotonic()
        async with administering(self._settings) as admin:
            while not await is_dealt_with(admin, Topics(self._settings.market), offset):
                if position != books.chain.position:
                    position, since = books.chain.position, time.monotonic()
                elif time.monotonic() - since > _INTAKE_SECONDS:
                    detail = f"It was sent, and will be dealt with once {books.chain.next_place.author} is back."
                    raise Refusal(504, f"{detail} Send it again, with the same Idempotency-Key, to learn how.", 10)
                await asyncio.sleep(0.05)
        await books.catch_up()
        with suppress(BadInput):
            if not books.intake.screen(request.inputs):
                return
        # Another sender came in between, and may have made it wrong.
        if letter := (await open_letters(self._settings)).get(f"feed@{offset}"):
            raise BadInput(Problem(f"refused by {OPENER}", reason) for reason in letter["reasons"])

    async def _wait_until_shown(self, position: tuple[int, int], services: Sequence[str]) -> None:
        """So that the caller reads what it wrote. If a service is down, the reports say that they are stale."""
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
