"""The journal as a SQLite table."""

import sqlite3
from collections.abc import AsyncIterator, Sequence

from wattfall.problems import Fenced
from wattfall.runtime.entry import Entry, Stamp


class SqliteJournal:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    async def append(self, entries: Sequence[Entry]) -> None:
        rows = [(*entry.place.position, entry.hash, entry.packed(), *entry.stamp) for entry in entries]
        try:
            with self._connection:
                self._connection.executemany("INSERT INTO journal VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)
        except sqlite3.IntegrityError:
            raise Fenced(f"another run has written to this store since {entries[0].place}; run again") from None

    async def read(self) -> AsyncIterator[Entry]:
        query = "SELECT turn, step, hash, entry, release, written FROM journal ORDER BY position"
        for turn, step, stored_hash, packed, *stamp in self._connection.execute(query):
            yield Entry.unpack(packed, stored_hash, Stamp(*stamp), f"turn {turn}, step {step}")
