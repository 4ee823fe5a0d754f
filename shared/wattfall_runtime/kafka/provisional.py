"""Publishes a follower's provisional documents while it is behind the lead lane, and makes sure that final ones follow.

A provisional document has the version of the last answer in the turn that changed it. The follower's own answer to that
turn comes later, so its final document has a higher version, and those of earlier turns have lower ones. Which
documents a turn changes does not depend on timing, so a standby knows all that the active instance may have sent.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import NamedTuple

from wattfall_core.events.turns import TurnOpened
from wattfall_core.preview import DocumentName, Preview
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.kafka.cloud_events import Cause, cause_of
from wattfall_runtime.kafka.parts import Receipt
from wattfall_runtime.kafka.tail import Tail
from wattfall_runtime.ports import Document
from wattfall_runtime.tracing import spans
from wattfall_runtime.worker import Worker

log = logging.getLogger(__name__)
_SLICE_SECONDS = 0.002
_GLANCE_SECONDS, _POLL_SECONDS = 0.001, 0.1
_REST = 32  # in a replay, the service works this many times as long as it spends on documents that are not urgent
_BURST_SECONDS = 4.0  # of rest that a lull can save up

Send = Callable[[Document, Cause], Awaitable[Receipt]]


class _Change(NamedTuple):
    version: tuple[int, int]
    cause: Cause


class Provisional:
    """Follows the lead lane with the service's `Preview`, and holds back the final documents that it has overtaken."""

    def __init__(self, worker: Worker, chain: Chain, preview: Preview, send: Send) -> None:
        """`preview` was made just now, from a worker that has read all that `chain` has given."""
        self._worker, self._preview, self._send = worker, preview, send
        self._lead, self._spans = chain.lead_lane(), spans()
        self._ahead: dict[DocumentName, _Change] = {}  # changed by a turn that the service has yet to answer
        self._urgent: dict[DocumentName, None] = {}  # those of them that are not sent yet, in order
        self._unsent: dict[DocumentName, None] = {}
        self._withheld: set[DocumentName] = set()  # those whose final document of an earlier turn was not sent
        self._rested_at, self._has_failed = 0.0, False

        name, place = worker.service.name, chain.next_place
        has_to_answer = (chain.awaits_follower and place.author == name) or name in worker.service.outages.excused
        # A predecessor may have left any document provisional, so all go out again once these turns are answered.
        self._inherited_through = 0
        if has_to_answer or chain.backlog:
            self._inherited_through = self._lead.position[0]
        elif worker.position > worker.published:
            preview.show_final(preview.names())
        self._read(chain.backlog)

    def offer(self, entry: Entry) -> None:
        """Take the journal's next entry, before the worker does. One that was offered before is passed over."""
        self._read(self._lead.offer(entry))

    def _read(self, entries: list[Entry]) -> None:
        """Apply the entries of whole turns."""
        starts = [number for number, it in enumerate(entries) if it.plan]
        for start, end in zip(starts, [*starts[1:], len(entries)], strict=False):
            if not self._has_failed:
                with self._guard():
                    self._read_turn(entries[start:end])

    def _read_turn(self, turn: list[Entry]) -> None:
        preview, opening = self._preview, turn[0]
        names = [it for entry in turn for event in entry.events(preview.consumes) for it in preview.apply(event)]
        if not names:
            return
        trace = self._spans.trace_of(opening) if self._spans else None
        change = _Change(turn[-1].place.position, cause_of(opening, next(opening.each(TurnOpened)).time, trace))
        for name in dict.fromkeys(names):
            self._ahead[name] = change
            (self._urgent if preview.is_urgent(name) else self._unsent)[name] = None

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """A fault in the preview ends provisional documents until the next start, and stops nothing else."""
        try:
            yield
        except Exception:
            log.exception("going on without provisional documents")
            self._has_failed = True
            self._urgent.clear()
            self._unsent.clear()

    def answered(self, turn: int) -> None:
        """The worker has read its own answer to this turn, so the documents up to there can be final."""
        if 0 < self._inherited_through <= turn:
            self._inherited_through = 0
            self._preview.show_final(self._preview.names())
        due = [name for name, it in self._ahead.items() if it.version[0] <= turn]
        for name in due:
            del self._ahead[name]
            self._urgent.pop(name, None)
            self._unsent.pop(name, None)
            self._withheld.discard(name)
        self._preview.show_final(due)

    def withholds(self, name: DocumentName) -> bool:
        """Whether to leave out a final document, since a later turn has overtaken it. It is then shown again."""
        if name in self._ahead:
            self._withheld.add(name)
        return name in self._ahead

    @property
    def holds_up_progress(self) -> bool:
        """Whether a progress document at the worker's position would vouch for a document that is not final."""
        reached = (it.version <= self._worker.position for it in self._ahead.values())
        return bool(self._inherited_through or self._withheld or any(reached))

    @property
    def has_more(self) -> bool:
        return bool(self._urgent) or (bool(self._unsent) and time.monotonic() >= self._rested_at)

    async def publish(self) -> None:
        """Send the urgent documents, and a slice of the others."""
        if not self.has_more:
            return
        start, has_urgent, receipt = time.monotonic(), bool(self._urgent), None
        while self._urgent:
            receipt = await self._send_first(self._urgent) or receipt
        if start < self._rested_at:
            return
        while self._unsent and not has_urgent and time.monotonic() < start + _SLICE_SECONDS:
            receipt = await self._send_first(self._unsent) or receipt
        if receipt:
            await asyncio.shield(receipt)  # the producer sends nothing while an answer holds the event loop
        self._rested_at = max(self._rested_at, start - _BURST_SECONDS) + _REST * (time.monotonic() - start)

    async def _send_first(self, names: dict[DocumentName, None]) -> Receipt | None:
        name, body = next(iter(names)), None
        self._urgent.pop(name, None)
        self._unsent.pop(name, None)
        version, cause = self._ahead[name]
        with self._guard():
            body = self._preview.render(name)
        return await self._send(Document(*name, version, body), cause) if body else None


@asynccontextmanager
async def reading_ahead(provisional: Provisional | None, tail: Tail) -> AsyncIterator[None]:
    """While the service waits in this context, go on publishing from what comes. The tail gives all of it again."""

    async def follow(provisional: Provisional) -> None:
        poll = tail.peeking()
        while True:
            for entry in await poll(_GLANCE_SECONDS if provisional.has_more else _POLL_SECONDS):
                provisional.offer(entry)
            await provisional.publish()

    if not provisional:
        yield
        return
    following = asyncio.create_task(follow(provisional))
    try:
        yield
    finally:
        following.cancel()
        await asyncio.wait([following])
    if not following.cancelled():
        following.result()
