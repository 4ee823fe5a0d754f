"""One instance of a service on a cluster. It follows the journal, and while it is active it writes its answers.

A standby runs the same code, and only writes nothing, so it can take over at once.
"""

import logging
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, nullcontext
from functools import partial

from wattfall_core.events.turns import JobDue
from wattfall_core.problems import BrokenJournal, Fenced
from wattfall_core.timetable import FOLLOWERS, clears_auctions
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.failures import excusal
from wattfall_runtime.kafka.batches import Batch, Staged
from wattfall_runtime.kafka.clients import producing, reading
from wattfall_runtime.kafka.delegation import Delegation, delegation_of, service_on_cluster
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.journal import KafkaJournal, kafka_journal
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.pacing import LULL_SECONDS, Pace
from wattfall_runtime.kafka.parts import Sender
from wattfall_runtime.kafka.provisional import reading_ahead
from wattfall_runtime.kafka.publisher import Publisher, published_by
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.snapshots import Keeper
from wattfall_runtime.kafka.tail import Tail
from wattfall_runtime.kafka.timeouts import FollowerTimeouts
from wattfall_runtime.ports import PROGRESS
from wattfall_runtime.threads import in_daemon_thread
from wattfall_runtime.tracing import spans
from wattfall_runtime.tracing.ids import TurnTrace
from wattfall_runtime.worker import Worker

log = logging.getLogger(__name__)
QUIET_SECONDS = 0.1
_GLANCE_SECONDS = 0.001  # between slices of documents
_STANDBY_SECONDS = 2.0  # between a standby's looks at what the active instance has published


class Replica:
    """Reads the journal into one worker. While the instance is active, it also answers and publishes."""

    def __init__(
        self,
        worker: Worker,
        chain: Chain,
        journal: KafkaJournal,
        tail: Tail,
        publisher: Publisher,
        health: Health,
        pace: Pace,
    ) -> None:
        self.worker, self.chain = worker, chain
        self.snapshots: Keeper | None = None
        self.delegation: Delegation | None = None
        self.timeouts: FollowerTimeouts | None = None
        self._journal, self._tail, self._publisher, self._health = journal, tail, publisher, health
        self._batch, self._run = Batch(), ""
        self._ready: list[Entry] = []  # that the chain has given, and the worker has not read
        self._pace = pace
        self._is_publishing = self._has_unpublished_entry = False
        self._spans = spans()
        self._trace: TurnTrace | None = None
        self._moved_at = self._looked_at = time.monotonic()

    @property
    def is_next_writer(self) -> bool:
        """Whether the first empty place is this instance's to fill."""
        return self._is_publishing and self.chain.next_place.author == self.worker.service.name

    @property
    def has_more_to_publish(self) -> bool:
        lacks_details = self.delegation and self.delegation.lacks_details
        may_fetch = lacks_details and time.monotonic() - self._moved_at >= QUIET_SECONDS
        return self._may_publish and bool(self._publisher.has_more or may_fetch)

    @property
    def _may_publish(self) -> bool:
        """Whether the instance is active, it is time, and its service holds nothing that may yet fail to stand."""
        stands = not self._batch and self.worker.position <= self.chain.position
        return self._is_publishing and stands and not self._pace.holds_reports

    @property
    def latest_run(self) -> str:
        return self._tail.latest_run

    async def catch_up(self) -> None:
        """Read to the journal's end. Raises BrokenJournal if the reports reach further than it does."""
        await self._publisher.learn_progress()
        async for entry in self._tail.drain():
            await self._accept([entry])
        if self.worker.published > self.chain.reach:
            raise BrokenJournal(
                f"it ends at turn {self.chain.reach[0]}, but status reaches turn {self.worker.published[0]}"
            )
        self._health.has_caught_up = True

    async def answer_turns(self) -> None:
        """The main loop of every service but intake."""
        while True:
            await self.read(QUIET_SECONDS)
            while self.is_next_writer:
                if self._batch and self.delegation and self.delegation.answers_slowly(self.chain):
                    await self.flush()  # nothing staged should wait for long work. The place may then be another's
                    continue
                began = time.time_ns()
                with self._health.answers.time():
                    entry = await self._answer()
                await self.stage(entry, began)

    async def _answer(self) -> Entry:
        answer = partial(self.worker.answer, self.chain)
        if self.delegation and self.delegation.answers_slowly(self.chain):
            with nullcontext() if self.chain.awaits_follower else self._health.clearing():
                async with reading_ahead(self._publisher.provisional, self._tail):
                    return await self.delegation.run(answer)
        if self.chain.awaits_follower or not clears_auctions(self.chain.opening.each(JobDue)):
            return answer()
        with self._health.clearing():
            return await in_daemon_thread(answer)

    async def write(self, entry: Entry) -> None:
        """Append an entry, and return once it has been read back. Raises Fenced if another stands in its place."""
        await self.stage(entry)
        await self.flush()

    async def stage(self, entry: Entry, began: int = 0, run: str = "") -> None:
        """Fill the next place. If the one after it is also this instance's, the entry may wait to travel with that.

        The chain and the worker go on as if it stood. If it turns out not to, Fenced is raised and they are rebuilt.
        Nothing is published meanwhile.
        """
        trace = self._spans.trace_of(entry if entry.plan else self.chain.opening) if self._spans else None
        self._batch.add(Staged(entry, trace, began or time.time_ns()))
        self._run = run
        self._ready += self.chain.offer(entry)
        # An answer in the lead lane is awaited, and a turn of the older shape may have readers that know no batches.
        lane = entry.place.lane
        goes_on = self.is_next_writer and (self.chain.next_place.lane == lane if lane else entry.plan)
        if goes_on and not self._batch.is_full and not self.worker.must_rebuild:
            self._apply()
            return
        if goes_on and entry.plan and entry.pack_ahead():  # the next turn waits for both, so they overlap
            self._apply()
        await self.flush()

    async def flush(self) -> None:
        """Append the staged entries, and return once they have been read back."""
        while self._batch:
            entries = self._batch.next_message()
            left = len(self._batch) - len(entries)
            await self._journal.append_together(entries, self._run)
            self._health.entries.inc(len(entries))
            while len(self._batch) > left:
                await self._accept(await self._tail.poll(QUIET_SECONDS))

    async def read(self, seconds: float) -> None:
        """Apply what comes within that time, and publish what has changed."""
        await self.flush()
        if seconds and not self.is_next_writer and (pause := self._pace.pause()):
            await self._tail.reader.rest(pause)
        seconds = _GLANCE_SECONDS if self.has_more_to_publish else self._publisher.longest_wait(seconds)
        entries = await self._tail.poll(seconds)
        if pause := self._pace.before_unpacking(self._tail.polled_bytes):
            await self._tail.reader.rest(pause)
        await self._accept(entries)
        now, health = time.monotonic(), self._health
        if health.is_active and not self._is_publishing:
            await self.catch_up()
        elif not health.is_active and now - self._looked_at > _STANDBY_SECONDS:
            await self._publisher.learn_progress()
            self._looked_at = now
        self._is_publishing = health.is_active
        is_quiet, has_more = now - self._moved_at >= QUIET_SECONDS, self.has_more_to_publish
        if self._may_publish and not (self.is_next_writer and self.chain.next_place.step) and (is_quiet or has_more):
            await self._publish(idle=is_quiet)
        if self.timeouts and self._is_publishing and health.reaches_kafka:
            await self.timeouts.return_if_excused()
            if self.timeouts.is_overdue(self._tail.bookmark[0] if self._tail.bookmark else 0):
                await self.write(excusal(self.chain))
        if self.snapshots and now - self._moved_at > LULL_SECONDS:
            self.snapshots.save_if_due(self.worker, self.chain, self._is_publishing)

    async def _publish(self, idle: bool) -> None:
        if self.delegation and self.delegation.must_prepare:
            if self.delegation.is_resting and not idle:
                return
            async with reading_ahead(self._publisher.provisional, self._tail):
                await self.delegation.run(self.delegation.prepare)
        await self._publisher.publish(idle)
        if self.delegation:
            await self._publish_details(self.delegation, idle)

    async def _publish_details(self, delegation: Delegation, idle: bool) -> None:
        """Fetch a few details if there is nothing else to do, and send their documents.

        Overdue ones are all fetched and sent before the next turn, which could otherwise outdate them again.
        """
        at_once = delegation.details_are_overdue() and not idle
        if at_once or (idle and delegation.lacks_details and not self._publisher.has_more):
            async with reading_ahead(self._publisher.provisional, self._tail):
                await delegation.run(partial(delegation.fetch_details, at_once))
            await (self._publisher.publish_all() if at_once else self._publisher.publish(idle))

    async def measure(self) -> None:
        """Bring the gauges up to date."""
        health, market = self._health, self.worker.service.market
        health.turn.set(self.worker.position[0])
        health.market_time.set(market.now.timestamp() if market.rules else 0)
        health.waiting_since.set(time.monotonic() - self._moved_at if self.chain.next_place.step else 0)
        health.open_alerts.set(len(self.worker.service.alerts))
        health.lag.set(await self._tail.reader.lag())

    async def _accept(self, entries: Iterable[Entry]) -> None:
        """Take entries from the journal, and apply those that are ready once all that is staged is known to stand."""
        self._health.heartbeat()
        openings, provisional = [], self._publisher.provisional
        for offered in entries:
            if provisional:
                provisional.offer(offered)
            if self.snapshots:
                self.snapshots.note(offered)
            if offered.plan:
                openings.append(offered)
            if own := self._batch.confirm(offered):
                self._moved_at, self._has_unpublished_entry = time.monotonic(), True
                if self._spans and own.trace:
                    self._spans.send(own.entry, own.trace, own.began, time.time_ns())
                continue
            if offered.place == self.chain.next_place:
                self._moved_at = time.monotonic()
            self._ready += self.chain.offer(offered)
        if provisional and self._is_publishing and not self._pace.holds_reports:
            await provisional.publish()
        if seconds := self._pace.note(openings):
            await self._tail.reader.rest(seconds)
        if self._batch or not (self._ready or self.chain.is_between_turns):
            return
        self._apply()
        if self._has_unpublished_entry and self._may_publish:
            self._has_unpublished_entry = False
            await self._publish(idle=False)

    def _apply(self) -> None:
        ready, self._ready = self._ready, []
        for entry in ready:
            if self._spans and entry.plan:
                self._trace = self._spans.trace_of(entry)
            self.worker.read(entry)
            if self.worker.must_rebuild:
                raise Fenced(f"turn {entry.place.turn} has failed, and this instance had applied part of it")
            self._publisher.note(entry, self._trace)


@asynccontextmanager
async def replica_of(name: str, settings: Settings, health: Health) -> AsyncIterator[Replica]:
    """A fresh instance that has caught up. Status has its own producer, so that an entry never queues behind it."""
    topics = Topics(settings.market)
    async with (
        kafka_journal(settings, waits_for_replicas=True) as journal,
        journal.tail(with_followers=name in FOLLOWERS) as tail,
        producing(settings) as producer,
        reading(settings, [topics.status[PROGRESS]]) as progress,
    ):
        published = await published_by(name, progress)
        keeper = Keeper(settings, name, tail)
        worker, chain = await keeper.start(Worker(service_on_cluster(name, settings), published.documents))
        publisher = Publisher(worker, topics, Sender(settings, producer), progress, health)
        publisher.announced = published.events
        replica = Replica(worker, chain, journal, tail, publisher, health, Pace(name, settings.clock == "live"))
        replica.snapshots = keeper
        async with delegation_of(worker, tail, settings, health) as replica.delegation:
            publisher.delegation = replica.delegation
            await replica.catch_up()
            publisher.look_ahead(chain)
            health.measure = replica.measure
            try:
                yield replica
            finally:
                health.measure = None
                keeper.close()
