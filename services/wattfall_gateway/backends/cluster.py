"""A cluster: documents come from Redis, and inputs go to intake."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from wattfall_core.events.bank import Restore
from wattfall_core.events.inputs.base import Input
from wattfall_gateway.backends.aside import aside
from wattfall_gateway.backends.courier import Courier
from wattfall_gateway.backends.port import Outcome, Present
from wattfall_gateway.errors import Refusal
from wattfall_gateway.updates import Updates
from wattfall_runtime.kafka.faults import PASSING, described
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.redis_server import redis_client
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import RedisStatus, redis_status, updates_in
from wattfall_runtime.kafka.vitals import Vitals
from wattfall_runtime.ports import PROGRESS, Journal, StatusStore
from wattfall_runtime.requests import Request

log = logging.getLogger(__name__)
_PING_SECONDS = 10


class RedisMemory:
    def __init__(self, status: RedisStatus, market: str) -> None:
        self._redis, self._prefix = status.redis, f"{market}:gateway:"

    async def recall(self, name: str) -> str | None:
        value = await self._redis.get(self._prefix + name)
        return value.decode() if isinstance(value, bytes) else value

    async def keep(self, name: str, value: str, seconds: int, if_new: bool = False) -> bool:
        return bool(await self._redis.set(self._prefix + name, value, ex=seconds, nx=if_new))

    async def forget(self, name: str) -> None:
        await self._redis.delete(self._prefix + name)


class ClusterBackend:
    def __init__(self, settings: Settings, vitals: Vitals) -> None:
        self._settings, self._courier = settings, Courier(settings, vitals)
        self._shown = RedisStatus(redis_client(settings), settings.market)
        self.memory = RedisMemory(self._shown, settings.market)

    @property
    def present(self) -> Present | None:
        return self._courier.present

    @asynccontextmanager
    async def running(self, updates: Updates) -> AsyncIterator[None]:
        async with self._shown.redis, aside("courier", self._courier.follow) as self._aside:
            listening = asyncio.create_task(self._keep_listening(updates))
            try:
                yield
            finally:
                listening.cancel()
                await asyncio.wait([listening], timeout=2)

    async def document(self, collection: str, key: str) -> bytes | None:
        return await self._shown.raw(collection, key)

    async def check_whole(self) -> None:
        await _check_whole(self._shown)

    async def progress(self) -> tuple[list[dict[str, str | int]], str]:
        is_fresh = await self._shown.redis.exists(self._shown.fresh_key)
        return await self._shown.listing(PROGRESS), "" if is_fresh else "No gateway is keeping the reports up to date."

    @asynccontextmanager
    async def status(self) -> AsyncIterator[StatusStore]:
        async with redis_status(self._settings) as status:
            await _check_whole(status)
            yield status

    @asynccontextmanager
    async def journal(self) -> AsyncIterator[Journal]:
        async with kafka_journal(self._settings) as journal:
            yield journal

    async def submit(self, request: Request, dry_run: bool) -> Outcome:
        return await self._aside.do(self._courier.submit(request, dry_run))

    async def restore_mark(self) -> Restore | None:
        return await self._aside.do(self._courier.restore_mark())

    async def record(self, inputs: Sequence[Input]) -> None:
        await self._aside.do(self._courier.submit(Request(list(inputs)), dry_run=False, shown_by=("payments",)))

    async def _keep_listening(self, updates: Updates) -> None:
        """Whichever gateway mirrors tells all of them. What one misses, its clients must read afresh."""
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
            except (*PASSING, OSError, ValueError, TypeError) as error:
                log.warning("live updates are interrupted", extra={"reason": described(error)})
                await asyncio.sleep(2)


async def _check_whole(status: RedisStatus) -> None:
    if not await status.is_filled():
        raise Refusal(503, "The reports are being copied into Redis again.", retry_after=2)
