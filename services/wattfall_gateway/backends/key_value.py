"""Sessions and idempotency keys, which expire: in Redis on a cluster, and in a file of their own beside a store."""

import sqlite3
import time
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from redis.asyncio import Redis

FILE = "gateway.sqlite"
WEBHOOKS_FILE = "webhooks.db"
_SCHEMA = """
CREATE TABLE IF NOT EXISTS memory (name TEXT PRIMARY KEY, value TEXT NOT NULL, expires REAL NOT NULL);
CREATE INDEX IF NOT EXISTS by_expiry ON memory (expires);
"""


class KeyValueStore(Protocol):
    """Expiring values that every gateway of a market shares."""

    async def get(self, name: str) -> str | None: ...

    async def set(self, name: str, value: str, seconds: int, if_new: bool = False) -> bool:
        """Keep a value for that long, and say whether it was written. With `if_new`, an existing one stays."""

    async def delete(self, name: str) -> None: ...


class RedisKeyValueStore:
    def __init__(self, redis: "Redis", market: str) -> None:
        self._redis, self._prefix = redis, f"{market}:gateway:"

    async def get(self, name: str) -> str | None:
        value = await self._redis.get(self._prefix + name)
        return value.decode() if isinstance(value, bytes) else value

    async def set(self, name: str, value: str, seconds: int, if_new: bool = False) -> bool:
        return bool(await self._redis.set(self._prefix + name, value, ex=seconds, nx=if_new))

    async def delete(self, name: str) -> None:
        await self._redis.delete(self._prefix + name)


class SqliteKeyValueStore:
    def __init__(self, store: Path) -> None:
        self._connection = sqlite3.connect(store / FILE, check_same_thread=False)
        self._connection.execute("PRAGMA journal_mode = WAL")
        self._connection.executescript(_SCHEMA)

    async def get(self, name: str) -> str | None:
        query = "SELECT value FROM memory WHERE name = ? AND expires > ?"
        row = self._connection.execute(query, (name, time.time())).fetchone()
        return str(row[0]) if row else None

    async def set(self, name: str, value: str, seconds: int, if_new: bool = False) -> bool:
        insert = f"INSERT OR {'IGNORE' if if_new else 'REPLACE'} INTO memory VALUES (?, ?, ?)"
        with self._connection:
            self._connection.execute("DELETE FROM memory WHERE expires <= ?", (time.time(),))
            return bool(self._connection.execute(insert, (name, value, time.time() + seconds)).rowcount)

    async def delete(self, name: str) -> None:
        with self._connection:
            self._connection.execute("DELETE FROM memory WHERE name = ?", (name,))

    def close(self) -> None:
        self._connection.close()
