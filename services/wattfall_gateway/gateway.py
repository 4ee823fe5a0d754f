"""What the routes share."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable
from datetime import UTC, date, datetime
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import prometheus_client as prometheus
from fastapi import Request
from limits import parse
from limits.aio.storage import MemoryStorage
from limits.aio.strategies import FixedWindowRateLimiter

from wattfall_core.market import Market
from wattfall_gateway.access.door import Door
from wattfall_gateway.access.keys import KeyRing
from wattfall_gateway.access.principals import Principal
from wattfall_gateway.backends.port import Backend
from wattfall_gateway.errors import Refusal, not_open
from wattfall_gateway.settings import GatewaySettings
from wattfall_gateway.updates import Updates
from wattfall_gateway.workers import Workers
from wattfall_runtime.kafka.vitals import Vitals
from wattfall_runtime.past import PastStatus
from wattfall_runtime.ports import Journal, StatusStore

_T = TypeVar("_T")
_LARGE_BODIES_AT_ONCE = 4


class Gateway:
    def __init__(self, backend: Backend, settings: GatewaySettings, keys: KeyRing, vitals: Vitals) -> None:
        self.backend, self.settings, self.vitals = backend, settings, vitals
        self.door = Door(settings, keys, backend.memory)
        self.limiter, self.rate = FixedWindowRateLimiter(MemoryStorage()), parse(settings.rate_limit)
        self.readers, self.students = Workers(4, most_for_one=64), Workers(settings.studies_at_once, most_for_one=12)
        self.writing = asyncio.Lock()
        self.listeners = Counter[str]()
        self._large_bodies = WeakValueDictionary[tuple[str, str], asyncio.Semaphore]()
        named: dict[str, Any] = {"namespace": "wattfall", "registry": vitals.registry}
        self.requests = prometheus.Counter("http_requests", "Requests to the API", ["route", "status"], **named)
        self.seconds = prometheus.Histogram("http_request_seconds", "Time until the API's answer starts", **named)
        prometheus.Gauge("live_clients", "Open event streams", **named).set_function(self.listeners.total)
        self.updates = Updates(prometheus.Counter("live_resets", "Live clients that had to read afresh", **named).inc)

    @property
    def is_live(self) -> bool:
        return self.settings.clock == "live"

    def large_bodies_of(self, who: Principal) -> asyncio.Semaphore:
        """Held while a large body is in memory. The caller's further ones wait unread, and hold up nobody else's."""
        return self._large_bodies.setdefault((who.name, who.counter_party), asyncio.Semaphore(_LARGE_BODIES_AT_ONCE))

    def market(self) -> Market:
        if not (present := self.backend.present):
            raise Refusal(503, "The gateway is still reading the journal.", retry_after=2)
        if present.market.rules is None:
            raise not_open()
        return present.market

    def now(self) -> datetime:
        return max(self.market().now, datetime.now(UTC)) if self.is_live else self.market().now


class Call(Request):
    """A request that has passed its route's rule."""

    gateway: Gateway
    who: Principal
    session_id = ""

    async def read(self, work: Callable[[StatusStore], Awaitable[_T]], as_of: date | None = None) -> _T:
        """`work` runs in a thread, and is given all the documents: it must apply the privacy rules."""

        async def now() -> _T:
            async with self.gateway.backend.status() as status:
                return await work(status)

        if as_of:
            return await self.study(lambda journal: work(PastStatus(journal, as_of)))
        return await self.gateway.readers.do(self.who.name, now)

    async def study(self, work: Callable[[Journal], Awaitable[_T]]) -> _T:
        """For work that reads the whole journal."""

        async def studied() -> _T:
            async with self.gateway.backend.journal() as journal:
                return await work(journal)

        return await self.gateway.students.do(self.who.name, studied)
