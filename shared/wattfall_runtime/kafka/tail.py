"""Reading the journal's topic."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from copy import copy, deepcopy

from wattfall_runtime.entry import Entry, Stamp
from wattfall_runtime.kafka import batches, parts
from wattfall_runtime.kafka.clients import Reader, Record
from wattfall_runtime.slimming import Slimmed, unpack_slimmed

log = logging.getLogger(__name__)
# The last record's offset and headers, which name its entry's hash and that very write; the parts so far of others;
# and the latest run.
Bookmark = tuple[int, dict[str, bytes], dict[str, dict[int, bytes]], str]


class Tail:
    """Follows the journal topic, and joins its records into entries."""

    def __init__(self, reader: Reader, with_followers: bool) -> None:
        self.reader, self._with_followers = reader, with_followers
        self._assembler = parts.Assembler()
        self._last: Record | None = None
        self.polled_bytes = 0  # that the last `poll` brought
        self.latest_run = ""  # the furthest of the feed's messages that intake has opened a turn for
        self.slimmed: Slimmed | None = None  # if set, large entries come with only what it keeps of each line
        self.restore = ""  # the mark of the latest import among the entries that this tail has read

    @property
    def bookmark(self) -> Bookmark | None:
        """Where the tail is, for a snapshot to keep."""
        if self._last and "hash" in (headers := dict(self._last.headers)):
            return self._last.offset, headers, self._assembler.partial, self.latest_run
        return None

    async def go_to(self, bookmark: Bookmark) -> bool:
        """Move a fresh tail to a snapshot's bookmark.

        False, and it stays at the start, if that is of another journal.
        """
        offset, headers, partial, run = bookmark
        [(topic, end)] = (await self.reader.ends()).items()
        if offset >= end:
            return False
        self.reader.seek({topic: offset})
        while not (records := await self.reader.poll(1, most=1)):
            if await self.reader.has_reached({topic: end}):
                break
        if records and (records[0].offset, dict(records[0].headers)) == (offset, headers):
            self._last, self._assembler.partial, self.latest_run = records[0], partial, run
            return True
        self.reader.seek({topic: 0})
        return False

    async def poll(self, seconds: float) -> Iterator[Entry]:
        """The entries that come within that time. Each is unpacked only as it is taken."""
        records = await self.reader.poll(seconds)
        self.polled_bytes = sum(len(it.value or b"") for it in records)
        return self._entries(records)

    def peeking(self) -> Callable[[float], Awaitable[Iterator[Entry]]]:
        """A `poll` of the lead lane that leaves this tail where it is. Drop it before this one is polled again."""
        ahead, seen = copy(self), 0
        ahead._assembler, ahead._with_followers = deepcopy(self._assembler), False

        async def poll(seconds: float) -> Iterator[Entry]:
            nonlocal seen
            seen += len(records := await self.reader.peek(seconds, after=seen))
            return ahead._entries(records)

        return poll

    async def drain(self) -> AsyncIterator[Entry]:
        async for records in self.reader.drain():
            for entry in self._entries(records):
                yield entry

    def _entries(self, records: Iterable[Record]) -> Iterator[Entry]:
        for record in records:
            self._last = record
            if not self._with_followers and ("lane", b"follower") in record.headers:
                continue
            try:
                message = self._assembler.add(record)
            except ValueError as error:
                log.warning("passed over journal offset %d: %s", record.offset, error)
                continue
            if message:
                self.latest_run = max(self.latest_run, message.headers.get("run", ""))
                self.restore = message.headers.get("restore", self.restore)
                entries = entries_in(message, record.offset, self.slimmed)
                del message  # which may be huge, and would be held while the entries are worked on
                yield from entries


def entries_in(message: parts.Message, offset: int, slimmed: Slimmed | None = None) -> list[Entry]:
    stored_hash, *stamp = (message.headers.get(name, "") for name in ("hash", *Stamp._fields))
    if "batch" in message.headers:
        return batches.unpack(message.data, stored_hash, f"the batch at offset {offset}")
    if slimmed:
        return [unpack_slimmed(message.data, stored_hash, Stamp(*stamp), f"the entry at offset {offset}", slimmed)]
    return [Entry.unpack(message.data, stored_hash, Stamp(*stamp), f"the entry at offset {offset}")]
