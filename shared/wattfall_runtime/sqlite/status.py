"""Status documents in SQLite: the recent ones in `status`, and the others in `status_blocks`."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice

from wattfall_core.catalogue import REPORTS
from wattfall_runtime import status_blocks
from wattfall_runtime.ports import Bookmark, Document
from wattfall_runtime.sqlite.database import has_table
from wattfall_runtime.sqlite.editions import keep_editions
from wattfall_runtime.status_blocks import REMOVED, Block, BlockStatus, Stored, keep_newest

# A removed document leaves its row with no body, so that an older version cannot bring it back.
_PUT = """
INSERT INTO status VALUES (?, ?, ?, ?, nullif(CAST(? AS TEXT), 'null'))
ON CONFLICT DO UPDATE SET turn = excluded.turn, step = excluded.step, body = excluded.body
WHERE (excluded.turn, excluded.step) >= (turn, step)
"""
_RECENT = "SELECT key, turn, step, CAST(coalesce(body, 'null') AS BLOB) FROM status WHERE collection = ?"
_BLOCKS_FROM = """
SELECT first_key, data FROM status_blocks WHERE collection = ?1
AND first_key >= (SELECT max(first_key) FROM status_blocks WHERE collection = ?1 AND first_key <= ?2)
ORDER BY first_key LIMIT ?3
"""
# `status_packed` has the newest version in each collection's blocks. A document that is no older need not be looked up.
_NOTE_PACKED = """
INSERT INTO status_packed VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET turn = excluded.turn, step = excluded.step
WHERE (excluded.turn, excluded.step) > (turn, step)
"""
_CHANGES_KEPT = 20_000  # keys. An index that is further behind is built again
_PACKED_AT_ONCE = 20_000  # documents of the `status` table, where an older layout left all of them


class SqliteStatus(BlockStatus):
    """A `VersionedStatus` in a store. It also reads the older layouts, which have only the `status` table."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        super().__init__()
        self._connection, self._is_migrated = connection, False

    async def put(self, documents: Sequence[Document]) -> None:
        from pydantic_core import to_json  # several times quicker than json, but a report need not load it

        collections = defaultdict[str, list[Stored]](list)
        for collection, key, (turn, step), body in documents:
            collections[collection].append((key, turn, step, to_json(body)))
        with self._connection:
            await keep_editions(self._connection, self, collections)
            self._note_changes({name: [it[0] for it in own] for name, own in collections.items() if name in REPORTS})
            packed = {
                name: (turn, step) for name, turn, step in self._connection.execute("SELECT * FROM status_packed")
            }
            for collection, stored in collections.items():
                await self._write(collection, stored, packed.get(collection, (0, 0)))

    async def _write(self, collection: str, stored: list[Stored], newest_packed: tuple[int, int]) -> None:
        size = sum(len(it[3]) for it in stored)
        if size > status_blocks.RECENT_BYTES:  # as at the end of a long run. These would not stay among the recent
            await self._pack_recent(collection)
            await self._pack(collection, stored)
            return
        if late := [it[0] for it in stored if it[1:3] < newest_packed]:
            packed = await self._packed(collection, late)
            stored = [it for it in stored if it[1:3] >= packed.get(it[0], it)[1:3]]
        self._connection.executemany(_PUT, [(collection, *it) for it in stored])
        if await self._is_full(collection, size):
            await self._pack_recent(collection)

    async def _pack_recent(self, collection: str) -> None:
        recent = iter(await self._recent(collection, None))
        while part := list(islice(recent, _PACKED_AT_ONCE)):
            await self._pack(collection, part)
        self._connection.execute("DELETE FROM status WHERE collection = ?", (collection,))

    async def _pack(self, collection: str, stored: Sequence[Stored]) -> None:
        newest: dict[str, Stored] = {}
        keep_newest(newest, stored)
        blocks = [(collection, *it) for it in await self._repacked(collection, newest)]
        self._connection.executemany("INSERT OR REPLACE INTO status_blocks VALUES (?, ?, ?)", blocks)
        self._connection.execute(_NOTE_PACKED, (collection, *max(it[1:3] for it in stored)))

    def _note_changes(self, keys: Mapping[str, list[str]]) -> None:
        """Each row of `status_changes` has the keys of one write. Its number counts all the keys so far.

        It follows on from the number `after`. A write of too many keys leaves a gap instead.
        """
        if count := sum(map(len, keys.values())):
            after = self._last_change()
            number = after + count
            row = (number, after, json.dumps(keys)) if count < _CHANGES_KEPT else (number, number, "{}")
            self._connection.execute("INSERT INTO status_changes VALUES (?, ?, ?)", row)
            self._connection.execute("DELETE FROM status_changes WHERE number <= ?", (number - _CHANGES_KEPT,))

    def _last_change(self) -> int:
        return int(self._connection.execute("SELECT coalesce(max(number), 0) FROM status_changes").fetchone()[0])

    async def changes(self, report: str, since: Bookmark | None) -> tuple[Bookmark, Collection[str] | None]:
        if not self._has_blocks():
            return Bookmark("before blocks", 0), None
        now = Bookmark("store", self._last_change())
        if not since or since.history != now.history:
            return now, None
        if now.number <= since.number:  # this reader's transaction may have begun before another's
            return since, ()
        query = "SELECT after, keys FROM status_changes WHERE number > ? ORDER BY number"
        writes = self._connection.execute(query, (since.number,)).fetchall()
        if writes[0][0] != since.number:
            return now, None
        return now, {key for _, keys in writes for key in json.loads(keys).get(report, ())}

    async def raw(self, collection: str, key: str) -> bytes | None:
        row = self._connection.execute(f"{_RECENT} AND key = ?", (collection, key)).fetchone()
        body = row[3] if row else await self._packed_body(collection, key)
        return None if body == REMOVED else body

    async def _recent(self, collection: str, keys: Sequence[str] | None) -> Iterable[Stored]:
        if keys is None:
            return self._connection.execute(f"{_RECENT} ORDER BY key", (collection,))
        return [row for it in keys for row in self._connection.execute(f"{_RECENT} AND key = ?", (collection, it))]

    async def _recent_bytes(self, collection: str) -> int:
        query = "SELECT total(length(key) + coalesce(length(CAST(body AS BLOB)), 0)) FROM status WHERE collection = ?"
        return int(self._connection.execute(query, (collection,)).fetchone()[0])

    async def _blocks_from(self, collection: str, key: str, count: int) -> list[Block]:
        if not self._has_blocks():
            return []
        return [Block(*it) for it in self._connection.execute(_BLOCKS_FROM, (collection, key, count))]

    def _has_blocks(self) -> bool:
        """Asked again until it has, since a reader that stays may see the store being migrated."""
        self._is_migrated = self._is_migrated or has_table(self._connection, "status_blocks")
        return self._is_migrated
