"""Where cursors and undelivered messages outlast a restart. Not Redis: they cannot be rebuilt from the journal."""

import sqlite3
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from wattfall_gateway.backends.key_value import WEBHOOKS_FILE
from wattfall_runtime.kafka.names import Topics

if TYPE_CHECKING:
    from wattfall_runtime.kafka.settings import Settings


class Outbox(Protocol):
    async def load(self) -> dict[str, str]: ...

    async def save(self, changes: Mapping[str, str | None]) -> None:
        """Durably, and in their order. None removes a key."""


class _InFile:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    async def load(self) -> dict[str, str]:
        return dict(self._connection.execute("SELECT key, value FROM outbox ORDER BY rowid"))

    async def save(self, changes: Mapping[str, str | None]) -> None:
        with self._connection:
            self._connection.executemany("REPLACE INTO outbox VALUES (?, ?)", changes.items())
            self._connection.execute("DELETE FROM outbox WHERE value IS NULL")


@asynccontextmanager
async def file_outbox(store: Path) -> AsyncIterator[Outbox]:
    with closing(sqlite3.connect(store / WEBHOOKS_FILE)) as connection:
        connection.execute("CREATE TABLE IF NOT EXISTS outbox (key TEXT PRIMARY KEY, value TEXT)")
        yield _InFile(connection)


class _InTopic:
    def __init__(self, settings: "Settings", producer: Any) -> None:
        from wattfall_runtime.kafka.parts import Sender

        self._settings, self._topic = settings, Topics(settings.market).webhooks
        self._sender = Sender(settings, producer)

    async def load(self) -> dict[str, str]:
        from wattfall_runtime.kafka.clients import reading

        async with reading(self._settings, [self._topic]) as reader:
            last = {it.key: it.value async for records in reader.drain() for it in records}
        return {key.decode(): value.decode() for key, value in last.items() if value}

    async def save(self, changes: Mapping[str, str | None]) -> None:
        for key, value in changes.items():
            if not (sent := await self._sender.send(self._topic, key.encode(), value.encode() if value else None)):
                raise OSError(f"{key} is too large for {self._topic}; raise its max.message.bytes")
            await sent


@asynccontextmanager
async def topic_outbox(settings: "Settings") -> AsyncIterator[Outbox]:
    from wattfall_runtime.kafka.clients import producing

    async with producing(settings) as producer:
        yield _InTopic(settings, producer)
