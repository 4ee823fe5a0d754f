"""A service's snapshots in a topic that is compacted after every record, which is the worst that Kafka may do."""

import asyncio
from contextlib import nullcontext
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest

from simulator.kafka import Record
from wattfall_runtime.chain import Chain
from wattfall_runtime.kafka import parts, snapshot_topic
from wattfall_runtime.kafka.snapshot_topic import KEPT, SnapshotTopic
from wattfall_runtime.kafka.snapshots import Keeper
from wattfall_runtime.snapshot_folder import SnapshotFolder
from wattfall_runtime.snapshots import Snapshot
from wattfall_runtime.worker import Worker, installed_service

SETTINGS, TOPIC = SimpleNamespace(market="m", snapshot_dir=None), "m.snapshots.uplift"


class Log:
    """Stands in for the producer and for each reader in turn."""

    def __init__(self):
        self.by_key, self.end, self.position, self.read, self.dies_at = {}, 0, 0, 0, None

    async def send(self, topic, value, key, partition, headers):
        if self.end == self.dies_at:
            self.dies_at = None
            raise ConnectionError
        self.by_key.pop(key, None)
        self.by_key[key], self.end = Record(topic, self.end, key, value, headers), self.end + 1
        return asyncio.ensure_future(self.ends())

    async def ends(self):
        return {TOPIC: self.end}

    async def positions(self):
        return {TOPIC: self.position}

    async def has_reached(self, ends):
        return self.position >= ends[TOPIC]

    def seek(self, offsets):
        self.position = offsets[TOPIC]

    async def poll(self, _):
        records = [it for it in self.by_key.values() if it.offset >= self.position][:2]
        self.position, self.read = records[-1].offset + 1, self.read + len(records)
        return records


@pytest.fixture
def log(monkeypatch):
    log = Log()
    monkeypatch.setattr(parts, "PART_BYTES", 8000)
    for name in ("reading", "producing"):
        monkeypatch.setattr(snapshot_topic, name, lambda *_: nullcontext(log))
    return log


def snapshot_of(worker, turn):
    """Each turn is a day, and adds two records' worth of closed history."""
    block = np.full(2000, turn, np.int64)
    block.flags.writeable = False
    vars(worker.service).setdefault("closed", []).append(block)
    snapshot = Snapshot.of(worker, Chain(), "bookmark", has_all_lanes=False).detached()
    day = date.fromordinal(turn).isoformat()
    return snapshot._replace(header=snapshot.header._replace(day=day, chain={"position": [turn, 0]}))


async def turns_kept():
    """By each snapshot's turn, the last one that its history shows."""
    topic = SnapshotTopic(SETTINGS, "uplift")
    return {it.turn: int((await topic.load(it)).closed[-1][0]) for it in await topic.headers()}


async def test_only_new_history_is_sent_and_the_topic_stays_bounded(log):
    topic, worker, sent = SnapshotTopic(SETTINGS, "uplift"), Worker(installed_service("uplift")), []
    for turn in range(1, 21):
        before = log.end
        await topic.save(snapshot_of(worker, turn))
        sent.append(log.end - before)
    assert max(sent) <= sent[0] + 1
    assert len(log.by_key) <= 2 * 20 + (KEPT + 1) * sent[0]
    assert await turns_kept() == {20: 20, 19: 19, 18: 18}
    log.read = 0
    assert await SnapshotTopic(SETTINGS, "uplift").headers() and log.read == 1


@pytest.mark.parametrize("records", range(4))
async def test_a_writer_that_dies_half_way_leaves_the_earlier_snapshots(log, records):
    topic, worker = SnapshotTopic(SETTINGS, "uplift"), Worker(installed_service("uplift"))
    for turn in range(1, 5):
        await topic.save(snapshot_of(worker, turn))
    log.dies_at = log.end + records
    with pytest.raises(ConnectionError):
        await topic.save(snapshot_of(worker, 5))
    assert await turns_kept() == {4: 4, 3: 3, 2: 2}
    successor = SnapshotTopic(SETTINGS, "uplift")
    worker = Worker(await successor.load((await successor.headers())[0]))
    await successor.save(snapshot_of(worker, 6))
    assert await turns_kept() == {6: 6, 4: 4, 3: 3}


async def test_a_twin_that_takes_over_sends_a_history_of_its_own(log):
    twins = [(SnapshotTopic(SETTINGS, "uplift"), Worker(installed_service("uplift"))) for _ in range(2)]
    for turn in range(1, 9):
        topic, worker = twins[turn % 2]
        await topic.save(snapshot_of(worker, turn))
    assert await turns_kept() == {8: 8, 7: 7, 6: 6}


async def test_a_snapshot_with_a_record_changed_or_gone_is_not_used(log):
    topic = SnapshotTopic(SETTINGS, "uplift")
    await topic.save(snapshot_of(Worker(installed_service("uplift")), 1))
    [header] = await topic.headers()
    log.by_key[b"history/0/1"] = log.by_key[b"history/0/1"]._replace(value=bytes(8000))
    assert await topic.load(header) is None
    del log.by_key[b"history/0/1"]
    assert await topic.load(header) is None


async def test_a_stores_snapshot_in_a_services_folder_is_passed_over(log, tmp_path):
    fresh = Worker(installed_service("uplift"))
    SnapshotFolder(tmp_path / "m.snapshots").save(Snapshot.of(fresh, Chain(), Chain().last, has_all_lanes=True))
    keeper = Keeper(SimpleNamespace(market="m", snapshot_dir=tmp_path), "uplift", tail=None)
    assert any(tmp_path.glob("*/*.snapshot")) and (await keeper.start(fresh))[0] is fresh


@pytest.mark.parametrize("fault", ["", "it took too long"])
async def test_a_service_that_has_given_up_its_states_sends_no_snapshot(log, eager_snapshots, fault):
    worker = Worker(installed_service("uplift"))
    keeper = Keeper(SETTINGS, "uplift", SimpleNamespace(bookmark=(0, {}, {}, ""), restore=""))
    keeper.unsaved_bytes = 1
    keeper.save_if_due(worker.restored(worker.saved() | {"fault": fault}), Chain(), is_active=True)
    await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})
    assert len(await SnapshotTopic(SETTINGS, "uplift").headers()) == (0 if fault else 1)
