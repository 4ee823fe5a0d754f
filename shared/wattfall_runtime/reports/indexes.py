"""Indexes of the reports, for a reader that stays and is asked for page after page, as the gateway is.

The first query of a report copies its rows into `IndexedRows`. A later query first takes in the documents that have
changed, and then reads only its own page. So the back ends hold no index, their writers pay for none, and one
implementation serves both.
"""

import asyncio
import logging
import sqlite3
import time
from collections.abc import AsyncIterator, Collection, Iterator
from contextlib import asynccontextmanager, contextmanager
from threading import Lock

from wattfall_core.catalogue import REPORTS
from wattfall_runtime.ports import Document, StatusStore, VersionedStatus
from wattfall_runtime.reports.indexed_rows import IndexedRows
from wattfall_runtime.reports.listing import Page, Query, scanned

log = logging.getLogger(__name__)
_SECONDS_AFTER_FAILURE = 600
_PAUSE = 3  # how much longer than it has worked a copy that nobody waits for then pauses


class Indexes:
    """The indexes of one market's reports. Threads may share it."""

    def __init__(self) -> None:
        self._copies: dict[str, IndexedRows] = {}
        self._locks = {name: Lock() for name in REPORTS}
        self._retry_at: dict[str, float] = {}
        self._awaited: set[str] = set()  # the reports whose lock a query waits for

    def over(self, status: StatusStore) -> StatusStore:
        """The same documents, whose queries use these indexes. A past day's documents have none."""
        return _Indexed(status, self) if isinstance(status, VersionedStatus) else status

    async def select(self, status: VersionedStatus, query: Query) -> Page:
        name = query.report
        async with self._holding(name):
            if time.monotonic() >= self._retry_at.get(name, 0):
                with self._giving_up(name):
                    return (await self._current(status, name, status.documents(name))).select(query)
        return await scanned(status, query)

    async def refresh(self, status: VersionedStatus, ready: Collection[str]) -> None:
        """Take in what has changed, while the back end still lists it, and copy the reports that should be `ready`."""
        for name in dict.fromkeys([*self._copies.copy(), *ready]):
            if time.monotonic() >= self._retry_at.get(name, 0) and self._locks[name].acquire(blocking=False):
                try:
                    with self._giving_up(name):
                        await self._refresh(status, name, name in ready)
                finally:
                    self._locks[name].release()

    async def _refresh(self, status: VersionedStatus, name: str, is_needed: bool) -> None:
        copy = self._copies.get(name)
        if is_needed or (copy and (await status.changes(name, copy.bookmark))[1] is not None):
            await self._current(status, name, self._paced(status, name))
        else:
            self._discard(name)

    async def _paced(self, status: VersionedStatus, name: str) -> AsyncIterator[list[Document]]:
        """Leaves most of the processor to the process's other work, until somebody asks for the report."""
        start = time.monotonic()
        async for documents in status.documents(name):
            yield documents
            await asyncio.sleep(0 if name in self._awaited else _PAUSE * (time.monotonic() - start))
            start = time.monotonic()

    async def _current(self, status: VersionedStatus, name: str, whole: AsyncIterator[list[Document]]) -> IndexedRows:
        copy = self._copies.get(name)
        bookmark, keys = await status.changes(name, copy.bookmark if copy else None)
        if copy is None or keys is None:
            self._discard(name)
            copy = self._copies[name] = IndexedRows(name)
            await copy.load(whole)
        elif keys:
            await copy.update(keys, status.documents(name, keys))
        copy.bookmark = bookmark
        return copy

    @contextmanager
    def _giving_up(self, name: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:  # most likely a full disk
            log.warning("%s cannot be indexed, so each query reads it through: %s", name, error)
            self._retry_at[name] = time.monotonic() + _SECONDS_AFTER_FAILURE
            self._discard(name)

    @asynccontextmanager
    async def _holding(self, name: str) -> AsyncIterator[None]:
        """The lock is shared between event loops, so neither `asyncio.Lock` nor a blocking wait will do."""
        while not self._locks[name].acquire(blocking=False):
            self._awaited.add(name)
            await asyncio.sleep(0.002)
        self._awaited.discard(name)
        try:
            yield
        finally:
            self._locks[name].release()

    def _discard(self, name: str) -> None:
        if copy := self._copies.pop(name, None):
            copy.close()


class _Indexed:
    def __init__(self, status: VersionedStatus, indexes: Indexes) -> None:
        self._status, self._indexes = status, indexes
        self.get, self.listing = status.get, status.listing
        self.document, self.documents, self.changes = status.document, status.documents, status.changes

    async def select(self, query: Query) -> Page:
        return await self._indexes.select(self._status, query)
