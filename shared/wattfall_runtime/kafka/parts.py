"""Messages that are too large for one Kafka record, whose limit on a managed Kafka may be as low as 1 MiB.

`send` cuts a message into parts that each carry its id, an index and a count, and `Assembler` joins them. `Sender` is
for the public topics, whose consumers know nothing of parts: it compresses, and only then uses the overflow topic.
"""

import asyncio
import gzip
import uuid
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

from aiokafka.producer.message_accumulator import BatchBuilder

from wattfall_runtime.kafka.clients import Record, administering
from wattfall_runtime.kafka.cloud_events import HEADERS, Cause, status_record
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import LEAST_RECORD_BYTES, Settings
from wattfall_runtime.kafka.topics import topic_configs
from wattfall_runtime.ports import Document

PART_BYTES = 512 << 10  # with its headers, well within the least limit that a topic may have


class Message(NamedTuple):
    headers: dict[str, str]
    data: bytes


async def send(
    producer: Any, topic: str, data: bytes, headers: Mapping[str, str], name: str = ""
) -> "asyncio.Future[list[Any]]":
    """Queue the parts. What is returned completes, with their offsets, when all are durable.

    A compacted topic needs a `name`. Each part then replaces that of the last message with the name.
    """
    starts, sent = range(0, len(data), PART_BYTES), []
    own = {**headers, "message": uuid.uuid4().hex, "count": str(len(starts))}
    for index, start in enumerate(starts):
        encoded = [(name, value.encode()) for name, value in (own | {"index": str(index)}).items()]
        key = f"{name}/{index}".encode() if name else None
        sent.append(await producer.send(topic, data[start : start + PART_BYTES], key, partition=0, headers=encoded))
    return asyncio.gather(*sent)


class Assembler:
    """Joins parts into messages. One whose author died half way is never whole, and so never counts."""

    def __init__(self) -> None:
        self.partial: dict[str, dict[int, bytes]] = {}

    def add(self, record: Record) -> Message | None:
        """The message that this record completes, if any.

        Raises ValueError for a record that is no part of a message, or that ends one which can never be whole.
        """
        try:
            headers = {name: value.decode() for name, value in record.headers}
            message, index, count = headers["message"], int(headers["index"]), int(headers["count"])
        except (KeyError, AttributeError, ValueError):
            raise ValueError("it was not written by Wattfall") from None
        if not 0 <= index < count or not record.value:
            raise ValueError("it was not written by Wattfall")
        parts = self.partial.setdefault(message, {})
        parts[index] = record.value
        if index < count - 1:
            return None
        del self.partial[message]
        if len(parts) < count:
            raise ValueError("its first parts are missing; send it again")
        return Message(headers, b"".join(parts[index] for index in sorted(parts)))


Receipt: TypeAlias = asyncio.Future[Any]  # completes when Kafka has the record
IN_OVERFLOW = ("overflow", b"true")  # the header of a record that stands in for a document in the overflow topic
_GZIP = 1  # as Kafka's protocol numbers the codecs
_ENVELOPE_BYTES = 1024  # more than Kafka adds to a record, with our headers


class Sender:
    """A producer that keeps each record within its topic's own limit."""

    def __init__(self, settings: Settings, producer: Any) -> None:
        self._settings, self._producer, self._topics = settings, producer, Topics(settings.market)
        self._configs: dict[str, dict[str, str]] = {}  # asked for only when a record may be too large

    async def send(
        self, topic: str, key: bytes | None, value: bytes | None, headers: Sequence[tuple[str, bytes]] = ()
    ) -> Receipt | None:
        """Queue a record, compressed if only then it fits. None if it cannot fit.

        Kafka's limit is on the compressed size, and every consumer undoes gzip unasked.
        """
        size = len(key or b"") + len(value or b"") + _ENVELOPE_BYTES
        if size <= LEAST_RECORD_BYTES or size <= (most := await self._limit(topic)):
            return cast(Receipt, await self._producer.send(topic, value, key, partition=0, headers=headers))
        # A broker with a codec of its own packs the record again, to a size that cannot be known here.
        if self._configs[topic].get("compression.type", "producer") != "producer":
            return None
        if len(await asyncio.to_thread(gzip.compress, (key or b"") + (value or b""))) * 1.01 + _ENVELOPE_BYTES > most:
            return None
        batch = BatchBuilder(size, _GZIP)
        batch.append(timestamp=None, key=key, value=value, headers=list(headers))
        batch.close()
        return cast(Receipt, await self._producer.send_batch(batch, topic, partition=0))

    async def send_document(self, source: str, document: Document, cause: Cause | None) -> Receipt:
        """Queue a status document. One that cannot fit goes to the overflow topic in parts, where the gateway finds it.

        Its own topic then gets it with no data, so that no older version there passes for it.
        """
        topic, key = self._topics.status[document.collection], document.key.encode()
        if sent := await self.send(topic, key, value := status_record(source, document, cause), HEADERS):
            return sent
        data, name = await asyncio.to_thread(gzip.compress, value, 1), f"{document.collection}/{document.key}"
        whole = await send(self._producer, self._topics.overflow, data, {"collection": document.collection}, name)
        empty = status_record(source, document._replace(body=None), cause)
        placeholder = await self._producer.send(topic, empty, key, partition=0, headers=[*HEADERS, IN_OVERFLOW])
        return asyncio.gather(whole, placeholder)

    async def _limit(self, topic: str) -> int:
        if topic not in self._configs:
            async with administering(self._settings) as admin:
                self._configs |= await topic_configs(admin, [topic])
        stated = int(self._configs[topic].get("max.message.bytes", LEAST_RECORD_BYTES))
        return min(stated, self._settings.kafka_record_bytes)
