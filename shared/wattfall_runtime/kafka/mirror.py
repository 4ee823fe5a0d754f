"""The gateway's job of copying the status topics into Redis, and of filling it again when it has lost documents."""

import asyncio
import gzip
import json
import logging
import time
import uuid
import zlib
from collections.abc import Iterable
from itertools import chain
from typing import Any

from wattfall_core.catalogue import COLLECTIONS
from wattfall_runtime.kafka.clients import Reader, Record, producing, reading
from wattfall_runtime.kafka.cloud_events import document_in
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.names import GATEWAY, Topics
from wattfall_runtime.kafka.parts import IN_OVERFLOW, Assembler, Sender
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import RedisStatus, StatusLost, check_eviction, check_server, redis_status
from wattfall_runtime.kafka.topics import cluster_id
from wattfall_runtime.ports import PROGRESS, Document
from wattfall_runtime.reports.updates import updates_of

log = logging.getLogger(__name__)
_FRESH_SECONDS = 10
_LAYOUT = 3  # of the keys in Redis. One of another layout is filled again
_PAUSE_SECONDS = 0.05  # lets records gather, so that the services that write them keep the processor


async def mirror_status(settings: Settings, health: Health) -> None:
    """Copy documents to Redis whenever this instance is active, until it is cancelled."""
    topics = Topics(settings.market)
    async with redis_status(settings) as status, producing(settings) as producer:
        await check_server(status.redis, settings.market)
        await check_eviction(status.redis)
        sender = Sender(settings, producer)
        while True:
            while not health.is_active:
                health.has_caught_up = health.has_joined
                health.heartbeat()
                await asyncio.sleep(0.1)
            async with reading(settings, [*topics.status.values(), topics.overflow]) as reader:
                try:
                    await _Mirror(topics, reader, sender, status, health).run(await cluster_id(settings))
                finally:
                    health.measure = None


class _Mirror:
    """One spell as the active gateway.

    Its offsets are kept in Redis, so that they are lost together with the documents.
    """

    def __init__(self, topics: Topics, reader: Reader, sender: Sender, status: RedisStatus, health: Health) -> None:
        self._topics, self._reader, self._sender = topics, reader, sender
        self._status, self._health = status, health
        self._collections = {topic: collection for collection, topic in topics.status.items()}
        self._build = self._last_write = ""
        self._has_drained = False  # progress found by one pass is stored by the next
        self._is_filling = False  # live clients are then told only to read afresh, at the end
        self._offsets: dict[str, int] = {}
        self._progress: list[Record] = []
        self._regressed: set[tuple[str, str]] = set()
        self._assembler = Assembler()

    async def run(self, cluster: str) -> None:
        await self._resume(cluster)
        self._health.measure = self._measure
        checked = 0.0
        while self._health.is_active:
            if self._progress or self._regressed or time.monotonic() - checked > 1:
                await self._catch_up()
                checked = time.monotonic()
            await self._store(await self._reader.poll(0.5))
            await asyncio.sleep(_PAUSE_SECONDS)

    async def _measure(self) -> None:
        self._health.lag.set(await self._reader.lag())

    async def _resume(self, cluster: str) -> None:
        """Go on where Redis says, unless it is empty, has lost documents, or was filled from other topics."""
        redis, status, ends = self._status.redis, self._status, await self._reader.ends()
        saved: dict[Any, Any] = await redis.hgetall(status.mirror_key)
        self._build, self._offsets = saved.get(b"build", b"").decode(), json.loads(saved.get(b"offsets", "{}"))
        if lost := await status.losses():
            log.error("Redis has lost documents; is it evicting keys?", extra={"collections": lost})
            self._health.lost_reports.inc()
        origin = f"{cluster} {_LAYOUT} "
        if lost or not self._build.startswith(origin) or any(at > ends.get(it, at) for it, at in self._offsets.items()):
            log.info("filling Redis from the status topics")
            self._build, self._offsets = origin + uuid.uuid4().hex, {}
            async with redis.pipeline() as pipeline:
                pipeline.unlink(status.mirror_key, status.fresh_key, *chain(*map(status.keys_of, COLLECTIONS)))
                pipeline.hset(status.mirror_key, "build", self._build)
                await pipeline.execute()
        self._is_filling = saved.get(b"complete", b"").decode() != self._build
        if not self._is_filling:
            await status.announce(None)  # the last mirror may have stored documents, and died before telling of them
        self._last_write = uuid.uuid4().hex
        # Redis may have lost its last writes in a failover, so its changes are numbered afresh in each spell.
        await redis.hset(status.mirror_key, mapping={"write": self._last_write, "spell": self._last_write})
        self._reader.seek({topic: offset for topic, offset in self._offsets.items() if topic in ends})

    async def _catch_up(self) -> None:
        """Read to the topics' ends, and only then store the progress documents, which vouch for the others."""
        progress, self._progress = self._progress, []
        async for records in self._reader.drain():
            await self._store(records)
        await self._write(progress)
        await self._repair()
        await self._save_place()

    async def _save_place(self) -> None:
        """Save the offsets. Call it only after `_repair`, so that a successor meets again whatever was left undone."""
        if lost := await self._status.losses():
            raise StatusLost(f"Redis has lost documents of {', '.join(lost)}")
        place = {"offsets": json.dumps(self._offsets)} | ({"complete": self._build} if self._has_drained else {})
        await self._status.save_place(place, self._last_write, fresh_for=_FRESH_SECONDS)
        if self._is_filling and self._has_drained:
            await self._status.announce(None)
            self._is_filling = False
        self._health.has_caught_up |= self._has_drained
        self._has_drained = True

    async def _store(self, records: list[Record]) -> None:
        self._health.heartbeat()
        self._progress += (it for it in records if self._collections.get(it.topic) == PROGRESS)
        if others := [it for it in records if self._collections.get(it.topic) != PROGRESS]:
            await self._write(others)

    async def _write(self, records: Iterable[Record]) -> None:
        """Store and announce the records' documents, and note each key whose last record is an older version."""
        documents: list[Document] = []
        placeholders: list[Document] = []
        for record in records:
            if record.topic == self._topics.overflow:
                documents += self._assembled(record)
                continue
            self._offsets[record.topic] = record.offset + 1
            try:
                document = document_in(self._collections[record.topic], record.value)
                (placeholders if IN_OVERFLOW in record.headers else documents).append(document)
            except ValueError as error:
                log.warning("passed over %s offset %d: %s", record.topic, record.offset, error)
                self._regressed.add((self._collections[record.topic], (record.key or b"").decode(errors="replace")))
        updates = [None] * len(documents) if self._is_filling else await updates_of(documents, self._status)
        last_write, self._last_write = self._last_write, uuid.uuid4().hex
        older = set(map(id, await self._status.mirror(documents, last_write, self._last_write)))
        if news := [update for it, update in zip(documents, updates, strict=True) if update and id(it) not in older]:
            await self._status.announce(news)
        for document in documents:
            if id(document) in older:
                self._regressed.add((document.collection, document.key))
            else:
                self._regressed.discard((document.collection, document.key))
        for it in placeholders:
            if (stored := await self._status.document(it.collection, it.key)) and stored.version > it.version:
                self._regressed.add((it.collection, it.key))
        await self._status.compact()

    def _assembled(self, record: Record) -> list[Document]:
        """The document that a record of the overflow topic completes, if any."""
        try:
            if not (message := self._assembler.add(record)) or message.headers.get("collection") not in COLLECTIONS:
                return []
            self._health.overflows.inc()
            return [document_in(message.headers["collection"], gzip.decompress(message.data))]
        except (ValueError, OSError, EOFError, zlib.error) as error:
            # As when compaction has left the last parts of a longer, older version.
            log.info("passed over %s offset %d: %s", record.topic, record.offset, error)
            return []
        finally:
            if not self._assembler.partial:  # a successor must not start in the middle of a document
                self._offsets[record.topic] = record.offset + 1

    async def _repair(self) -> None:
        """Send the newer document again wherever a stalled twin wrote an old one last, which compaction would keep."""
        source, regressed, self._regressed = f"/wattfall/{self._topics.market}/{GATEWAY}", self._regressed, set()
        for collection, key in sorted(regressed):
            if document := await self._status.document(collection, key):
                await (await self._sender.send_document(source, document, None))
                self._health.repairs.inc()
