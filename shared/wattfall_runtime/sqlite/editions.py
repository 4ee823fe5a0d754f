"""Editions in a store.

When a write takes the status documents into a later market day, what was there becomes an edition. Nothing is copied
then. Only when one of its documents is about to be replaced does the old version go to the table `superseded`. So an
edition costs as much as has changed since, and closed history is stored once.
"""

import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from cramjam import zstd

from wattfall_runtime.editions import day_reached
from wattfall_runtime.ports import PROGRESS, is_current
from wattfall_runtime.sqlite.database import has_table
from wattfall_runtime.status_blocks import REMOVED, BlockStatus, Stored

EVERY_DAY_FOR = 7  # days. Older editions are thinned, to about one for each doubling of their age
_SUPERSEDED = "SELECT key, body FROM superseded WHERE collection = ?1 AND since <= ?2 AND ?2 < until"
_FORGET = "DELETE FROM superseded WHERE NOT EXISTS (SELECT 1 FROM editions WHERE since <= turn AND turn < until)"


async def keep_editions(
    connection: sqlite3.Connection, status: BlockStatus, coming: Mapping[str, list[Stored]]
) -> None:
    """Save what the editions would lose by the coming documents. Call it in their transaction, before writing them."""
    if PROGRESS in coming:
        _review(connection, await status.listing(PROGRESS), [json.loads(it[3]) for it in coming[PROGRESS]])
    if (newest := connection.execute("SELECT max(turn) FROM editions").fetchone()[0]) is None:
        return
    for collection, documents in coming.items():
        turns = {key: turn for key, turn, _, _ in documents}
        async for stored in status.stored(collection, turns):
            rows = [
                (collection, key, turn, turns[key], bytes(zstd.compress(body, 1)))
                for key, turn, _, body in stored
                if turn <= newest < turns[key] and body != REMOVED
            ]
            connection.executemany("INSERT INTO superseded VALUES (?, ?, ?, ?, ?)", rows)


def _review(connection: sqlite3.Connection, before: Sequence[dict[str, Any]], after: Sequence[dict[str, Any]]) -> None:
    """Add an edition if the progress documents are about to reach a later day, and drop those no longer kept."""
    reached = _reached(before)
    has_gone_back = reached and connection.execute("SELECT 1 FROM editions WHERE turn >= ?", reached[:1]).fetchone()
    if has_gone_back or _is_published_anew(before, after):
        connection.execute("DELETE FROM editions")
        connection.execute("DELETE FROM superseded")
    elif reached and reached[1] < (today := max(map(day_reached, after))):
        connection.execute("INSERT INTO editions VALUES (?, ?)", (reached[0], reached[1].isoformat()))
        days = [date.fromisoformat(it) for (it,) in connection.execute("SELECT day FROM editions ORDER BY turn")]
        connection.executemany("DELETE FROM editions WHERE day = ?", [(it.isoformat(),) for it in surplus(days, today)])
        connection.execute(_FORGET)


def _is_published_anew(before: Sequence[dict[str, Any]], after: Sequence[dict[str, Any]]) -> bool:
    """Whether the documents were lost, or a service's reports have changed. Editions would then be wrong, or a copy."""
    layouts = {it["service"]: it.get("layout") for it in before}
    return not before or any(layouts.get(it["service"], it.get("layout")) != it.get("layout") for it in after)


def _reached(progress: Sequence[dict[str, Any]]) -> tuple[int, date] | None:
    return max(((it["turn"], day_reached(it)) for it in progress if is_current(it)), default=None)


def surplus(days: Sequence[date], today: date) -> Iterator[date]:
    """The editions to drop, of these in order: each whose neighbours are closer together than the later one is old."""
    earlier = days[0]
    for day, later in pairwise(days[1:]):
        if (today - day).days > EVERY_DAY_FOR and later - earlier <= today - later:
            yield day
        else:
            earlier = day


class SqliteEdition:
    """The documents as of one turn: the stored ones that are no later, and those that have been replaced since."""

    def __init__(self, connection: sqlite3.Connection, status: BlockStatus, turn: int, ends_the_day: bool) -> None:
        self._connection, self._status, self._turn, self.ends_the_day = connection, status, turn, ends_the_day
        self.progress: dict[str, dict[str, Any]] = {}

    async def documents(self, collection: str, key: str | None = None) -> dict[str, dict[str, Any]]:
        found = {
            it.key: it.body
            async for batch in self._status.documents(collection, None if key is None else [key])
            for it in batch
            if it.version[0] <= self._turn and it.body is not None
        }
        if has_table(self._connection, "superseded"):
            query, keys = (_SUPERSEDED, ()) if key is None else (f"{_SUPERSEDED} AND key = ?3", (key,))
            rows = self._connection.execute(query, (collection, self._turn, *keys))
            found |= {name: json.loads(bytes(zstd.decompress(body))) for name, body in rows}
        return found


async def edition_of(
    connection: sqlite3.Connection, status: BlockStatus, last_day: date, day_of_turn: Callable[[int], date | None]
) -> SqliteEdition | None:
    """The newest edition that is of no later day. The documents as they stand count as one.

    The connection must be in a transaction, or a run could replace a document between two reads.
    """
    kept = connection.execute("SELECT turn, day FROM editions") if has_table(connection, "editions") else ()
    editions = [(turn, date.fromisoformat(day)) for turn, day in kept]
    editions += filter(None, [_reached(await status.listing(PROGRESS))])
    if not (editions := [it for it in editions if it[1] <= last_day]):
        return None
    turn, day = max(editions)
    following = day_of_turn(turn + 1)
    edition = SqliteEdition(
        connection, status, turn, following > last_day if following else last_day in (day, date.max)
    )
    progress = await edition.documents(PROGRESS)
    edition.progress = {name: it for name, it in progress.items() if is_current(it) and it["turn"] == turn}
    return edition
