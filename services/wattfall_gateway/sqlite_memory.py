"""The gateway's sessions and remembered answers, in a file of their own beside the books."""

import sqlite3
import time
from pathlib import Path

FILE = "gateway.sqlite"
WEBHOOKS_FILE = "webhooks.db"
_SCHEMA = """
CREATE TABLE IF NOT EXISTS memory (name TEXT PRIMARY KEY, value TEXT NOT NULL, expires REAL NOT NULL);
CREATE INDEX IF NOT EXISTS by_expiry ON memory (expires);
"""


class SqliteMemory:
    def __init__(self, store: Path) -> None:
        self._connection = sqlite3.connect(store / FILE, check_same_thread=False)
        self._connection.execute("PRAGMA journal_mode = WAL")
        self._connection.executescript(_SCHEMA)

    async def recall(self, name: str) -> str | None:
        query = "SELECT value FROM memory WHERE name = ? AND expires > ?"
        row = self._connection.execute(query, (name, time.time())).fetchone()
        return str(row[0]) if row else None

    async def keep(self, name: str, value: str, seconds: int, if_new: bool = False) -> bool:
        insert = f"INSERT OR {'IGNORE' if if_new else 'REPLACE'} INTO memory VALUES (?, ?, ?)"
        with self._connection:
            self._connection.execute("DELETE FROM memory WHERE expires <= ?", (time.time(),))
            return bool(self._connection.execute(insert, (name, value, time.time() + seconds)).rowcount)

    async def forget(self, name: str) -> None:
        with self._connection:
            self._connection.execute("DELETE FROM memory WHERE name = ?", (name,))

    def close(self) -> None:
        self._connection.close()
