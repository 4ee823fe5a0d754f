"""Releases on a cluster.

The command waits only for intake and payments, so it works with credit or the forecast down.
"""

import asyncio
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from datetime import UTC, datetime
from itertools import count

from wattfall_core.events.bank import Restore
from wattfall_core.events.inputs.base import Input
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.kafka.clients import administering
from wattfall_runtime.kafka.dead_letters import raise_if_refused
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS, describe_error
from wattfall_runtime.kafka.feeding import is_dealt_with, send_to_feed
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import RedisStatus, redis_status
from wattfall_runtime.kafka.tail import Tail
from wattfall_runtime.kafka.topics import cluster_id
from wattfall_runtime.ports import Journal, StatusStore, published_positions
from wattfall_runtime.requests import Request

_SECONDS_PER_TRY, _SILENT_TRIES = 0.1, 200
_LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)  # so that a release moves no driven clock


def mark_in(tail: Tail) -> Restore | None:
    """The mark of the latest restore, from a tail that has read the journal from its start, or from a snapshot."""
    return Restore.model_validate_json(tail.restore) if tail.restore else None


class ClusterBackend:
    """A cluster as a `ReleaseBackend`. Inputs go to intake through the feed topic."""

    def __init__(self, settings: Settings, journal: Journal, tail: Tail, chain: Chain, status: RedisStatus) -> None:
        self._settings, self._journal, self._tail, self._status = settings, journal, tail, status
        self._chain = chain

    def status(self) -> AbstractAsyncContextManager[StatusStore]:
        return nullcontext(self._status)

    def journal(self) -> AbstractAsyncContextManager[Journal]:
        return nullcontext(self._journal)

    async def restore_mark(self) -> Restore | None:
        await self._read_on()
        return mark_in(self._tail)

    async def record(self, inputs: Sequence[Input]) -> None:
        if inputs:
            offset = await send_to_feed(self._settings, Request(list(inputs), until=_LONG_AGO))
            async with administering(self._settings) as admin:
                await self._wait(OPENER, lambda: is_dealt_with(admin, Topics(self._settings.market), offset))
            await raise_if_refused(self._settings, offset)
        await self._read_on()
        position = self._chain.position

        async def is_shown() -> bool:
            shown = (await published_positions(self._status)).get("payments", (0, 0))
            return shown >= position and await self._status.is_filled()

        await self._wait("payments, or for the gateway to show its reports", is_shown)

    async def _read_on(self) -> None:
        async for entry in self._tail.drain():
            self._chain.offer(entry)

    async def _wait(self, awaited: str, is_done: Callable[[], Awaitable[bool]]) -> None:
        """Poll until `is_done`, and say now and then who is being waited for."""
        for tries in count(1):
            try:
                if await is_done():
                    return
                await self._read_on()
                place = self._chain.next_place
                name = place.author if place.step else awaited
            except TRANSIENT_ERRORS as error:
                name = f"Kafka or Redis ({describe_error(error)})"
            if tries % _SILENT_TRIES == 0:
                print(f"Waiting for {name}.", file=sys.stderr)
            await asyncio.sleep(_SECONDS_PER_TRY)


@asynccontextmanager
async def cluster_books(settings: Settings) -> AsyncIterator[ClusterBackend]:
    await cluster_id(settings)
    async with (
        kafka_journal(settings) as journal,
        journal.tail(with_followers=False) as tail,
        redis_status(settings) as status,
    ):
        await status.redis.ping()
        yield ClusterBackend(settings, journal, tail, await journal.source().lead_on(tail), status)
