"""One instance of a service: it follows the journal, and while it is active, fills the service's places."""

import time
from collections.abc import Iterable
from functools import partial

from wattfall_core.events.turns import JobDue
from wattfall_core.problems import BrokenJournal, Fenced
from wattfall_core.timetable import clears_auctions
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.entry import Entry, Plan
from wattfall_runtime.failures import excusal
from wattfall_runtime.kafka.absences import Absences
from wattfall_runtime.kafka.apart import apart
from wattfall_runtime.kafka.journal import KafkaJournal, Tail
from wattfall_runtime.kafka.publisher import Publisher
from wattfall_runtime.kafka.vitals import Vitals
from wattfall_runtime.snapshots import Snapshot, SnapshotFile
from wattfall_runtime.tracing import spans
from wattfall_runtime.tracing.ids import TurnTrace
from wattfall_runtime.worker import Worker

QUIET_SECONDS = 0.1
_LULL_SECONDS = 0.5
_GLANCE_SECONDS = 0.001  # between slices of documents
_YIELD_SECONDS = 0.025
_STANDBY_SECONDS = 2.0  # between a standby's looks at what the active instance has published


class Replica:
    def __init__(
        self, worker: Worker, chain: Chain, journal: KafkaJournal, tail: Tail, publisher: Publisher, vitals: Vitals
    ) -> None:
        self.worker, self.chain = worker, chain
        self.snapshots: SnapshotFile | None = None
        self.absences: Absences | None = None
        self._journal, self._tail, self._publisher, self._vitals = journal, tail, publisher, vitals
        self._written: Entry | None = None  # and not yet read back
        self._is_publishing = self._has_unpublished_entry = False
        self._spans, self._began = spans(), 0
        self._trace: TurnTrace | None = None
        self._moved_at = self._looked_at = time.monotonic()

    @property
    def has_the_floor(self) -> bool:
        """Whether the first empty place is this instance's to fill."""
        return self._is_publishing and self.chain.next_place.author == self.worker.service.name

    @property
    def has_more_to_publish(self) -> bool:
        return self._may_publish and self._publisher.has_more

    @property
    def _may_publish(self) -> bool:
        """Not while the service holds part of a turn that can still fail."""
        return self._is_publishing and self.worker.position <= self.chain.position

    @property
    def latest_run(self) -> str:
        return self._tail.latest_run

    async def catch_up(self) -> None:
        await self._publisher.learn_progress()
        async for entry in self._tail.drain():
            await self._accept([entry])
        if self.worker.published > self.chain.reach:
            raise BrokenJournal(
                f"it ends at turn {self.chain.reach[0]}, but status reaches turn {self.worker.published[0]}"
            )
        self._vitals.has_caught_up = True

    async def answer_turns(self) -> None:
        while True:
            await self.read(QUIET_SECONDS)
            while self.has_the_floor:
                began = time.time_ns()
                with self._vitals.answers.time():
                    entry = await self._answer()
                await self.write(entry, began)

    async def _answer(self) -> Entry:
        answer = partial(self.worker.answer, self.chain)
        if self.chain.awaits_follower or not clears_auctions(self.chain.opening.each(JobDue)):
            return answer()
        with self._vitals.clearing():
            return await apart(answer)

    async def write(self, entry: Entry, began: int = 0, run: str = "") -> None:
        """Returns once the entry stands. Raises Fenced if another does."""
        self._written, self._began = entry, began or time.time_ns()
        await self._journal.append([entry], run)
        self._vitals.entries.inc()
        while self._written:
            await self._accept(await self._tail.poll(QUIET_SECONDS))

    async def read(self, seconds: float) -> None:
        """Apply what comes within that time, and publish what has changed."""
        await self._accept(await self._tail.poll(_GLANCE_SECONDS if self.has_more_to_publish else seconds))
        now, vitals = time.monotonic(), self._vitals
        if vitals.is_active and not self._is_publishing:
            await self.catch_up()
        elif not vitals.is_active and now - self._looked_at > _STANDBY_SECONDS:
            await self._publisher.learn_progress()
            self._looked_at = now
        self._is_publishing = vitals.is_active
        is_quiet, has_more = now - self._moved_at >= QUIET_SECONDS, self.has_more_to_publish
        if self._may_publish and not (self.has_the_floor and self.chain.next_place.step) and (is_quiet or has_more):
            await self._publisher.publish(idle=is_quiet)
        if self.absences and self._is_publishing and vitals.reaches_kafka:
            await self.absences.return_if_excused()
            if self.absences.is_overdue(self._tail.bookmark[0] if self._tail.bookmark else 0):
                await self.write(excusal(self.chain))
        if self.snapshots and now - self._moved_at > _LULL_SECONDS and (bookmark := self._tail.bookmark):
            self.snapshots.save_if_due(Snapshot(self.chain, {self.worker.service.name: self.worker}, bookmark))

    async def measure(self) -> None:
        vitals, market = self._vitals, self.worker.service.market
        vitals.turn.set(self.worker.position[0])
        vitals.market_time.set(market.now.timestamp() if market.rules else 0)
        vitals.waiting_since.set(time.monotonic() - self._moved_at if self.chain.next_place.step else 0)
        vitals.open_alerts.set(len(self.worker.service.alerts))
        vitals.lag.set(await self._tail.reader.lag())

    def _can_wait(self, plan: Plan) -> bool:
        """A turn after a lull reaches credit sooner if the others keep off the processor and the broker."""
        return self.worker.service.name not in (OPENER, *plan.answerers, *plan.followers[:1])

    async def _accept(self, entries: Iterable[Entry]) -> None:
        self._vitals.beat()
        for offered in entries:
            if self.snapshots:
                self.snapshots.note(offered)
            is_own = self._read_back(offered)
            was_quiet = time.monotonic() - self._moved_at > _LULL_SECONDS
            is_next = offered.place == self.chain.next_place
            ready = self.chain.offer(self._written if self._written and is_own else offered)
            if is_next:
                self._moved_at = time.monotonic()
                if was_quiet and offered.plan and self._can_wait(offered.plan):
                    await self._tail.reader.rest(_YIELD_SECONDS)
            if is_own:
                self._written = None
            await self._apply(ready)

    def _read_back(self, offered: Entry) -> bool:
        """Whether it is the entry that this instance has just written. That entry's span ends here."""
        written = self._written
        if not written or (offered.place.position, offered.follows) != (written.place.position, written.follows):
            return False
        if offered.hash != written.hash:
            raise Fenced(f"another instance's entry stands at {offered.place}")
        if self._spans:
            trace = self._spans.trace_of(written if written.plan else self.chain.opening)
            self._spans.send(written, trace, self._began, time.time_ns())
        self._has_unpublished_entry = True
        return True

    async def _apply(self, ready: list[Entry]) -> None:
        for entry in ready:
            if self._spans and entry.plan:
                self._trace = self._spans.trace_of(entry)
            self.worker.read(entry)
            if self.worker.must_rebuild:
                raise Fenced(f"turn {entry.place.turn} has failed, and this instance had applied part of it")
            self._publisher.note(entry, self._trace)
        if ready and self._has_unpublished_entry and self._may_publish:
            self._has_unpublished_entry = False
            await self._publisher.publish(idle=False)
