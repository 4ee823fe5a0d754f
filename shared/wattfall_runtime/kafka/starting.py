"""Connects an instance of a service, and brings it up to date from its snapshot or from the journal's start."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from wattfall_core.timetable import FOLLOWERS
from wattfall_runtime.chain import Chain
from wattfall_runtime.kafka.clients import producing, reading
from wattfall_runtime.kafka.journal import Tail, kafka_journal
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.publisher import Publisher, published_by
from wattfall_runtime.kafka.record_limits import Sender
from wattfall_runtime.kafka.replica import Replica
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.vitals import Vitals
from wattfall_runtime.ports import PROGRESS
from wattfall_runtime.snapshots import SnapshotFile
from wattfall_runtime.worker import Worker, installed_service

log = logging.getLogger(__name__)


@asynccontextmanager
async def replica_of(name: str, settings: Settings, vitals: Vitals) -> AsyncIterator[Replica]:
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
        publisher = Publisher(worker, topics, Sender(settings, producer), progress, vitals)
        publisher.announced = published.events
        replica = Replica(worker, chain, journal, tail, publisher, vitals)
        replica.snapshots = file
        await replica.catch_up()
        vitals.measure = replica.measure
        try:
            yield replica
        finally:
            vitals.measure = None


async def _start(name: str, file: SnapshotFile | None, tail: Tail, published: tuple[int, int]) -> tuple[Worker, Chain]:
    """From the snapshot, if it fits this journal and these reports."""
    if file and (snapshot := file.load()):
        fits = name in snapshot.workers and snapshot.is_shown_by({name: published})
        if fits and await tail.go_to(snapshot.bookmark):
            log.info("starting from a snapshot", extra={"turn": snapshot.chain.reach[0]})
            snapshot.workers[name].published = published
            return snapshot.workers[name], snapshot.chain
        file.discard("it does not fit the journal or the reports")
    return Worker(installed_service(name), published), Chain(with_followers=name in FOLLOWERS)
