"""Each fault strikes in the middle of a run, and must leave the same books as an undisturbed one."""

import asyncio
import json
from datetime import date

import pytest

import faults
from clusters import eventually, market_on
from instances import SERVICES
from wattfall_runtime.entry import Entry
from wattfall_runtime.kafka.clients import producing, reading
from wattfall_runtime.kafka.cloud_events import PUBLIC, status_record
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.ports import Document


@pytest.fixture(scope="module")
def trial(servers, tmp_path_factory):
    home = tmp_path_factory.mktemp("faults")
    with market_on(servers, home / "services") as cluster:
        cluster.start_all()
        trial = faults.Trial(cluster, faults.busy_market(home, date(2025, 8, 31)))
        trial.begin(20)
        trial.finish()
        yield trial


async def records_of(cluster, topics):
    async with reading(cluster.reach, topics) as reader:
        return [record async for records in reader.drain() for record in records]


async def entries_of(cluster):
    async with kafka_journal(cluster.reach) as journal:
        return [entry async for entry in journal.read()]


@pytest.mark.parametrize(
    "services", [SERVICES[::2], pytest.param(SERVICES[1::2], marks=pytest.mark.slow)], ids="-".join
)
def test_each_service_is_killed(trial, services):
    trial.begin(6)
    faults.kill(trial, *services)
    trial.finish()


@pytest.mark.parametrize("service", ["payments", pytest.param("intake", marks=pytest.mark.slow)])
def test_an_instance_is_frozen_until_its_standby_takes_over_and_then_woken(trial, service):
    cluster, standby = trial.cluster, f"{service}-2"
    cluster.start(standby)
    assert [cluster.role(service), cluster.role(standby)] == ["active", "standby"]
    trial.begin(7)
    faults.freeze(trial, service)
    trial.finish()
    eventually(lambda: {cluster.role(service), cluster.role(standby)} == {"active", "standby"})
    assert cluster.processes.stop(standby) == {standby: 0}


@pytest.mark.slow
def test_money_moves_and_is_audited_while_the_forecast_is_down(trial):
    cluster, before = trial.cluster, trial.compare()
    assert cluster.processes.stop("forecast") == {"forecast": 0}
    trial.begin(5)
    trial.market.play(trial.played, audited=False)
    eventually(lambda: cluster.report("payouts") == trial.market.rows("payouts"))
    assert f"in {before.position[0]:,} turns" not in cluster.wattfall("audit")
    eventually(lambda: "of credit, forecast are behind" in cluster.spawn("report", "exposure").communicate()[1])
    cluster.start("forecast")
    trial.finish()


@pytest.mark.slow
def test_the_broker_is_killed_and_restarted(trial):
    trial.begin(6)
    faults.restart_broker(trial, "kafka-0")
    trial.finish()


@pytest.mark.slow
def test_redis_is_wiped_during_a_run_and_again_at_rest(trial):
    trial.begin(6)
    faults.wipe_redis(trial)
    trial.assert_under_way()
    trial.finish()
    faults.wipe_redis(trial)
    assert trial.cluster.report("claims") == trial.market.rows("claims")
    trial.compare()


@pytest.mark.slow
def test_the_same_run_is_sent_twice_at_once(trial):
    trial.begin(6, entries=0)
    twin = trial.cluster.spawn("run", trial.market.folder, "--until", trial.played)
    trial.finish()
    trial.cluster.finish(twin)
    trial.compare()


@pytest.mark.slow
def test_a_late_twins_entry_and_garbage_in_the_journal_are_void(trial):
    cluster = trial.cluster

    async def intrude():
        stood = next(it for it in await entries_of(cluster) if it.place.author == "payments" and not it.is_empty)
        async with kafka_journal(cluster.reach) as journal, producing(cluster.reach) as producer:
            await journal.append([Entry.write(stood.place, [])])
            await producer.send_and_wait(cluster.topics.journal, b"\xff not an entry")

    void = trial.compare().void
    asyncio.run(intrude())
    trial.begin(5)
    trial.finish()
    assert trial.compare().void > void


def test_a_document_that_a_stalled_twin_set_back_is_sent_again(trial):
    cluster, topic = trial.cluster, trial.cluster.topics.status["exposure"]

    def last_word():
        records = asyncio.run(records_of(cluster, [topic]))
        return json.loads([it for it in records if it.key == b"KESTREL"][-1].value)["data"]

    async def set_back():
        stale = status_record("twin", Document("exposure", "KESTREL", (1, 1), {"status": "ok"}), None)
        async with producing(cluster.reach) as producer:
            await producer.send_and_wait(topic, stale, b"KESTREL")

    asyncio.run(set_back())
    eventually(lambda: last_word()["status"] == "default")
    trial.compare()


def test_every_public_event_went_out_at_least_once_and_always_the_same(trial):
    published = {}
    for record in asyncio.run(records_of(trial.cluster, trial.cluster.topics.events.values())):
        assert published.setdefault(json.loads(record.value)["id"], record.value) == record.value
    standing = {entry.place.position: entry for entry in reversed(asyncio.run(entries_of(trial.cluster)))}
    assert published.keys() == {
        f"{turn}.{step}.{number}"
        for (turn, step), entry in standing.items()
        for number, kind in enumerate(entry.kinds)
        if kind in PUBLIC
    }
