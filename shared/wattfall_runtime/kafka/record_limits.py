"""Sends records of any size within each topic's limit, which on a managed Kafka may be as low as 1 MiB."""

import asyncio
import gzip
from collections.abc import Sequence
from typing import Any, TypeAlias, cast

from aiokafka.producer.message_accumulator import BatchBuilder

from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.clients import administering
from wattfall_runtime.kafka.cloud_events import HEADERS, Cause, status_record
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import LEAST_RECORD_BYTES, Settings
from wattfall_runtime.kafka.topics import topic_configs
from wattfall_runtime.ports import Document

Receipt: TypeAlias = asyncio.Future[Any]  # completes when Kafka has the record
IN_OVERFLOW = ("overflow", b"true")  # the header of a record that stands in for a document in the overflow topic
_GZIP = 1  # as Kafka's protocol numbers the codecs
_ENVELOPE_BYTES = 1024  # more than Kafka adds to a record, with our headers


class Sender:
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
        """One that cannot fit goes to the overflow topic in parts, where the gateway finds it.

        Its own topic then gets it with no data, so that no older version there passes for it.
        """
        topic, key = self._topics.status[document.collection], document.key.encode()
        if sent := await self.send(topic, key, value := status_record(source, document, cause), HEADERS):
            return sent
        data, name = await asyncio.to_thread(gzip.compress, value, 1), f"{document.collection}/{document.key}"
        whole = await parts.send(self._producer, self._topics.overflow, data, {"collection": document.collection}, name)
        empty = status_record(source, document._replace(body=None), cause)
        stand_in = await self._producer.send(topic, empty, key, partition=0, headers=[*HEADERS, IN_OVERFLOW])
        return asyncio.gather(whole, stand_in)

    async def _limit(self, topic: str) -> int:
        if topic not in self._configs:
            async with administering(self._settings) as admin:
                self._configs |= await topic_configs(admin, [topic])
        stated = int(self._configs[topic].get("max.message.bytes", LEAST_RECORD_BYTES))
        return min(stated, self._settings.kafka_record_bytes)
