"""Indexes of the reports, for a reader that stays and is asked for page after page, as the gateway is.

The first query of a report copies its rows into a temporary SQLite file, and the first query of each kind adds an index
and a tally there. A later query first takes in the documents that have changed, and then reads only its own page. So
the back ends hold no index, their writers pay for none, and one implementation serves both.

SQL decides only the equality of text. Every other test calls the `Condition` itself, and no caller's text is ever part
of a statement.
"""

import asyncio
import logging
import sqlite3
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Sequence
from contextlib import asynccontextmanager
from decimal import Decimal
from functools import lru_cache
from threading import Lock
from typing import Any, NamedTuple

from wattfall_core.catalogue import REPORTS
from wattfall_runtime.ports import Bookmark, Document, StatusStore, VersionedStatus
from wattfall_runtime.reports.listing import CARRIED, Page, Query, blanks_of, cells_of, has_text, scanned

log = logging.getLogger(__name__)
_MOST_INDEXES = 16  # of one report. The one that has gone unused for longest makes way
_MOST_REMEMBERED = 256  # kinds of query that have been asked once
_SECONDS_AFTER_FAILURE = 600
_INVERTED = bytes(range(255, -1, -1))


class Indexes:
    """The indexes of one market's reports. Threads may share it."""

    def __init__(self) -> None:
        self._copies: dict[str, _Copy] = {}
        self._locks = {name: Lock() for name in REPORTS}
        self._retry_at: dict[str, float] = {}

    def over(self, status: StatusStore) -> StatusStore:
        """The same documents, whose queries use these indexes. A past day's documents have none."""
        return _Indexed(status, self) if isinstance(status, VersionedStatus) else status

    async def select(self, status: VersionedStatus, query: Query) -> Page:
        name = query.report
        async with _holding(self._locks[name]):
            if time.monotonic() >= self._retry_at.get(name, 0):
                try:
                    return await self._from_copy(status, query)
                except sqlite3.Error as error:  # most likely a full disk
                    log.warning("%s cannot be indexed, so each query reads it through: %s", name, error)
                    self._retry_at[name] = time.monotonic() + _SECONDS_AFTER_FAILURE
                    self._discard(name)
        return await scanned(status, query)

    async def _from_copy(self, status: VersionedStatus, query: Query) -> Page:
        copy = self._copies.get(name := query.report)
        bookmark, keys = await status.changes(name, copy.bookmark if copy else None)
        if copy is None or keys is None:
            self._discard(name)
            copy = self._copies[name] = _Copy(name)
            await copy.load(status.documents(name))
        elif keys:
            await copy.update(keys, status.documents(name, keys))
        copy.bookmark = bookmark
        return copy.select(query)

    def _discard(self, name: str) -> None:
        if copy := self._copies.pop(name, None):
            copy.close()


class _Indexed:
    def __init__(self, status: VersionedStatus, indexes: Indexes) -> None:
        self._status, self._indexes = status, indexes
        self.get, self.listing = status.get, status.listing

    async def select(self, query: Query) -> Page:
        return await self._indexes.select(self._status, query)


@asynccontextmanager
async def _holding(lock: Lock) -> AsyncIterator[None]:
    """The lock is shared between event loops, so neither `asyncio.Lock` nor a blocking wait will do."""
    while not lock.acquire(blocking=False):
        await asyncio.sleep(0.002)
    try:
        yield
    finally:
        lock.release()


class _Test(NamedTuple):
    """A test that SQL leaves to Python. It takes cells as bytes, which SQLite does not cut short at a NUL."""

    columns: tuple[str, ...]
    passes: Callable[..., bool]


class _Kind(NamedTuple):
    """What the queries that one index serves have in common."""

    equal: tuple[str, ...]  # the columns that they give a value for, which may differ from one to the next
    order: tuple[str, ...]  # the terms of ORDER BY
    tests: tuple[tuple[str, ...], ...] = ()  # names for the tests that the index's rows have passed


class _Copy:
    """One report's rows, with an index and a tally for each kind of query. SQLite deletes the file when it closes."""

    def __init__(self, name: str) -> None:
        self.bookmark: Bookmark | None = None  # None until it is whole
        self._report = REPORTS[name]
        self._shown = self._report.columns
        self._fields = list(dict.fromkeys([*self._shown, *CARRIED]))
        self._blanks = blanks_of(self._shown, self._fields)
        self._column = {field: f"c{number}" for number, field in enumerate(self._fields)}
        self._slots = OrderedDict[_Kind, int]()  # the number in the names of each index and of what belongs to it
        self._asked = OrderedDict[_Kind, None]()
        self._insert = f"INSERT INTO rows VALUES (?, ?, ?{', ?' * len(self._fields)})"
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.create_function("as_number", 1, lru_cache(1024)(_number_key), deterministic=True)
        self._db.create_function("folded", 1, lambda cell: cell.decode().casefold(), deterministic=True)
        self._db.executescript(
            "PRAGMA trusted_schema = ON; PRAGMA synchronous = OFF;"
            f"CREATE TABLE rows (key, place, owner, {', '.join(self._column.values())})"
        )

    def close(self) -> None:
        self._db.close()

    async def load(self, batches: AsyncIterator[list[Document]]) -> None:
        with self._db:
            async for documents in batches:
                self._db.executemany(self._insert, self._records(documents))
            self._db.execute("CREATE INDEX by_key ON rows (key)")

    async def update(self, keys: Collection[str], batches: AsyncIterator[list[Document]]) -> None:
        with self._db:
            self._db.executemany("DELETE FROM rows WHERE key = ?", ((it,) for it in keys))
            async for documents in batches:
                self._db.executemany(self._insert, self._records(documents))

    def _records(self, documents: Sequence[Document]) -> Iterator[tuple[Any, ...]]:
        for _, key, _, body in documents:
            if body is not None:
                owner = body.get("counter_party")
                for place, cells in enumerate(cells_of(body, self._fields, self._blanks)):
                    yield key, place, owner if isinstance(owner, str) else 0, *cells

    def select(self, query: Query) -> Page:
        if not all(it.holds("") for it in query.conditions if it.column == query.withheld):
            return Page([], 0)
        equal, tests = self._filters(query)
        kind = _Kind(tuple(equal), self._order(query), tuple(tests))
        is_new = bool(tests) and not self._was_asked(kind)
        if equal and is_new:
            # To test the few rows that have these values is quicker than to index all the rows that pass.
            slot = self._slot(kind._replace(tests=()), ())
            terms = self._registered("once", list(tests.values()))
            source = _source(slot, kind, terms)
            count = f"SELECT count(*) FROM {source}"
        else:
            slot = self._slot(kind, list(tests.values()))
            if is_new:  # it goes first, or a run of searches would push out the indexes that are in daily use
                self._slots.move_to_end(kind, last=False)
            source = _source(slot, kind, _calls(f"test{slot}", list(tests.values())))
            count = f"SELECT total(count) FROM tally{slot} WHERE {_all([f'{it} = ?' for it in equal])}"
        [(total,)] = self._db.execute(count, [*equal.values()]).fetchall()
        shown = ", ".join("''" if it == query.withheld else self._column[it] for it in self._shown)
        page = f"SELECT {shown} FROM {source} ORDER BY {', '.join(kind.order)} LIMIT ? OFFSET ?"
        found = self._db.execute(page, [*equal.values(), -1 if query.limit is None else query.limit, query.offset])
        return Page([dict(zip(self._shown, it, strict=True)) for it in found], int(total))

    def _filters(self, query: Query) -> tuple[dict[str, str], dict[tuple[str, ...], _Test]]:
        """The value that some columns must have, and the other tests by their names. Both are in a fixed order."""
        equal = {} if query.owner is None else {"owner": query.owner}
        tests: dict[tuple[str, ...], _Test] = {}
        for it in sorted((it for it in query.conditions if it.column != query.withheld), key=lambda it: it.text):
            column = self._column[it.column]
            if it.equals is not None and column not in equal:
                equal[column] = it.equals
            else:
                tests[(it.text,)] = _Test((column,), _on_bytes(it.holds))
        if text := query.text.casefold():
            columns = tuple(self._column[it] for it in self._shown if it != query.withheld)
            tests[(text, *columns)] = _Test(columns, lambda *cells: has_text(text, map(bytes.decode, cells)))
        return equal, tests

    def _order(self, query: Query) -> tuple[str, ...]:
        terms, numbers = [], self._report.marked("$#")
        for name, descends in query.order:
            if name != query.withheld:
                cell = self._column[name]
                is_ascii = f"length({cell}) = length({_bytes(cell)})"
                folded = f"CASE WHEN {is_ascii} THEN lower({cell}) ELSE folded({_bytes(cell)}) END"
                key = f"as_number({cell})" if name in numbers else folded
                terms += [f"{cell} = ''", f"{key} DESC" if descends else key]
        return (
            *terms,
            *(self._column[it] for it in self._report.order.split() if it != query.withheld),
            "key",
            "place",
        )

    def _was_asked(self, kind: _Kind) -> bool:
        if kind in self._slots or kind in self._asked:
            return True
        self._asked[kind] = None
        if len(self._asked) > _MOST_REMEMBERED:
            self._asked.popitem(last=False)
        return False

    def _slot(self, kind: _Kind, tests: Sequence[_Test]) -> int:
        """The number of the index for this kind of query, which is built if need be."""
        if kind not in self._slots:
            slot = len(self._slots)
            if slot >= _MOST_INDEXES:
                slot = self._slots.popitem(last=False)[1]
                self._db.executescript(
                    f"DROP TRIGGER added{slot}; DROP TRIGGER removed{slot};"
                    f"DROP TABLE tally{slot}; DROP INDEX index{slot}"
                )
            self._build(slot, kind, tests)
            self._slots[kind] = slot
        self._slots.move_to_end(kind)
        return self._slots[kind]

    def _build(self, slot: int, kind: _Kind, tests: Sequence[_Test]) -> None:
        """Index the rows that pass the tests, and tally them by the equal columns. Triggers keep the tally true."""
        passing, groups = _all(self._registered(f"test{slot}", tests)), ", ".join(kind.equal)
        indexed = dict.fromkeys([*kind.equal, *kind.order])
        lead = "".join(f"{it}, " for it in kind.equal)
        self._db.executescript(f"""
            CREATE INDEX index{slot} ON rows ({", ".join(indexed)}) {f"WHERE {passing}" if tests else ""};
            CREATE TABLE tally{slot} ({lead} one, count, PRIMARY KEY ({lead} one)) WITHOUT ROWID;
            INSERT INTO tally{slot} SELECT {lead} 1, count(*) FROM rows INDEXED BY index{slot} WHERE {passing}
            {f"GROUP BY {groups}" if groups else ""};
        """)
        for name, event, row, change in (("added", "INSERT", "new.", 1), ("removed", "DELETE", "old.", -1)):
            self._db.execute(f"""
                CREATE TRIGGER {name}{slot} AFTER {event} ON rows WHEN {_all(_calls(f"test{slot}", tests, row))} BEGIN
                INSERT INTO tally{slot} VALUES ({"".join(f"{row}{it}, " for it in kind.equal)} 1, {change})
                ON CONFLICT DO UPDATE SET count = count + excluded.count; END
            """)

    def _registered(self, prefix: str, tests: Sequence[_Test]) -> list[str]:
        for number, it in enumerate(tests):
            self._db.create_function(f"{prefix}_{number}", -1, it.passes, deterministic=True)
        return _calls(prefix, tests)


def _source(slot: int, kind: _Kind, terms: Sequence[str]) -> str:
    return f"rows INDEXED BY index{slot} WHERE {_all([*(f'{it} = ?' for it in kind.equal), *terms])}"


def _calls(prefix: str, tests: Sequence[_Test], row: str = "") -> list[str]:
    return [f"{prefix}_{n}({', '.join(_bytes(row + it) for it in test.columns)})" for n, test in enumerate(tests)]


def _all(terms: Sequence[str]) -> str:
    return " AND ".join(terms) or "1"


def _bytes(cell: str) -> str:
    return f"CAST({cell} AS BLOB)"


def _on_bytes(holds: Callable[[str], bool]) -> Callable[[bytes], bool]:
    return lru_cache(2048)(lambda cell: holds(cell.decode()))


def _number_key(cell: str) -> bytes:
    """Bytes that sort as the decimals do, at any number of digits: the sign, the magnitude, and then the digits."""
    if not cell or not (number := Decimal(cell)):
        return b"\x01"
    size = (number.adjusted() + 0x8000).to_bytes(2) + bytes(number.as_tuple().digits).rstrip(b"\0")
    return b"\x02" + size if number > 0 else b"\x00" + size.translate(_INVERTED) + b"\xff\xff"
