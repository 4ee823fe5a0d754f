"""The journal as one Kafka partition."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager
from copy import copy, deepcopy
from datetime import date
from typing import TYPE_CHECKING, Any

from wattfall_runtime.editions import Edition
from wattfall_runtime.entry import Entry, Stamp
from wattfall_runtime.kafka import batches, parts
from wattfall_runtime.kafka.clients import Reader, Record, producing, reading
from wattfall_runtime.kafka.editions import edition_of
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.topics import confirmed
from wattfall_runtime.slimming import Slimmed, unpack_slimmed

if TYPE_CHECKING:
    from wattfall_runtime.kafka.snapshots import ClusterSource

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
        return self._entries(await self.reader.poll(seconds))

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


class KafkaJournal:
    """A `Journal` on one partition. It takes any entry: `Chain` decides, for every reader alike, which ones stand."""

    def __init__(self, settings: Settings, producer: Any, waits_for_replicas: bool = False) -> None:
        self._settings, self._producer, self._topic = settings, producer, Topics(settings.market).journal
        self._waits_for_replicas = waits_for_replicas

    async def append(self, entries: Sequence[Entry], run: str = "", restore: str = "") -> None:
        """Return once Kafka has the entries. `run` and `restore` go in their headers, outside their hashes."""
        sent = []
        for entry in entries:
            headers = _headers(entry, run) | ({"restore": restore} if restore else {})
            sent.append(await parts.send(self._producer, self._topic, entry.packed(), headers))
        await self._stored(asyncio.gather(*sent))

    async def append_together(self, entries: Sequence[Entry], run: str = "") -> None:
        """Append entries of one lane as one message, so that the journal gets all or none, with no other between."""
        if len(entries) == 1:
            await self.append(entries, run)
            return
        data, its_hash = batches.pack(entries)
        headers = _headers(entries[-1], run) | {"hash": its_hash, "batch": str(len(entries))}
        await self._stored(await parts.send(self._producer, self._topic, data, headers))

    async def _stored(self, written: "asyncio.Future[Any]") -> None:
        await (written if self._waits_for_replicas else confirmed(self._settings, self._topic, written))

    def source(self) -> "ClusterSource":
        """This journal with the services' snapshots."""
        from wattfall_runtime.kafka.snapshots import ClusterSource  # which imports this module

        return ClusterSource(self._settings)

    async def read(self) -> AsyncIterator[Entry]:
        async with self.tail() as tail:
            async for entry in tail.drain():
                yield entry

    async def edition(self, last_day: date) -> Edition | None:
        return await edition_of(self._settings, last_day)

    @asynccontextmanager
    async def tail(self, with_followers: bool = True) -> AsyncIterator[Tail]:
        async with reading(self._settings, [self._topic]) as reader:
            yield Tail(reader, with_followers)


def _headers(entry: Entry, run: str) -> dict[str, str]:
    headers = {"hash": entry.hash, "lane": "follower" if entry.follows else "lead", **entry.stamp._asdict()}
    return headers | {"run": run} if run else headers


@asynccontextmanager
async def kafka_journal(settings: Settings, waits_for_replicas: bool = False) -> AsyncIterator[KafkaJournal]:
    """The market's journal. With too few in-sync replicas, a service's write waits and a command's fails."""
    async with producing(settings) as producer:
        yield KafkaJournal(settings, producer, waits_for_replicas)
