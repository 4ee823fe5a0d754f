"""Editions on a cluster, which are read from the status topics.

Kafka keeps every version of a document for a topic's `min.compaction.lag.ms`. A service sends its progress after the
documents that it covers. So while a progress record is younger than that, the topics still hold its documents.
"""

import time
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from wattfall_core.catalogue import COMMON_REPORTS, collections_of
from wattfall_core.problems import BadInput
from wattfall_runtime.editions import NotKept, day_reached
from wattfall_runtime.kafka.clients import Record, administering, reading
from wattfall_runtime.kafka.cloud_events import document_in
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.parts import IN_OVERFLOW
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import redis_status
from wattfall_runtime.kafka.topics import topic_configs
from wattfall_runtime.ports import PROGRESS, Document, is_current

_LAG = "min.compaction.lag.ms"
_CLOCKS_DIFFER_MS = 900_000  # at most, between a service's machine, the brokers and this one


class KafkaEdition:
    """The documents of each service as of one of its progress records."""

    ends_the_day = None

    def __init__(self, settings: Settings, progress: Mapping[str, tuple[Document, int]]) -> None:
        """`progress` has each service's progress document, and the time of its record in milliseconds."""
        self._settings, self._reached = settings, progress
        self.progress = {name: it.body for name, (it, _) in progress.items() if it.body}

    async def documents(self, collection: str, key: str | None = None) -> dict[str, dict[str, Any]]:
        owned = [it for name, it in self._reached.items() if collection in (*COMMON_REPORTS, *collections_of(name))]
        if key is not None and len(owned) == 1 and (shown := await self._unchanged(collection, key, owned[0][0])):
            return {key: shown.body} if shown.body is not None else {}
        reach, newest, overflown = max(it.version for it, _ in owned), dict[str, Document](), set[str]()
        async for record, it in _versions(self._settings, collection, key):
            if newest.get(it.key, it).version <= it.version <= reach:
                newest[it.key] = it
                (overflown.add if IN_OVERFLOW in record.headers else overflown.discard)(it.key)
        # The overflow topic is not searched, since a document is seldom so large.
        if overflown or not await self._is_uncompacted(collection, since=min(sent for _, sent in owned)):
            raise NotKept(collection)
        return {name: it.body for name, it in newest.items() if it.body is not None}

    async def _unchanged(self, collection: str, key: str, progress: Document) -> Document | None:
        """The document from Redis, if it has not changed since that progress. This spares a scan of its topic."""
        if not self._settings.redis:
            return None
        with suppress(*TRANSIENT_ERRORS):
            async with redis_status(self._settings) as status:
                reached = await status.document(PROGRESS, progress.key)  # first, since it is copied last
                shown = await status.document(collection, key) or Document(collection, key, (0, 0), None)
                if reached and shown.version <= progress.version <= reached.version and await status.is_filled():
                    return shown
        return None

    async def _is_uncompacted(self, collection: str, since: int) -> bool:
        """Whether no record that was written after that time can have replaced an earlier one yet."""
        topic = Topics(self._settings.market).status[collection]
        with suppress(BadInput):  # a reader need not have the right to ask
            async with administering(self._settings) as admin:
                lag = int((await topic_configs(admin, [topic], [_LAG]))[topic].get(_LAG, 0))
            return time.time() * 1000 + _CLOCKS_DIFFER_MS < since + lag
        return False


async def edition_of(settings: Settings, last_day: date) -> KafkaEdition | None:
    """The edition of each service's last progress record that is of no later day."""
    reached: dict[str, tuple[Document, int]] = {}
    async for record, it in _versions(settings, PROGRESS):
        is_of_use = it.body and is_current(it.body) and day_reached(it.body) <= last_day
        if is_of_use and (it.key not in reached or reached[it.key][0].version <= it.version):
            reached[it.key] = it, record.timestamp
    return KafkaEdition(settings, reached) if reached else None


async def _versions(
    settings: Settings, collection: str, key: str | None = None
) -> AsyncIterator[tuple[Record, Document]]:
    """Each version that a status topic holds, of all its documents or of one."""
    wanted = key.encode(errors="replace") if key is not None else None
    async with reading(settings, [Topics(settings.market).status[collection]]) as reader:
        async for records in reader.drain():
            for record in (it for it in records if it.value and wanted in (None, it.key)):
                try:
                    document = document_in(collection, record.value)
                except ValueError:
                    continue  # somebody else wrote it
                yield record, document
