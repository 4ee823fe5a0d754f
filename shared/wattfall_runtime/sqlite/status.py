"""Status documents as a SQLite table."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any

from wattfall_runtime.ports import Document

# A removed document leaves its row with no body, so that an older version cannot bring it back.
_PUT = """
INSERT INTO status VALUES (?, ?, ?, ?, ?)
ON CONFLICT DO UPDATE SET turn = excluded.turn, step = excluded.step, body = excluded.body
WHERE (excluded.turn, excluded.step) >= (turn, step)
"""


class SqliteStatus:
    """A `StatusStore` on one table, with each body as JSON."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    async def put(self, documents: Sequence[Document]) -> None:
        from pydantic_core import to_json  # several times quicker than json, but a report need not load it

        rows = (
            (it.collection, it.key, *it.version, None if it.body is None else to_json(it.body).decode())
            for it in documents
        )
        with self._connection:
            self._connection.executemany(_PUT, rows)

    async def get(self, collection: str, key: str) -> dict[str, Any] | None:
        return json.loads(body) if (body := await self.raw(collection, key)) else None

    async def raw(self, collection: str, key: str) -> bytes | None:
        query = "SELECT body FROM status WHERE collection = ? AND key = ? AND body IS NOT NULL"
        row = self._connection.execute(query, (collection, key)).fetchone()
        return row[0].encode() if row else None

    async def listing(self, collection: str) -> list[dict[str, Any]]:
        query = "SELECT body FROM status WHERE collection = ? AND body IS NOT NULL ORDER BY key"
        return [json.loads(body) for (body,) in self._connection.execute(query, (collection,))]
