"""One report's rows in a temporary SQLite file, with an index and a tally for each kind of query.

Exact text, thresholds and dates are values that an index is searched for, so new ones need no new index. Any other
test calls the `Condition` itself, and has an index of the rows that pass. No caller's text is ever part of a statement.
"""

import re
import sqlite3
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

from wattfall_core.catalogue import REPORTS
from wattfall_runtime.ports import Bookmark, Document
from wattfall_runtime.reports.listing import CARRIED, Page, Query, blanks_of, cells_of
from wattfall_runtime.reports.ranges import LONGEST_VALUE, Range, inside, number_key

_MOST_INDEXES = 24  # the one that has gone unused for longest makes way
_INDEXES_OVER_ROWS = 3  # how much more room the indexes may take than the rows
_MOST_REMEMBERED = 256  # kinds of query that have been asked once
_TALLIED_RANGES = 2  # of one query. Further ones only filter
_SORTING_COST = 20  # of a row, over that of passing it in an index
_REST = 9  # how much longer than an index took to build no firm may have another built
_COLUMN = re.compile(r"\b(c\d+|owner)\b")


class _Test(NamedTuple):
    """A test that SQL leaves to Python. It takes bytes, which SQLite does not cut short at a NUL."""

    cells: str  # in SQL
    passes: Callable[[bytes], bool]


class _Filters(NamedTuple):
    """A query's conditions by how they are applied, each in a fixed order."""

    equal: dict[str, str]
    ranges: list[Range]
    tests: dict[tuple[str, ...], _Test]  # by their names


class _Kind(NamedTuple):
    """What the queries that one index serves have in common."""

    equal: tuple[str, ...]  # the columns that they give a value for, which may differ from one to the next
    keys: tuple[str, ...] = ()  # the index's further terms
    tests: tuple[tuple[str, ...], ...] = ()  # names for the tests that the index's rows have passed
    bucket: str = "1"  # what the tally counts by, beside the equal columns


class _Slot(NamedTuple):
    number: int  # in the names of an index and of what belongs to it
    pages: int  # that they took when they were built


class _Source(NamedTuple):
    """The rows of an index that have some values."""

    slot: int
    equal: dict[str, str]
    passed: list[str]  # the terms of a partial index, which a statement must repeat

    def rows(self, *terms: str) -> str:
        return f"rows INDEXED BY index{self.slot} WHERE {self._where(*self.passed, *terms)}"

    def tally(self, *terms: str) -> str:
        return f"SELECT total(count) FROM tally{self.slot} WHERE {self._where(*terms)}"

    def _where(self, *terms: str) -> str:
        return _all([*(f"{it} = :{it}" for it in self.equal), *terms])


class IndexedRows:
    """For one thread at a time. SQLite deletes the file when it closes."""

    def __init__(self, name: str) -> None:
        self.bookmark: Bookmark | None = None  # None until it is whole
        self._report = REPORTS[name]
        self._shown, self._numbers = self._report.columns, self._report.marked("$#")
        self._fields = list(dict.fromkeys([*self._shown, *CARRIED]))
        self._blanks = blanks_of(self._shown, self._fields)
        self._column = {field: f"c{number}" for number, field in enumerate(self._fields)}
        self._slots = OrderedDict[_Kind, _Slot]()
        self._asked = OrderedDict[object, None]()
        self._rested_at = 0.0
        self._insert = f"INSERT INTO rows VALUES (?, ?, ?{', ?' * len(self._fields)})"
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.create_function("as_number", 1, lru_cache(1024)(number_key), deterministic=True)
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
        filters = self._filters(query)
        is_possible = all(it.holds("") for it in query.conditions if it.column == query.withheld)
        if not is_possible or not all(it.spans for it in filters.ranges):
            return Page([], 0)
        before = set(self._slots)
        is_new = not self._was_asked(
            (*filters.equal, *(it.key for it in filters.ranges), *filters.tests, *self._order(query))
        )
        if query.owner is None:
            # To test the few rows that have the values is quicker than to index all the rows that pass.
            page = self._indexed(query, filters, tests_once=is_new and bool(filters.equal or filters.ranges))
        elif not is_new and (time.monotonic() >= self._rested_at or self._has_indexes(query, filters)):
            page = self._indexed(query, filters, tests_once=False)
        else:
            page = self._among_own(query, filters)
        if built := self._slots.keys() - before:
            for kind in built:
                if is_new and kind.tests:  # or a run of searches would push out the indexes that are in daily use
                    self._slots.move_to_end(kind, last=False)
            self._make_room(built)
        return page

    def _among_own(self, query: Query, filters: _Filters) -> Page:
        """Go through one firm's rows. An index covers the whole market, and others wait while it is built."""
        source = self._source(_Kind(("owner",)), _Filters({"owner": filters.equal["owner"]}, [], {}))
        terms = [term for it in filters.ranges for term in it.terms()] + self._registered("once", filters)
        rows = source._replace(equal=filters.equal).rows(*terms)
        total = self._number(f"SELECT count(*) FROM {rows}", filters)
        return self._page(query, filters, rows, self._order(query), total)

    def _kinds(self, query: Query, filters: _Filters) -> list[_Kind]:
        """An index in the query's order, and one for each range that is tallied. Each has all the ranges' keys."""
        equal, keys, tests = tuple(filters.equal), [it.key for it in filters.ranges], tuple(filters.tests)
        order = self._order(query)
        return [
            _Kind(equal, (*order, *(it for it in keys if f"{it} DESC" not in order)), tests),
            *(_Kind(equal, (it.key, *keys), tests, it.bucket) for it in filters.ranges[:_TALLIED_RANGES]),
        ]

    def _has_indexes(self, query: Query, filters: _Filters) -> bool:
        return all(it in self._slots for it in self._kinds(query, filters))

    def _indexed(self, query: Query, filters: _Filters, tests_once: bool) -> Page:
        once = self._registered("once", filters) if tests_once else []
        filters = filters._replace(tests={}) if tests_once else filters
        kinds, ranges, order = self._kinds(query, filters), list(filters.ranges), self._order(query)
        in_order, *by_range = sources = [self._source(it, filters) for it in kinds]
        everything = self._number(in_order.tally(), filters)
        counts = [everything]
        for at, source in enumerate(by_range):
            found = {it: self._count(source, ranges[at]._replace(spans=[it]), filters) for it in ranges[at].spans}
            ranges[at] = ranges[at]._replace(spans=[it for it in found if found[it]])
            counts.append(sum(found.values()))
        if not (fewest := min(counts)):
            return Page([], 0)
        terms = [term for it in ranges for term in it.terms()] + once
        narrowest = sources[counts.index(fewest)].rows(*terms)
        total = self._number(f"SELECT count(*) FROM {narrowest}", filters) if once or ranges[1:] else fewest
        if start := self._start(query, ranges):
            return self._page(query, filters, in_order.rows(*start, *terms), order[1:] if start[1:] else order, total)
        wanted = total if query.limit is None else min(total, query.offset + query.limit)
        is_sparse = fewest * _SORTING_COST * total < wanted * everything
        return self._page(query, filters, narrowest if is_sparse else in_order.rows(*terms), order, total)

    def _count(self, source: _Source, part: Range, filters: _Filters) -> int:
        """The rows in one span: whole buckets from the tally, and from the index only those at the two ends."""
        [span] = part.spans
        low, high = (
            self._number(f"SELECT count(*) FROM {source.rows(inside(part.key, rest))}", filters) if rest else 0
            for rest in map(part.rest_of_bucket, span)
        )
        return self._number(source.tally(inside("bucket", span)), filters) + low - high

    def _start(self, query: Query, ranges: Sequence[Range]) -> list[str]:
        """If a range is on the column that leads the order, terms that seek it. A second settles the order's first."""
        names = [it for it in (*(it for it, _ in query.order), *self._report.order.split()) if it != query.withheld]
        if not names or not (own := [it for it in ranges if self._column[names[0]] in _COLUMN.findall(it.key)]):
            return []
        first, second, *_ = (it.removesuffix(" DESC") for it in self._order(query))
        is_number = names[0] in self._numbers
        if not any(name == names[0] for name, _ in query.order):  # the report's own order, which is that of text
            return [] if is_number else [inside(first, own[0].days())]
        return [own[0].terms()[0] if is_number else inside(second, own[0].days()), f"({first}) = 0"]

    def _page(self, query: Query, filters: _Filters, rows: str, order: Sequence[str], total: int) -> Page:
        left = max(0, total - query.offset)
        if not (limit := left if query.limit is None else min(left, query.limit)):
            return Page([], total)
        shown = ", ".join("''" if it == query.withheld else self._column[it] for it in self._shown)
        page = f"SELECT {shown} FROM {rows} ORDER BY {', '.join(order)} LIMIT :limit OFFSET :offset"
        found = self._db.execute(page, {**filters.equal, "limit": limit, "offset": query.offset})
        return Page([dict(zip(self._shown, it, strict=True)) for it in found], total)

    def _number(self, statement: str, filters: _Filters) -> int:
        return int(self._db.execute(statement, filters.equal).fetchall()[0][0])

    def _filters(self, query: Query) -> _Filters:
        equal = {} if query.owner is None else {"owner": query.owner}
        ranges: dict[str, Range] = {}
        tests: dict[tuple[str, ...], _Test] = {}
        for it in sorted((it for it in query.conditions if it.column != query.withheld), key=lambda it: it.text):
            column = self._column[it.column]
            if it.equals is not None and column not in equal:
                equal[column] = it.equals
            elif it.compares and len(it.compares[1]) <= LONGEST_VALUE:
                found = (Range.of_numbers if it.column in self._numbers else Range.of_periods)(column, *it.compares)
                ranges[column] = found.within(ranges.get(column, found))
            else:
                tests[(it.text,)] = _Test(_bytes(column), _on_bytes(it.holds))
        if texts := sorted({it.casefold() for it in query.texts}):
            # A text cannot match across two cells, since what stands between them is not in it.
            between = next(it for it in count(1) if chr(it).casefold() not in "".join(texts))
            cells = f" || char({between}) || ".join(self._column[it] for it in self._shown if it != query.withheld)
            search = re.compile("|".join(map(re.escape, texts))).search
            tests[*texts, cells] = _Test(_bytes(cells), lambda cells: bool(search(cells.decode().casefold())))
        return _Filters(equal, list(ranges.values()), tests)

    def _order(self, query: Query) -> tuple[str, ...]:
        terms = []
        for name, descends in query.order:
            if name != query.withheld:
                cell = self._column[name]
                is_ascii = f"length({cell}) = length({_bytes(cell)})"
                folded = f"CASE WHEN {is_ascii} THEN lower({cell}) ELSE folded({_bytes(cell)}) END"
                key = f"as_number({cell})" if name in self._numbers else _bytes(folded)
                terms += [f"{cell} = ''", f"{key} DESC" if descends else key]
        own = (_bytes(self._column[it]) for it in self._report.order.split() if it != query.withheld)
        return (*terms, *own, "key", "place")

    def _was_asked(self, kind: object) -> bool:
        was_asked = kind in self._asked
        self._asked[kind] = None
        self._asked.move_to_end(kind)
        if len(self._asked) > _MOST_REMEMBERED:
            self._asked.popitem(last=False)
        return was_asked

    def _source(self, kind: _Kind, filters: _Filters) -> _Source:
        """The rows in the index for this kind of query, which is built if need be."""
        if kind not in self._slots:
            taken, pages, start = {it.number for it in self._slots.values()}, self._pages(), time.monotonic()
            number = next(it for it in count() if it not in taken)
            self._build(number, kind, _all(self._registered(f"test{number}", filters)))
            self._slots[kind] = _Slot(number, self._pages() - pages)
            if "owner" in kind.equal and kind.keys:
                self._rested_at = max(self._rested_at, now := time.monotonic()) + _REST * (now - start)
        self._slots.move_to_end(kind)
        number = self._slots[kind].number
        return _Source(number, filters.equal, _calls(f"test{number}", filters))

    def _make_room(self, built: Collection[_Kind]) -> None:
        """Drop the indexes that have gone unused for longest, until the others are few and small enough."""
        pages = sum(it.pages for it in self._slots.values())
        most = _INDEXES_OVER_ROWS * (self._pages() - pages) + 4 * _MOST_INDEXES  # even an empty index has pages
        for kind in [it for it in self._slots if it not in built]:
            if len(self._slots) <= _MOST_INDEXES and pages <= most:
                break
            slot, freed = self._slots.pop(kind)
            pages -= freed
            self._db.executescript(
                f"DROP TRIGGER added{slot}; DROP TRIGGER removed{slot}; DROP TABLE tally{slot}; DROP INDEX index{slot}"
            )

    def _pages(self) -> int:
        [(pages,)] = self._db.execute(
            "SELECT page_count - freelist_count FROM pragma_page_count, pragma_freelist_count"
        )
        return int(pages)

    def _build(self, slot: int, kind: _Kind, passing: str) -> None:
        """Index the rows that pass the tests, and tally them. Triggers keep the tally true."""
        indexed, names = dict.fromkeys([*kind.equal, *kind.keys]), ", ".join([*kind.equal, "bucket"])
        tallied = ", ".join([*kind.equal, kind.bucket])
        groups = ", ".join(kind.equal) if kind.bucket == "1" else tallied
        self._db.executescript(f"""
            CREATE INDEX index{slot} ON rows ({", ".join(indexed)}) {f"WHERE {passing}" if kind.tests else ""};
            CREATE TABLE tally{slot} ({names}, count, PRIMARY KEY ({names})) WITHOUT ROWID;
            INSERT INTO tally{slot} SELECT {tallied}, count(*) FROM rows INDEXED BY index{slot} WHERE {passing}
            {f"GROUP BY {groups}" if groups else ""};
        """)
        for name, event, row, change in (("added", "INSERT", "new", 1), ("removed", "DELETE", "old", -1)):
            when, values = (_COLUMN.sub(rf"{row}.\1", it) for it in (passing, tallied))
            self._db.execute(f"""
                CREATE TRIGGER {name}{slot} AFTER {event} ON rows WHEN {when} BEGIN
                INSERT INTO tally{slot} VALUES ({values}, {change})
                ON CONFLICT DO UPDATE SET count = count + excluded.count; END
            """)

    def _registered(self, prefix: str, filters: _Filters) -> list[str]:
        for number, it in enumerate(filters.tests.values()):
            self._db.create_function(f"{prefix}_{number}", 1, it.passes, deterministic=True)
        return _calls(prefix, filters)


def _calls(prefix: str, filters: _Filters) -> list[str]:
    return [f"{prefix}_{number}({it.cells})" for number, it in enumerate(filters.tests.values())]


def _all(terms: Sequence[str]) -> str:
    return " AND ".join(terms) or "1"


def _bytes(cell: str) -> str:
    return f"CAST({cell} AS BLOB)"


def _on_bytes(holds: Callable[[str], bool]) -> Callable[[bytes], bool]:
    return lru_cache(2048)(lambda cell: holds(cell.decode()))
