"""Kafka producers, consumers and admin clients, each set up in one way and closed with its context."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from typing import Any, TypeAlias

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from wattfall_runtime.kafka.settings import Settings

Record: TypeAlias = ConsumerRecord
_REQUEST_TIMEOUT_MS = 20_000
_MOST_RECORDS = 2000


@asynccontextmanager
async def _started(client: Any) -> AsyncIterator[Any]:
    try:
        await client.start()
        yield client
    finally:
        # With its broker gone, a client may never finish stopping, or raise a cancellation that is not the caller's.
        stopping = asyncio.create_task(client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())
        await asyncio.wait([stopping], timeout=3)
        if not stopping.done() and isinstance(client, AIOKafkaProducer):
            # It would go on trying, and deliver a write long after its caller was told that it had failed.
            client._sender.sender_task.cancel()
            await asyncio.wait([stopping], timeout=1)
        stopping.cancel()


def producing(settings: Settings) -> Any:
    """A context with an idempotent producer that waits for all in-sync replicas."""
    options = {"acks": "all", "enable_idempotence": True, "max_request_size": settings.kafka_record_bytes}
    options |= {"max_batch_size": 1 << 19, "request_timeout_ms": _REQUEST_TIMEOUT_MS}
    return _started(AIOKafkaProducer(**settings.client_options(), **options))


def administering(settings: Settings) -> Any:
    """A context with an admin client."""
    return _started(AIOKafkaAdminClient(**settings.client_options(), request_timeout_ms=_REQUEST_TIMEOUT_MS))


class Reader:
    """Reads single-partition topics by assignment, and never sees an aborted transaction's records."""

    def __init__(self, consumer: AIOKafkaConsumer, probe: AIOKafkaConsumer, topics: Iterable[str]) -> None:
        self._consumer, self._probe = consumer, probe
        self._partitions = [TopicPartition(topic, 0) for topic in topics]
        self._kept: list[Record] = []  # that only `peek` has given
        consumer.assign(self._partitions)

    async def poll(self, seconds: float, most: int = _MOST_RECORDS) -> list[Record]:
        if not self._kept:
            return await self._fetch(seconds, most)
        records, self._kept = self._kept[:most], self._kept[most:]
        return records

    async def peek(self, seconds: float, after: int) -> list[Record]:
        """The records that follow the first `after` of those that `poll` has yet to give. It will still give them."""
        if len(self._kept) <= after:
            self._kept += await self._fetch(seconds, _MOST_RECORDS)
        return self._kept[after:]

    async def _fetch(self, seconds: float, most: int) -> list[Record]:
        batches = await self._consumer.getmany(timeout_ms=int(seconds * 1000), max_records=most)
        return [record for batch in batches.values() for record in batch]

    async def rest(self, seconds: float) -> None:
        """Sleep, without fetching ahead meanwhile."""
        self._consumer.pause(*self._partitions)
        await asyncio.sleep(seconds)
        self._consumer.resume(*self._partitions)

    async def ends(self) -> dict[str, int]:
        """Each topic's end offset.

        It has its own connection, since the broker answers nothing behind a waiting fetch.
        """
        return {it.topic: end for it, end in (await self._probe.end_offsets(self._partitions)).items()}

    async def positions(self) -> dict[str, int]:
        fetched = {it.topic: await self._consumer.position(it) for it in self._partitions}
        return fetched | {it.topic: it.offset for it in reversed(self._kept)}

    async def has_reached(self, ends: Mapping[str, int]) -> bool:
        return all(position >= ends[topic] for topic, position in (await self.positions()).items())

    async def drain(self) -> AsyncIterator[list[Record]]:
        """Read in batches everything that was written before this call, and perhaps more."""
        ends = await self.ends()
        while not await self.has_reached(ends):
            yield await self.poll(0.05)

    async def lag(self) -> int:
        ends = await self.ends()
        return sum(max(0, ends[topic] - position) for topic, position in (await self.positions()).items())

    def seek(self, offsets: Mapping[str, int]) -> None:
        self._kept = [it for it in self._kept if it.topic not in offsets]
        for topic, offset in offsets.items():
            self._consumer.seek(TopicPartition(topic, 0), offset)

    async def commit(self, offsets: Mapping[str, int]) -> None:
        await self._consumer.commit({TopicPartition(topic, 0): offset for topic, offset in offsets.items()})

    async def committed(self, topic: str) -> int:
        """The group's offset as the broker now has it, or 0."""
        return await self._consumer.committed(TopicPartition(topic, 0)) or 0


@asynccontextmanager
async def reading(settings: Settings, topics: Iterable[str], group: str | None = None) -> AsyncIterator[Reader]:
    """A context with a reader at the start of each topic, or where `group` has committed."""
    options = settings.client_options() | {
        "isolation_level": "read_committed",
        "auto_offset_reset": "earliest",
        "enable_auto_commit": False,
        "max_partition_fetch_bytes": 4 << 20,
        "request_timeout_ms": _REQUEST_TIMEOUT_MS,
    }
    async with (
        _started(AIOKafkaConsumer(group_id=group, **options)) as consumer,
        _started(AIOKafkaConsumer(**options)) as probe,
    ):
        yield Reader(consumer, probe, topics)
