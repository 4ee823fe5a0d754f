"""Sends a service's events and status documents, after their entries are accepted and at least once."""

import asyncio
import logging
import time
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

from wattfall_core.state import Render
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.kafka.clients import Reader
from wattfall_runtime.kafka.cloud_events import HEADERS, Cause, cause_of, document_in, event_records
from wattfall_runtime.kafka.delegation import Delegation
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.parts import Receipt, Sender
from wattfall_runtime.kafka.provisional import Provisional
from wattfall_runtime.lanes import AHEAD
from wattfall_runtime.ports import PROGRESS, Document, is_current
from wattfall_runtime.tracing.ids import TurnTrace
from wattfall_runtime.worker import Worker

log = logging.getLogger(__name__)
SLICE_SECONDS = 0.004
_SLICES_AHEAD = 6  # make one of the forecast's, for which no short-pay waits. Each costs a request to Kafka
_REST = 8  # after publishing, a busy service works this many times as long before it does so again
_BURST_SECONDS = 2.0  # of rest that a lull can save up
_PROGRESS_SECONDS = 2.0
_MOST_UNCONFIRMED = 10_000
_LULL_SECONDS = 0.1
_GIVE_WAY_SECONDS = 0.025  # after a lull, so that a turn reaches credit's status first


class Published(NamedTuple):
    """How far a service has published. Documents of an older layout do not count, so they are all sent again."""

    events: tuple[int, int]
    documents: tuple[int, int]


async def published_by(name: str, progress: Reader) -> Published:
    """How far a service has published, by the progress records that have come since the reader was last drained."""
    events = documents = (0, 0)
    async for records in progress.drain():
        for record in (it for it in records if it.key == name.encode()):
            with suppress(ValueError):
                shown = document_in(PROGRESS, record.value)
                events = max(events, shown.version)
                if is_current(shown.body or {}):
                    documents = max(documents, shown.version)
    return Published(events, documents)


class Publisher:
    """Sends one service's public events and changed documents, and then its progress document."""

    def __init__(self, worker: Worker, topics: Topics, sender: Sender, progress: Reader, health: Health) -> None:
        self._worker, self._topics, self._sender, self._progress = worker, topics, sender, progress
        self._name, self._health = worker.service.name, health
        self._source = f"/wattfall/{topics.market}/{self._name}"
        self.announced = (0, 0)  # how far the events are known to be out, which after an upgrade is past the documents
        self._cause: Cause | None = None
        self._entries: deque[tuple[Entry, Cause]] = deque()
        self._unsent: dict[tuple[str, str], Render] = {}  # the next to go is last
        self._awaiting_details: dict[tuple[str, str], Render] = {}
        self._sent: list[asyncio.Future[Any]] = []
        self._rested_at = self._progress_at = self._noted_at = self._gives_way_until = 0.0
        self._has_given_way = False
        self.provisional: Provisional | None = None
        self.delegation: Delegation | None = None

    def look_ahead(self, chain: Chain) -> None:
        """From now on publish provisional documents, if the service has any. The worker must have caught up."""
        try:
            preview = self._worker.service.preview()
        except Exception:
            log.exception("going on without provisional documents")
            return
        self.provisional = Provisional(self._worker, chain, preview, self._send_document) if preview else None

    def note(self, entry: Entry, trace: TurnTrace | None) -> None:
        """Queue the public events of an entry that the worker has read, if it is the service's own and not yet out."""
        if entry.plan:
            self._cause = cause_of(entry, self._worker.service.market.now, trace)
            if (now := time.monotonic()) - self._noted_at > _LULL_SECONDS and not self._worker.follows:
                self._gives_way_until = now + _GIVE_WAY_SECONDS
            self._noted_at = now
        if self.provisional and entry.follows and entry.place.author == self._name:
            self.provisional.answered(entry.place.turn)
        is_own = entry.place.author == self._name and not entry.is_empty
        if is_own and self._cause and entry.place.position > max(self._worker.published, self.announced):
            self._entries.append((entry, self._cause))

    async def learn_progress(self) -> None:
        """Skip what another instance, or this one before a restart, has already published."""
        self._worker.mark_published((await published_by(self._name, self._progress)).documents)
        if self._worker.position <= self._worker.published:
            self._unsent.clear()
            self._awaiting_details.clear()
        while self._entries and self._entries[0][0].place.position <= self._worker.published:
            self._entries.popleft()

    @property
    def has_more(self) -> bool:
        """Whether documents were left over from the last slice, and the next may go."""
        if self.provisional and self.provisional.has_more:
            return True
        has_rested = time.monotonic() >= max(self._rested_at, self._gives_way_until)
        return has_rested and (bool(self._unsent) or self._has_given_way)

    def longest_wait(self, seconds: float) -> float:
        """At most so many seconds, and no longer than until what has given way may go."""
        left = self._gives_way_until - time.monotonic()
        return min(seconds, left + 0.001) if self._has_given_way and left > 0 else seconds

    async def publish(self, idle: bool) -> None:
        """Send the queued events and one slice of the documents, so that the next turn waits only for that.

        In a replay it rests between slices, and a document that changes in many turns is sent for few of them.
        """
        start, worker = time.monotonic(), self._worker
        self._has_given_way = not idle and start < self._gives_way_until
        if self._has_given_way or worker.position <= worker.published or not (idle or start >= self._rested_at):
            return
        await self._send_slice()
        while self._entries:
            for key, value in event_records(self._source, *self._entries.popleft()):
                await self._send_event(key, value)
        spent = time.monotonic() - start
        self._rested_at = 0 if idle else max(self._rested_at, start - _BURST_SECONDS) + _REST * spent
        lacks_details = self._awaiting_details or (self.delegation and self.delegation.lacks_details)
        is_done = not (self._unsent or lacks_details) and (idle or start >= self._progress_at)
        if is_done or len(self._sent) > _MOST_UNCONFIRMED:
            sent, self._sent = self._sent, []
            await asyncio.gather(*sent)
        if is_done and not (self.provisional and self.provisional.holds_up_progress):
            await self._send_document(worker.progress(), self._cause)
            await self._sent.pop()
            self._progress_at = time.monotonic() + _PROGRESS_SECONDS

    async def publish_all(self) -> None:
        """Send slice after slice, until none is left."""
        await self.publish(idle=True)
        while self._unsent and self._worker.position > self._worker.published:
            self._health.heartbeat()
            await asyncio.sleep(0)  # Kafka's clients must not fall silent meanwhile
            await self.publish(idle=True)

    async def _send_slice(self) -> None:
        """Send documents for a few milliseconds, newest change first.

        The first, such as an exposure, leaves by itself.
        """
        for name in [it for it in self._awaiting_details if not self._must_await_details(it)]:
            self._unsent.setdefault(name, self._awaiting_details.pop(name))
        fresh = self._worker.take_changes()
        for name in reversed(fresh):
            self._unsent.pop(name, None)
            self._unsent[name] = fresh[name]
        if fresh and (first := await self._send_next()):
            await first
        end = time.monotonic() + SLICE_SECONDS * (_SLICES_AHEAD if self._name == AHEAD else 1)
        while self._unsent:
            await self._send_next()
            if time.monotonic() > end:
                return

    def _must_await_details(self, name: tuple[str, str]) -> bool:
        return bool(self.delegation and self.delegation.withholds(name))

    async def _send_next(self) -> Receipt | None:
        name, render = self._unsent.popitem()
        if self._must_await_details(name):
            self._awaiting_details[name] = render
            return None
        if self.provisional and self.provisional.withholds(name):
            return None
        return await self._send_document(Document(*name, self._worker.position, render()), self._cause)

    async def _send_document(self, document: Document, cause: Cause | None) -> Receipt:
        self._sent.append(receipt := await self._sender.send_document(self._source, document, cause))
        return receipt

    async def _send_event(self, key: bytes, value: bytes) -> None:
        """Send an event, or log and count it if it is too large. Kafka would refuse it after every rebuild."""
        if sent := await self._sender.send(topic := self._topics.events[self._name], key, value, HEADERS):
            self._sent.append(sent)
        else:
            log.error("left out a record", extra={"topic": topic, "key": key.decode(), "bytes": len(value)})
            self._health.oversized.inc()
