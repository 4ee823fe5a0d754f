"""The journal as a SQLite table."""

import sqlite3
import zlib
from collections.abc import AsyncIterator, Sequence
from datetime import UTC, datetime
from importlib.metadata import version

from wattfall.problems import BrokenJournal, Fenced
from wattfall.runtime.entry import Entry


class SqliteJournal:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._release = version("wattfall")

    async def append(self, entries: Sequence[Entry]) -> None:
        written = datetime.now(UTC).isoformat(timespec="milliseconds")
        rows = [(*it.place.position, it.hash, zlib.compress(it.data, 1), self._release, written) for it in entries]
        try:
            with self._connection:
                self._connection.executemany("INSERT INTO journal VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)
        except sqlite3.IntegrityError:
            raise Fenced(f"another run has written to this store since {entries[0].place}; run again") from None

    async def read(self) -> AsyncIterator[Entry]:
        rows = self._connection.execute("SELECT turn, step, hash, entry FROM journal ORDER BY position")
        for turn, step, stored_hash, packed in rows:
            try:
                entry = Entry(zlib.decompress(packed))
            except (zlib.error, TypeError, BrokenJournal) as error:
                raise BrokenJournal(f"turn {turn}, step {step} cannot be read: {error}") from None
            if entry.hash != stored_hash:
                raise BrokenJournal(f"turn {turn}, step {step} has been altered: it does not match its hash")
            yield entry
