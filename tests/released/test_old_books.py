"""Each release's store and export open today, give the books that they gave then, and play on."""

import asyncio
import sqlite3
from base64 import b64decode
from contextlib import closing
from functools import partial

import pytest

from clusters import eventually
from journals import events_of
from receivers import endpoint, receiving
from released.fixtures import FROZEN_ON, PLAYS_TO, books_in, books_of, differences, releases
from serving import serving
from support import Books, wattfall
from upstream import records, report
from wattfall_core.events.base import event_types
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_runtime.kafka.clients import producing
from wattfall_runtime.kafka.cloud_events import status_record
from wattfall_runtime.kafka.status import redis_status
from wattfall_runtime.kafka.topics import ensure_topics
from wattfall_runtime.ports import PROGRESS, Document, layout_of
from wattfall_runtime.sqlite.database import FILE, LAYOUT, has_table, reading
from wattfall_runtime.sqlite.playing import running
from wattfall_runtime.sqlite.status import SqliteStatus


@pytest.fixture(scope="module", params=releases(), ids=lambda it: it.version)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def then(release):
    return release.load("books")


def test_its_store_gives_the_same_books_and_is_only_read(release, then, tmp_path):
    store = release.thawed(tmp_path / "store").store
    assert list(differences(then["books"], books_of(store))) == []
    assert wattfall("audit", "--store", store).stdout.endswith(f"Head hash: {then['head']}\n")
    assert (store / FILE).read_bytes() == release.read(f"store/{FILE}")


def test_its_store_gets_todays_layout_and_reports_when_it_is_first_written_to(release, then, tmp_path):
    thawed, imported = release.thawed(tmp_path / "thawed"), tmp_path / "imported"
    with closing(sqlite3.connect(thawed.store / FILE)) as connection, connection:
        # As if that report were new, and so the digest of its service's reports had changed.
        for table in filter(partial(has_table, connection), ("status", "status_blocks")):
            connection.execute(f"DELETE FROM {table} WHERE collection = 'claims'")
        connection.execute(
            "UPDATE status SET body = json_replace(body, '$.layout', 'older') WHERE collection = ? AND key = ?",
            (PROGRESS, "payments"),
        )

    async def open_and_close():
        async with running(thawed.store) as services:
            await services.settle()

    asyncio.run(open_and_close())
    wattfall("import", release.export, "--store", imported)
    assert books_of(thawed.store) == books_of(imported) and thawed.rows("claims")
    assert thawed.audit().head == then["head"]
    with reading(thawed.store) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (LAYOUT,)


def test_its_export_gives_the_same_books_and_plays_on_as_its_store_does(release, then, tmp_path):
    imported, thawed = Books(release.market, tmp_path / "imported"), release.thawed(tmp_path / "thawed")
    assert then["head"] in wattfall("import", release.export, "--store", imported.store).stdout
    assert list(differences(then["books"], books_of(imported.store))) == []

    inputs = [it for it in event_types().values() if issubclass(it, Input) and it is not RulesAdopted]
    taken = events_of(thawed, *inputs)
    assert events_of(thawed.play(FROZEN_ON, audited=False), *inputs) == taken

    thawed.play(PLAYS_TO, audited=False)
    assert thawed.audit(then["head"]).holds
    assert books_of(thawed.store) == books_of(imported.play(PLAYS_TO, audited=False).store)
    assert thawed.lines("receipts", "receipt_id applied", receipt_id="W-API") == ["W-API 1000.00"]
    assert thawed.lines("decisions", "state", decision_id="DEC-7") == ["carried_out"]
    assert thawed.lines("invoices", "outstanding", invoice_id="R-4") == ["0.00"]
    assert thawed.lines("bids", "state", bid_id="JUL25.GANNET_C.main.1") == ["part"]


def test_its_keys_still_sign_in_and_its_unsent_webhooks_are_sent(release, tmp_path):
    store, hooks = release.thawed(tmp_path / "store").store, tmp_path / "webhooks.toml"
    with receiving() as receiver:
        hooks.write_text(endpoint("desk", f"{receiver.url}/desk", events=["short_pay"]))
        with serving(store, webhooks_file=hooks) as site:
            assert site.client(token=release.load("token")).get("/me").json()["roles"] == ["upstream_feed"]
            eventually(lambda: "D-6" in [it["data"]["invoice_id"] for it in receiver.accepted("/desk")])
    assert "D-1" not in [it["data"]["invoice_id"] for it in receiver.accepted("/desk")]  # before its bookmark


def write_its_records(release, cluster):
    """The start of its journal, as its own services would have written it to Kafka."""
    frozen = release.load("kafka_records")

    async def write():
        await ensure_topics(cluster.reach)
        async with producing(cluster.reach) as producer:
            for it in frozen["records"]:
                headers = [(name, value.encode()) for name, value in it["headers"]]
                await producer.send_and_wait(cluster.topics.journal, b64decode(it["value"]), headers=headers)

    asyncio.run(write())
    return frozen


def test_its_kafka_records_are_read_and_its_export_goes_on_from_them(release, then, cluster):
    frozen = write_its_records(release, cluster)
    assert any(["index", "1"] in it["headers"] for it in frozen["records"])  # a message of several parts
    assert f"Saved {frozen['entries']} entries" in cluster.wattfall("export", cluster.processes.folder / "start.gz")
    cluster.wattfall("import", release.export)
    assert then["head"] in cluster.wattfall("export", cluster.processes.folder / "whole.gz")


@pytest.mark.slow
def test_its_books_open_whole_on_a_cluster_and_play_on_as_in_its_store(release, then, cluster, tmp_path):
    async def published():
        async with redis_status(cluster.reach) as status:
            return await books_in(status)

    def reached(rows):
        return {(it["service"], it["turn"], it["step"]) for it in rows}

    write_its_records(release, cluster)
    cluster.wattfall("import", release.export)
    cluster.start_all()
    eventually(lambda: reached(report(cluster, PROGRESS)) >= reached(then["books"][PROGRESS]), 240)
    assert list(differences(then["books"], asyncio.run(published()))) == []

    thawed = release.thawed(tmp_path / "store").play(PLAYS_TO, audited=False)
    cluster.wattfall("run", release.market, "--until", PLAYS_TO)
    assert asyncio.run(published()) == books_of(thawed.store)
    assert cluster.wattfall("audit", "--head", then["head"]).endswith(f"Head hash: {thawed.audit().head}\n")


def test_its_cluster_gets_todays_reports_and_sends_no_event_again(release, then, cluster, tmp_path):
    """The progress topic says, as that release wrote it, that everything is out. The other topics are empty."""
    with reading(release.thawed(tmp_path / "store").store) as connection:
        shown = asyncio.run(SqliteStatus(connection).listing(PROGRESS))
    if layout_of("payments") in (it.get("layout") for it in shown):
        pytest.skip("payments has that release's reports, so it has nothing to publish again")

    async def write():
        async with producing(cluster.reach) as producer:
            for it in shown:
                record = status_record("/", Document(PROGRESS, it["service"], (it["turn"], it["step"]), it), None)
                await producer.send_and_wait(cluster.topics.status[PROGRESS], record, it["service"].encode())

    cluster.wattfall("import", release.export)
    asyncio.run(write())
    cluster.start("payments", "gateway")
    eventually(lambda: len(report(cluster, "claims")) == len(then["books"]["claims"]))
    eventually(lambda: len(records(cluster, cluster.topics.status[PROGRESS])) > len(shown))
    assert report(cluster, "claims") and records(cluster, cluster.topics.events["payments"]) == []


def test_a_cent_or_a_row_would_be_noticed(release, then, tmp_path):
    store = release.thawed(tmp_path / "store").store
    now = books_of(store)
    now["claims"][0]["cut"] += "1"
    now["debts"].append(now["debts"][0])
    now["payouts"].pop()
    now[next(it for it in now if it.startswith("payments "))][0]["value"] = "$0.01"
    found = [it.partition(" (")[0].split() for it in differences(then["books"], now)]
    assert sorted((it[0], it[-1]) for it in found) == [
        ("claims", "gained"),
        ("claims", "lost"),
        ("debts", "gained"),
        ("payments", "lost"),
        ("payouts", "lost"),
    ]
