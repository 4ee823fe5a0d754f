"""What the routes share: the back end, the limits, the worker threads, and the authenticated request."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable
from datetime import UTC, date, datetime
from typing import Any, TypeVar

import prometheus_client as prometheus
from fastapi import Request
from limits import parse
from limits.aio.storage import MemoryStorage
from limits.aio.strategies import FixedWindowRateLimiter

from wattfall_core.market import Market
from wattfall_gateway.access.authentication import Authenticator
from wattfall_gateway.access.keys import KeyRing
from wattfall_gateway.access.roles import Principal
from wattfall_gateway.auditing import Auditor
from wattfall_gateway.backends.port import Backend
from wattfall_gateway.errors import Refusal, bad, not_open
from wattfall_gateway.settings import GatewaySettings
from wattfall_gateway.shares import PerCaller, Places, WorkerPool
from wattfall_gateway.updates import Updates
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.past import PastStatus
from wattfall_runtime.ports import Journal, StatusStore, VersionedStatus
from wattfall_runtime.reports.indexes import Indexes

log = logging.getLogger(__name__)
_T = TypeVar("_T")
_READY_REPORTS = "invoices", "payouts", "receipts"  # these grow with every day, and the desk opens them first
_REFRESH_SECONDS = 5
_LARGE_BODIES_AT_ONCE = 4


class Gateway:
    """One instance's state, which every route reaches as `call.gateway`."""

    def __init__(self, backend: Backend, settings: GatewaySettings, keys: KeyRing, health: Health) -> None:
        self.backend, self.settings, self.health = backend, settings, health
        self.authenticator = Authenticator(settings, keys, backend.key_values)
        self.limiter, self.rate = FixedWindowRateLimiter(MemoryStorage()), parse(settings.rate_limit)
        self.read_pool = WorkerPool(5, most_for_one=64, at_once_for_one=2)
        self.study_pool = WorkerPool(
            settings.studies_at_once, most_for_one=12, at_once_for_one=settings.studies_at_once
        )
        self.auditor = Auditor()
        self.indexes = Indexes()
        self.writing = Places(1, at_once_for_one=1)
        self.listeners = Counter[str]()
        self.large_bodies = PerCaller(_LARGE_BODIES_AT_ONCE)  # in memory. A caller's further ones wait unread
        named: dict[str, Any] = {"namespace": "wattfall", "registry": health.registry}
        self.requests = prometheus.Counter("http_requests", "Requests to the API", ["route", "status"], **named)
        self.seconds = prometheus.Histogram("http_request_seconds", "Time until the API's answer starts", **named)
        prometheus.Gauge("live_clients", "Open event streams", **named).set_function(self.listeners.total)
        self.updates = Updates(prometheus.Counter("live_resets", "Live clients that had to read afresh", **named).inc)

    @property
    def is_live(self) -> bool:
        return self.settings.clock == "live"

    async def keep_indexes(self) -> None:
        """Copy the large reports before they are asked for, and keep every copy current, until it is cancelled."""
        while True:
            await asyncio.sleep(_REFRESH_SECONDS)
            try:
                async with self.backend.status() as status:
                    assert isinstance(status, VersionedStatus)
                    await self.indexes.refresh(status, _READY_REPORTS)
            except Exception as error:  # a query would meet it too, and tell its caller
                log.debug("the reports' indexes were not refreshed: %r", error)

    def market(self) -> Market:
        """The market as of the last turn. Raises Refusal until the journal has been read and the market is open."""
        if not (latest := self.backend.latest):
            raise Refusal("unavailable", "The gateway is still reading the journal.", retry_after=2)
        if latest.market.rules is None:
            raise not_open()
        return latest.market

    def now(self) -> datetime:
        return max(self.market().now, datetime.now(UTC)) if self.is_live else self.market().now


class Call(Request):
    """An HTTP request that has passed its route's rule. `who` is its caller."""

    gateway: Gateway
    who: Principal
    session_id = ""

    async def refuse_other_fields(self, *fields: str) -> None:
        """FastAPI passes over a form's unknown fields, so an option that is sent as one would silently be lost."""
        if strays := sorted((await self.form()).keys() - set(fields)):
            names = " and ".join(f"`{it}`" for it in fields)
            raise bad(strays[0], f"is no field of this form; files go in {names}, and options in the URL")

    async def read(self, work: Callable[[StatusStore], Awaitable[_T]], as_of: date | None = None) -> _T:
        """Run `work` in a thread, on the documents of now or of a past day. It must apply the privacy rules itself."""

        async def now() -> _T:
            async with self.gateway.backend.status() as status:
                return await work(status)

        if as_of:
            return await self.study(lambda journal: work(PastStatus(journal, as_of)))
        return await self.gateway.read_pool.run(self.who, now)

    async def study(self, work: Callable[[Journal], Awaitable[_T]]) -> _T:
        """Run `work` on the journal, in the smaller pool for work that replays services."""

        async def studied() -> _T:
            async with self.gateway.backend.journal() as journal:
                return await work(journal)

        return await self.gateway.study_pool.run(self.who, studied)
