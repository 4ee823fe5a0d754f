"""One instance, run in this process: its snapshots and its long turns."""

import asyncio
import shutil
import threading
from datetime import date

import pytest

from clusters import market_on
from support import Market, pays_on_time
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_runtime.entry import Entry
from wattfall_runtime.kafka import health, parts, publisher
from wattfall_runtime.kafka.clients import producing, reading
from wattfall_runtime.kafka.cloud_events import document_in
from wattfall_runtime.kafka.feeding import Feeder
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.replica import replica_of
from wattfall_runtime.kafka.snapshot_topic import SnapshotTopic
from wattfall_runtime.kafka.status import redis_status
from wattfall_runtime.kafka.topics import ensure_topics
from wattfall_runtime.resuming import resumed
from wattfall_runtime.sqlite import database
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_runtime.worker import opening

INVOICES = "D1 dam 2025-03-03 A 100\nD2 dam 2025-03-03 B -100\nD3 dam 2025-03-10 A 70\nD4 dam 2025-03-10 B -70"


def journal_of(books):
    async def entries():
        with database.reading(books.store) as connection:
            return [it async for it in SqliteJournal(connection).read()]

    return asyncio.run(entries())


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """The entries of a first week, those of a second, and the books after both."""
    books = Market(tmp_path_factory.mktemp("market"), pays_on_time(), invoices=INVOICES)
    early = journal_of(books.play("2025-03-07"))
    return early, journal_of(books.play("2025-03-14"))[len(early) :], books


@pytest.fixture
def reach(cluster, tmp_path, eager_snapshots):
    return cluster.reach.model_copy(update={"snapshot_dir": tmp_path})


async def append(reach, entries):
    await ensure_topics(reach)
    async with kafka_journal(reach) as journal:
        await journal.append(entries)


async def run_until_saved(reach, name="payments"):
    """Gives the number of entries that the instance read, and the last one's hash."""
    own, read, unpack = Health(name), [], Entry.unpack
    own.is_active, topic = True, SnapshotTopic(reach, name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Entry, "unpack", lambda *stored: read.append(1) or unpack(*stored))
        async with asyncio.timeout(60), replica_of(name, reach, own) as replica:
            while replica.chain.position[0] not in [it.turn for it in await topic.headers()]:
                await replica.read(0.1)
            return len(read), replica.chain.last[1]


async def documents(reach, topics, collection):
    """The last of each key, in their order."""
    async with reading(reach, [topics.status[collection]]) as reader:
        sent = [document_in(collection, it.value) async for records in reader.drain() for it in records]
    return [body for _, body in sorted({it.key: it.body for it in sent}.items())]


async def stored(books, collection):
    with database.reading(books.store) as connection:
        return await SqliteStatus(connection).listing(collection)


async def test_a_restart_reads_only_what_came_after_its_snapshot_even_from_within_an_entry(cluster, reach, market):
    early, late, books = market
    await append(reach, early)
    headers = {"hash": late[0].hash, "message": "m", "count": "2"}
    async with producing(reach) as producer:

        async def send_part(index, data):
            encoded = [(name, it.encode()) for name, it in (headers | {"index": str(index)}).items()]
            await producer.send_and_wait(cluster.topics.journal, data, headers=encoded)

        await send_part(0, late[0].packed()[:9])
        assert await run_until_saved(reach, "credit") == (len(early), early[-1].hash)
        await send_part(1, late[0].packed()[9:])
    await append(reach, late[1:])
    assert await run_until_saved(reach, "credit") == (len(late), late[-1].hash)
    assert await documents(reach, cluster.topics, "exposure") == await stored(books, "exposure") != []


@pytest.mark.parametrize("has_reports", [True, False])
async def test_a_snapshot_of_another_journal_or_ahead_of_the_reports_is_not_used(cluster, reach, market, has_reports):
    early, late, _ = market
    await append(reach, early)
    await run_until_saved(reach, "credit")
    with market_on(cluster.servers, reach.snapshot_dir / "other") as other:
        twin = reach.model_copy(update={"market": other.market})
        await append(twin, early + late)
        if has_reports:
            await run_until_saved(twin, "credit")
            async with producing(twin) as producer:  # so that only the folder has a snapshot
                await producer.send_and_wait(other.topics.snapshots["credit"], b"junk", b"junk")
        own, its = (reach.snapshot_dir / f"{it.market}.snapshots" for it in (reach, twin))
        shutil.rmtree(its, ignore_errors=True)
        own.replace(its)
        assert await run_until_saved(twin, "credit") == (len(early + late), late[-1].hash)


async def test_the_gateway_the_commands_and_a_pod_with_no_disk_start_from_the_topics(
    cluster, market, eager_snapshots, monkeypatch
):
    (early, late, _), reach, mark = market, cluster.reach, "the restore mark"
    monkeypatch.setattr(parts, "PART_BYTES", 2000)
    await ensure_topics(reach)
    async with kafka_journal(reach) as journal:
        await journal.append(early, restore=mark)
        await run_until_saved(reach, "credit")
        await journal.append(late)
        for name in ("intake", "payments"):
            await run_until_saved(reach, name)
        read, unpack = [], Entry.unpack
        monkeypatch.setattr(Entry, "unpack", lambda *stored: read.append(1) or unpack(*stored))
        async with journal.tail(with_followers=False) as tail:
            intake, chain = await journal.source().intake_on(tail)
            assert [it async for it in tail.drain()] == read == []
            assert (intake.service.market.today, tail.restore) == (date(2025, 3, 14), mark)
            assert chain.next_place.turn == late[-1].place.turn + 1
        async with resumed(journal, ["credit", "payments"]) as start:
            assert start.chain.last == (late[-1].place.position, late[-1].hash)
            assert start.workers["credit"].service.market.today == date(2025, 3, 14)
            assert len(read) == len(late)
        async with journal.tail() as tail, redis_status(reach) as status:
            feeder = Feeder(reach, tail, status, await journal.source().intake_and_followers_on(tail))
            await feeder.catch_up()
            assert (len(read), feeder.intake.market.today) == (2 * len(late), date(2025, 3, 14))
    assert await run_until_saved(reach, "credit") == (len(late), late[-1].hash)


async def test_an_instance_stays_alive_and_responsive_while_it_clears_an_auction(cluster, market, monkeypatch):
    early, _, _ = market
    await append(cluster.reach, early)
    own, began, solved = Health("auctions"), threading.Event(), threading.Event()
    own.is_active = True

    def solve(_):
        began.set()
        solved.wait(20)
        return []

    async with asyncio.timeout(60), replica_of("auctions", cluster.reach, own) as replica:
        monkeypatch.setattr(replica.worker.service, "answer", solve)
        job = JobDue(day=date(2025, 3, 7), job="auction")
        await append(cluster.reach, [opening(replica.chain.next_place, [TurnOpened(time="2025-03-08T05:59:59Z"), job])])
        answering = asyncio.create_task(replica.answer_turns())
        await asyncio.to_thread(began.wait, 20)
        monkeypatch.setattr(health, "_STUCK_SECONDS", 0)
        await replica.measure()
        assert own.is_alive and replica.chain.next_place.step == 1
        solved.set()
        while replica.chain.next_place.step == 1:
            await asyncio.sleep(0.01)
        assert not own.is_alive
        answering.cancel()


async def test_turns_are_read_between_slices_of_documents_and_none_is_lost(cluster, market, monkeypatch):
    early, late, _ = market
    await append(cluster.reach, early)
    monkeypatch.setattr(publisher, "SLICE_SECONDS", -1)
    own = Health("payments")
    own.is_active = True
    async with asyncio.timeout(60), replica_of("payments", cluster.reach, own) as replica:
        while not replica.has_more_to_publish:
            await replica.read(0.1)
        await append(cluster.reach, late)
        await replica.catch_up()
        assert replica.worker.published == (0, 0)
        while replica.worker.published < replica.worker.position:
            await replica.read(0.1)
    shown = await documents(cluster.reach, cluster.topics, "invoices")
    assert list(filter(None, shown)) == await stored(market[2], "invoices") != []
