"""The journal as a SQLite table."""

import sqlite3
from collections.abc import AsyncIterator, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from wattfall_core.events.turns import TurnOpened
from wattfall_core.problems import BrokenJournal, Fenced
from wattfall_core.times import day_of
from wattfall_runtime.editions import Edition
from wattfall_runtime.entry import Entry, Stamp
from wattfall_runtime.sqlite.editions import edition_of
from wattfall_runtime.sqlite.status import SqliteStatus

if TYPE_CHECKING:
    from wattfall_runtime.resuming import Source


class SqliteJournal:
    """A `Journal` whose unique index on turn and step fences out a second writer."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    async def append(self, entries: Sequence[Entry]) -> None:
        rows = [(*entry.place.position, entry.hash, entry.packed(), *entry.stamp) for entry in entries]
        try:
            with self._connection:
                self._connection.executemany("INSERT INTO journal VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)
        except sqlite3.IntegrityError:
            raise Fenced(f"another run has written to this store since {entries[0].place}; run again") from None

    def read(self) -> AsyncIterator[Entry]:
        return self._entries_after(0)

    def read_after(self, place: tuple[int, int], its_hash: str) -> AsyncIterator[Entry]:
        """What was written after that entry, which must be there."""
        query = "SELECT position FROM journal WHERE (turn, step, hash) = (?, ?, ?)"
        if not (row := self._connection.execute(query, (*place, its_hash)).fetchone()):
            raise BrokenJournal(f"turn {place[0]}, step {place[1]} is missing, or has another hash")
        return self._entries_after(row[0])

    def has(self, its_hash: str, through_turn: int) -> bool:
        """Whether that entry is there. It is sought backwards from that turn, as no index has the hashes."""
        query = "SELECT 1 FROM journal WHERE turn <= ? AND hash = ? ORDER BY turn DESC LIMIT 1"
        return bool(self._connection.execute(query, (through_turn, its_hash)).fetchone())

    def source(self) -> "Source":
        """This journal with its store's snapshots."""
        from wattfall_runtime.sqlite.snapshots import StoreSource  # slow to import, and a report needs none

        return StoreSource(self, Path(self._connection.execute("PRAGMA database_list").fetchone()[2]).parent)

    async def edition(self, last_day: date) -> Edition | None:
        return await edition_of(self._connection, SqliteStatus(self._connection), last_day, self._day_of)

    def _day_of(self, turn: int) -> date | None:
        query = "SELECT hash, entry, release, written FROM journal WHERE turn = ? AND step = 0"
        for stored_hash, packed, *stamp in self._connection.execute(query, (turn,)).fetchall():
            opening = Entry.unpack(packed, stored_hash, Stamp(*stamp), f"turn {turn}, step 0")
            return day_of(next(opening.each(TurnOpened)).time)
        return None

    def last_opening(self) -> Entry | None:
        query = "SELECT turn, hash, entry, release, written FROM journal WHERE step = 0 ORDER BY turn DESC LIMIT 1"
        for turn, stored_hash, packed, *stamp in self._connection.execute(query).fetchall():
            return Entry.unpack(packed, stored_hash, Stamp(*stamp), f"turn {turn}, step 0")
        return None

    async def _entries_after(self, position: int) -> AsyncIterator[Entry]:
        query = "SELECT turn, step, hash, entry, release, written FROM journal WHERE position > ? ORDER BY position"
        for turn, step, stored_hash, packed, *stamp in self._connection.execute(query, (position,)):
            yield Entry.unpack(packed, stored_hash, Stamp(*stamp), f"turn {turn}, step {step}")
