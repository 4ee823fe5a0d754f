"""A store's snapshots, which lie in a folder beside its database."""

from collections.abc import AsyncIterator, Iterable
from pathlib import Path
from typing import Protocol, cast

from wattfall_core.problems import BrokenJournal
from wattfall_core.service import Service
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.resuming import Entries
from wattfall_runtime.snapshot_folder import SnapshotFolder
from wattfall_runtime.snapshots import Header

SNAPSHOTS = "wattfall.snapshots"


class _Seekable(Protocol):
    """What is needed here of `SqliteJournal`, which imports this module."""

    def read(self) -> AsyncIterator[Entry]: ...

    def read_after(self, place: tuple[int, int], its_hash: str) -> AsyncIterator[Entry]: ...

    def has(self, its_hash: str, through_turn: int) -> bool: ...


class StoreSource:
    """A `Source` whose bookmark is the place and the hash of the last entry before it."""

    def __init__(self, journal: _Seekable, store: Path) -> None:
        self._stored, self.folder = journal, SnapshotFolder(store / SNAPSHOTS)

    async def headers(self, service: str) -> Iterable[Header]:
        return self.folder.headers(service)

    async def load(self, header: Header) -> Service | None:
        return self.folder.load(header)

    async def holds(self, header: Header) -> bool:
        if isinstance(header.bookmark, str):  # a cluster's
            return False
        try:
            await self.entries_after(header).aclose()
        except BrokenJournal:  # if the journal is at fault, reading it all says so
            return False
        return all(self._stored.has(it, header.turn) for it in Chain().restored(header.chain).ends)

    def entries_after(self, header: Header | None) -> Entries:
        if not header:
            return cast(Entries, self._stored.read())
        (turn, step), its_hash = header.bookmark
        return cast(Entries, self._stored.read_after((turn, step), its_hash))
