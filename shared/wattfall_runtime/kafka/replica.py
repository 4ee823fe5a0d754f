"""One instance of a service on a cluster. It follows the journal, and while it is active it writes its answers.

A standby runs the same code, and only writes nothing, so it can take over at once.
"""

import logging
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from functools import partial

from wattfall_core.events.turns import JobDue, ServiceReturned
from wattfall_core.problems import BrokenJournal, Fenced
from wattfall_core.service import Service
from wattfall_core.timetable import FOLLOWERS, clears_auctions
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.entry import Entry, Plan
from wattfall_runtime.failures import excusal
from wattfall_runtime.kafka.clients import producing, reading
from wattfall_runtime.kafka.feeding import send_to_feed
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.journal import KafkaJournal, Tail, kafka_journal
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.parts import Sender
from wattfall_runtime.kafka.publisher import Publisher, published_by
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.ports import PROGRESS
from wattfall_runtime.requests import Request
from wattfall_runtime.snapshots import Snapshot, SnapshotFile
from wattfall_runtime.threads import in_daemon_thread
from wattfall_runtime.tracing import spans
from wattfall_runtime.tracing.ids import TurnTrace
from wattfall_runtime.worker import Worker, installed_service

log = logging.getLogger(__name__)
# Whom each waits for, and for how many times the patience: credit may itself be waiting for the forecast.
_WAITS_FOR = {"credit": ("forecast", 1), OPENER: ("credit", 3)}
_LONGEST_GAP_SECONDS = 1.0  # between two looks; any more was this instance's own stall
_FORGIVEN_AFTER_SECONDS = 3600


class FollowerTimeouts:
    """Decides when to go on without credit or the forecast, and brings this service back after its own absence.

    Whoever waits for a follower writes in its place: credit for the forecast, and intake for credit in the few turns
    that need credit's answer. The first entry in a place stands, so a late answer is void. The service returns through
    an input that it sends itself, once it has caught up.
    """

    def __init__(self, service: Service, chain: Chain, settings: Settings) -> None:
        self._service, self._chain, self._settings = service, chain, settings
        self._awaited: object = None
        self._waited = self._looked_at = self._excused_at = 0.0
        self._recent_excusals = 0
        self._returned_from = 0

    def is_overdue(self, last_offset: int) -> bool:
        """Whether to go on without the author of the next place. Ask often, while this instance is active.

        Intake does not read the followers' entries, so any new record tells it that credit is working its way up.
        """
        place, name, now = self._chain.next_place, self._service.name, time.monotonic()
        awaited, factor = _WAITS_FOR.get(name, ("", 0))
        sign_of_life = place, name == OPENER and last_offset
        is_same = sign_of_life == self._awaited
        self._waited = self._waited + min(now - self._looked_at, _LONGEST_GAP_SECONDS) if is_same else 0
        self._awaited, self._looked_at = sign_of_life, now
        if place.author != awaited:
            return False
        if awaited in self._service.outages.excused:
            return True
        if now - self._excused_at > _FORGIVEN_AFTER_SECONDS:
            self._recent_excusals = 0
        # One that is merely slow gets twice as long each time, or it would never finish an answer.
        if self._waited < self._settings.patience_seconds * factor * 2**self._recent_excusals:
            return False
        log.warning("going on without a service", extra={"without": awaited, "turn": place.turn})
        self._recent_excusals, self._excused_at = self._recent_excusals + 1, now
        return True

    async def return_if_excused(self) -> None:
        """If the market has gone on without this service, send the input that brings it back. Twice is harmless."""
        service = self._service
        if (turn := service.outages.excused.get(service.name)) and turn != self._returned_from:
            returned = ServiceReturned.of(service.name, turn)
            await send_to_feed(self._settings, Request([returned], until=service.market.now))
            self._returned_from = turn


QUIET_SECONDS = 0.1
_LULL_SECONDS = 0.5
_GLANCE_SECONDS = 0.001  # between slices of documents
_YIELD_SECONDS = 0.025
_STANDBY_SECONDS = 2.0  # between a standby's looks at what the active instance has published


class Replica:
    """Reads the journal into one worker. While the instance is active, it also answers and publishes."""

    def __init__(
        self, worker: Worker, chain: Chain, journal: KafkaJournal, tail: Tail, publisher: Publisher, health: Health
    ) -> None:
        self.worker, self.chain = worker, chain
        self.snapshots: SnapshotFile | None = None
        self.timeouts: FollowerTimeouts | None = None
        self._journal, self._tail, self._publisher, self._health = journal, tail, publisher, health
        self._written: Entry | None = None  # and not yet read back
        self._is_publishing = self._has_unpublished_entry = False
        self._spans, self._began = spans(), 0
        self._trace: TurnTrace | None = None
        self._moved_at = self._looked_at = time.monotonic()

    @property
    def is_next_writer(self) -> bool:
        """Whether the first empty place is this instance's to fill."""
        return self._is_publishing and self.chain.next_place.author == self.worker.service.name

    @property
    def has_more_to_publish(self) -> bool:
        return self._may_publish and self._publisher.has_more

    @property
    def _may_publish(self) -> bool:
        """Whether the instance is active, and its service holds no part of a turn that can still fail."""
        return self._is_publishing and self.worker.position <= self.chain.position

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
                began = time.time_ns()
                with self._health.answers.time():
                    entry = await self._answer()
                await self.write(entry, began)

    async def _answer(self) -> Entry:
        answer = partial(self.worker.answer, self.chain)
        if self.chain.awaits_follower or not clears_auctions(self.chain.opening.each(JobDue)):
            return answer()
        with self._health.clearing():
            return await in_daemon_thread(answer)

    async def write(self, entry: Entry, began: int = 0, run: str = "") -> None:
        """Append an entry, and return once it has been read back. Raises Fenced if another stands in its place."""
        self._written, self._began = entry, began or time.time_ns()
        await self._journal.append([entry], run)
        self._health.entries.inc()
        while self._written:
            await self._accept(await self._tail.poll(QUIET_SECONDS))

    async def read(self, seconds: float) -> None:
        """Apply what comes within that time, and publish what has changed."""
        await self._accept(await self._tail.poll(_GLANCE_SECONDS if self.has_more_to_publish else seconds))
        now, health = time.monotonic(), self._health
        if health.is_active and not self._is_publishing:
            await self.catch_up()
        elif not health.is_active and now - self._looked_at > _STANDBY_SECONDS:
            await self._publisher.learn_progress()
            self._looked_at = now
        self._is_publishing = health.is_active
        is_quiet, has_more = now - self._moved_at >= QUIET_SECONDS, self.has_more_to_publish
        if self._may_publish and not (self.is_next_writer and self.chain.next_place.step) and (is_quiet or has_more):
            await self._publisher.publish(idle=is_quiet)
        if self.timeouts and self._is_publishing and health.reaches_kafka:
            await self.timeouts.return_if_excused()
            if self.timeouts.is_overdue(self._tail.bookmark[0] if self._tail.bookmark else 0):
                await self.write(excusal(self.chain))
        if self.snapshots and now - self._moved_at > _LULL_SECONDS and (bookmark := self._tail.bookmark):
            self.snapshots.save_if_due(Snapshot(self.chain, {self.worker.service.name: self.worker}, bookmark))

    async def measure(self) -> None:
        """Bring the gauges up to date."""
        health, market = self._health, self.worker.service.market
        health.turn.set(self.worker.position[0])
        health.market_time.set(market.now.timestamp() if market.rules else 0)
        health.waiting_since.set(time.monotonic() - self._moved_at if self.chain.next_place.step else 0)
        health.open_alerts.set(len(self.worker.service.alerts))
        health.lag.set(await self._tail.reader.lag())

    def _can_wait(self, plan: Plan) -> bool:
        """Whether this service should pause at a turn after a lull, so that the turn reaches credit sooner."""
        return self.worker.service.name not in (OPENER, *plan.answerers, *plan.followers[:1])

    async def _accept(self, entries: Iterable[Entry]) -> None:
        self._health.heartbeat()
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


@asynccontextmanager
async def replica_of(name: str, settings: Settings, health: Health) -> AsyncIterator[Replica]:
    """A fresh instance that has caught up. Status has its own producer, so that an entry never queues behind it."""
    topics = Topics(settings.market)
    file = SnapshotFile(settings.snapshot_dir / f"{topics.group(name)}.snapshot") if settings.snapshot_dir else None
    async with (
        kafka_journal(settings, waits_for_replicas=True) as journal,
        journal.tail(with_followers=name in FOLLOWERS) as tail,
        producing(settings) as producer,
        reading(settings, [topics.status[PROGRESS]]) as progress,
    ):
        published = await published_by(name, progress)
        worker, chain = await _start(name, file, tail, published.documents)
        publisher = Publisher(worker, topics, Sender(settings, producer), progress, health)
        publisher.announced = published.events
        replica = Replica(worker, chain, journal, tail, publisher, health)
        replica.snapshots = file
        await replica.catch_up()
        health.measure = replica.measure
        try:
            yield replica
        finally:
            health.measure = None


async def _start(name: str, file: SnapshotFile | None, tail: Tail, published: tuple[int, int]) -> tuple[Worker, Chain]:
    """The worker and the chain from the snapshot, if it fits this journal and these reports, or else new ones."""
    if file and (snapshot := file.load()):
        fits = name in snapshot.workers and snapshot.is_shown_by({name: published})
        if fits and await tail.go_to(snapshot.bookmark):
            log.info("starting from a snapshot", extra={"turn": snapshot.chain.reach[0]})
            snapshot.workers[name].published = published
            return snapshot.workers[name], snapshot.chain
        file.discard("it does not fit the journal or the reports")
    return Worker(installed_service(name), published), Chain.of(name)
