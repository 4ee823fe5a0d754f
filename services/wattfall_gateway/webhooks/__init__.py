"""Signed webhooks for calls and short-pays. Each endpoint has a dispatcher of its own, so none holds up another."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry

from wattfall_gateway.webhooks.delivery import Dispatcher, Metrics, label_of, log
from wattfall_gateway.webhooks.endpoints import read_endpoints
from wattfall_gateway.webhooks.events import starting_point
from wattfall_gateway.webhooks.outbox import Outbox, file_outbox, topic_outbox
from wattfall_runtime.ports import StatusStore

if TYPE_CHECKING:
    from wattfall_runtime.kafka.settings import Settings

_RESTART_SECONDS = 5


class Webhooks:
    """Runs a dispatcher for each endpoint of the operator's file."""

    def __init__(self, file: Path | None, registry: CollectorRegistry) -> None:
        self._endpoints, self._metrics = read_endpoints(file) if file else {}, Metrics(registry)
        for name, endpoint in self._endpoints.items():
            self._metrics.show(label_of(name, endpoint))
        for library in ("httpx", "httpcore"):  # they log each URL, and one may hold a token
            logging.getLogger(library).setLevel(logging.WARNING)

    async def mark_places(self, status: StatusStore, store: Path) -> None:
        """Give each new endpoint its cursor.

        Call it before the books can move, or the first events would pass for history.
        """
        if self._endpoints and (cursor := await starting_point(status)):
            async with file_outbox(store) as outbox:
                new = self._endpoints.keys() - (await outbox.load()).keys()
                await outbox.save(dict.fromkeys(new, cursor.model_dump_json()))

    async def serve_store(self, status: StatusStore, store: Path) -> None:
        """Deliver a store's webhooks until cancelled."""

        async def deliver() -> None:
            async with file_outbox(store) as outbox:
                await self._deliver(status, outbox, lambda: True)

        await self._keep_on(deliver, lambda: True)

    async def serve_cluster(self, settings: "Settings", is_active: Callable[[], bool]) -> None:
        """Deliver a cluster's webhooks until cancelled, but only while the instance is active."""
        from wattfall_runtime.kafka.status import redis_status

        async def deliver() -> None:
            async with redis_status(settings) as status, topic_outbox(settings) as outbox:
                await self._deliver(status, outbox, is_active)

        await self._keep_on(deliver, is_active)

    async def _keep_on(self, deliver: Callable[[], Awaitable[None]], is_active: Callable[[], bool]) -> None:
        """Deliver while active. All that matters is in the outbox, so after any fault it starts again from there."""
        while True:
            try:
                await (deliver() if self._endpoints and is_active() else asyncio.sleep(0.5))
            except Exception as error:
                first = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
                log.warning("webhooks start again after %s: %s", type(first).__name__, first)
                await asyncio.sleep(_RESTART_SECONDS)

    async def _deliver(self, status: StatusStore, outbox: Outbox, is_active: Callable[[], bool]) -> None:
        saved = await outbox.load()
        dispatchers = [Dispatcher(name, it, outbox, saved, self._metrics) for name, it in self._endpoints.items()]
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(it.run(status)) for it in dispatchers]
            while is_active():
                await asyncio.sleep(0.2)
            for task in tasks:
                task.cancel()
