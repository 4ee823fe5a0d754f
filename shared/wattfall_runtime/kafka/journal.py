"""The journal as one Kafka partition."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from datetime import date
from typing import TYPE_CHECKING, Any

from wattfall_runtime.editions import Edition
from wattfall_runtime.entry import Entry
from wattfall_runtime.kafka import batches, parts
from wattfall_runtime.kafka.clients import producing, reading
from wattfall_runtime.kafka.editions import edition_of
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.tail import Tail
from wattfall_runtime.kafka.topics import confirmed

if TYPE_CHECKING:
    from wattfall_runtime.kafka.snapshots import ClusterSource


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
        from wattfall_runtime.kafka.snapshots import ClusterSource  # slow to import, and most commands need none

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
