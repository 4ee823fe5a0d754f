"""Past days and studies that start from snapshots and editions give just what a replay of the whole journal gives."""

import asyncio
import json
import shutil
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import pairwise

import pytest

from random_markets import TroubledMarket
from support import Market
from wattfall_core.catalogue import COLLECTIONS
from wattfall_core.times import at
from wattfall_credit.service import Credit
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.chain import Chain
from wattfall_runtime.editions import day_reached
from wattfall_runtime.past import PastStatus
from wattfall_runtime.ports import PROGRESS
from wattfall_runtime.requests import fresh_in_folder
from wattfall_runtime.snapshot_folder import SnapshotFolder
from wattfall_runtime.snapshots import Snapshot
from wattfall_runtime.sqlite.database import amending, reading
from wattfall_runtime.sqlite.editions import EVERY_DAY_FOR, surplus
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.playing import running
from wattfall_runtime.sqlite.snapshots import SNAPSHOTS, StoreSource
from wattfall_runtime.worker import UNSEEN, Worker, service_names
from wattfall_studies.change import Change
from wattfall_studies.stress import stress_test
from wattfall_studies.what_if import what_if

DAY = timedelta(1)
LAST = 40  # days after a market's start


class OnlyEntries:
    """A journal with neither snapshots nor editions."""

    def __init__(self, journal):
        self.read = journal.read


class Partly(SqliteJournal):
    def read(self):
        raise AssertionError("the journal is read from its first entry")


@contextmanager
def journals(store, kind=Partly):
    with reading(store) as connection:
        yield kind(connection), OnlyEntries(SqliteJournal(connection))


async def everything(journal, day):
    status = PastStatus(journal, day)
    return json.loads(json.dumps({it: await status.listing(it) for it in (PROGRESS, *COLLECTIONS)}))  # tuples as lists


async def play_to_noon(market, day):
    async with running(market.store) as services:
        await services.play(fresh_in_folder(services.intake, read_market(market.folder), []), at(day, time(12)))


@pytest.fixture(scope="module", params=[0, *(pytest.param(it, marks=pytest.mark.slow) for it in range(1, 5))])
def market(request, tmp_path_factory):
    """It is played in several runs, one of which ends at noon, and the last leaves entries after the last snapshot."""
    market = TroubledMarket(tmp_path_factory.mktemp("runs"), seed=request.param, orderly=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wattfall_runtime.snapshots.DUE_BYTES", 1)
        for day in (15, 24, 33):
            market.play(market.start + day * DAY, audited=False)
    asyncio.run(play_to_noon(market, market.start + 36 * DAY))
    for day in (38, LAST):
        market.play(market.start + day * DAY, audited=False)
    return market


@pytest.mark.parametrize(("day", "edition_day"), [(28, 24), (33, 33), (36, 36), (39, 38)])
async def test_every_document_of_a_past_day(market, day, edition_day):
    day = market.start + day * DAY
    with journals(market.store) as (journal, whole):
        assert day_reached((await journal.edition(day)).progress["payments"]) == market.start + edition_day * DAY
        replayed = await everything(whole, day)
        assert replayed["invoices"] and replayed["exposure"] and replayed["explanations.payments"]
        assert await everything(journal, day) == replayed
        for invoice in replayed["invoices"][::7]:
            assert await PastStatus(journal, day).get("invoices", invoice["invoice_id"]) == invoice


async def test_the_studies(market):
    with journals(market.store) as (journal, whole):
        for as_of in (None, market.start + 34 * DAY):
            assert await stress_test(journal, as_of=as_of) == await stress_test(whole, as_of=as_of)
        firms = [it["counter_party"] for it in await PastStatus(journal, None).listing("exposure")]
        change = Change(stops_paying=dict.fromkeys(firms[:2]), posts={firms[-1]: 50_00}, shifts={"N1": 5_000_000})
        study = await what_if(journal, change)
        assert study.rows and study == await what_if(whole, change)


async def test_a_what_if_plays_a_service_that_cannot_be_copied(market, monkeypatch):
    with journals(market.store, SqliteJournal) as (journal, _):
        change = Change(shifts={"N1": 5_000_000})
        expected = await what_if(journal, change)
        monkeypatch.setattr(Credit, "__getstate__", lambda self: {"rule": lambda: None})
        assert await what_if(journal, change) == expected


@pytest.fixture
def store_like_a_cluster(market, tmp_path):
    """A copy of the store with no snapshots of credit, nor of uplift, which stands for a service that does not run."""
    store = shutil.copytree(market.store, tmp_path / "store")
    for file in (*(store / SNAPSHOTS).glob("credit.*"), *(store / SNAPSHOTS).glob("uplift.*")):
        file.unlink()
    return store


async def save_credit_with_workers(store, journal, day):
    worker, chain = Worker(Credit(has_workers=True), UNSEEN), Chain()
    async for written in journal.read():
        for entry in chain.offer(written):
            worker.read(entry)
        if chain.is_between_turns and worker.service.market.today == day:
            break
    SnapshotFolder(store / SNAPSHOTS).save(Snapshot.of(worker, chain, chain.last, has_all_lanes=True))
    return chain.position[0]


async def test_the_stress_test_starts_from_the_snapshot_of_a_credit_that_has_workers(market, store_like_a_cluster):
    with journals(store_like_a_cluster) as (journal, whole):
        await save_credit_with_workers(store_like_a_cluster, whole, market.start + 30 * DAY)
        assert await stress_test(journal) == await stress_test(whole)


@pytest.mark.parametrize("market", [0], indirect=True, scope="module")  # one in which something is left to pay
async def test_a_what_if_keeps_what_it_had_to_replay(market, store_like_a_cluster, tmp_path, monkeypatch):
    folder = SnapshotFolder(tmp_path / "own", keeps_earlier=False)
    monkeypatch.setattr(StoreSource, "own_folder", folder, raising=False)
    with journals(market.store) as (journal, _):
        firms = [it["counter_party"] for it in await PastStatus(journal, LAST * DAY + market.start).listing("exposure")]
    change, expected = Change(stops_paying=dict.fromkeys(firms[:2]), shifts={"N1": 5_000_000}), None
    for day, kind in ((20, SqliteJournal), (35, Partly)):
        with journals(store_like_a_cluster, kind) as (journal, whole):
            turn = await save_credit_with_workers(store_like_a_cluster, whole, market.start + day * DAY)
            expected = expected or await what_if(whole, change)
            assert expected.rows and await what_if(journal, change) == expected
        assert [(it.service, it.turn) for name in service_names() for it in folder.headers(name)] == [
            ("credit", turn),
            ("uplift", turn),
        ]


async def test_without_snapshots_or_editions_the_journal_is_replayed(market, tmp_path):
    store, day = shutil.copytree(market.store, tmp_path / "store"), market.start + 28 * DAY
    with journals(store) as (journal, _):
        before = await everything(journal, day)
    shutil.rmtree(store / SNAPSHOTS)
    with journals(store, SqliteJournal) as (journal, _):
        assert await everything(journal, day) == before
    with amending(store) as connection, connection:
        connection.execute("DELETE FROM editions")
    with journals(store, SqliteJournal) as (journal, _):
        assert not await journal.edition(day)
        assert await everything(journal, day) == before


async def test_a_day_that_has_its_edition_needs_no_service(market, monkeypatch):
    monkeypatch.setattr(Worker, "read", None)
    with journals(market.store) as (journal, _):
        assert await PastStatus(journal, market.start + 38 * DAY).listing("exposure")


class Unsure(Partly):
    """Its editions cannot tell whether they end a day, as on a cluster."""

    async def edition(self, last_day):
        (edition := await super().edition(last_day)).ends_the_day = None
        return edition


async def test_the_journal_tells_whether_an_edition_ends_its_day(market, monkeypatch):
    with journals(market.store, Unsure) as (journal, whole):
        noon, ended = market.start + 36 * DAY, market.start + 33 * DAY
        assert await everything(journal, noon) == await everything(whole, noon)
        expected = await everything(whole, ended)
        monkeypatch.setattr(PastStatus, "replayed", None)
        for name in ("exposure", "invoices"):
            assert await PastStatus(journal, ended).listing(name) == expected[name]


def count(store, table):
    with reading(store) as connection:
        return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def test_editions_go_when_a_service_publishes_everything_again(tmp_path, monkeypatch):
    market = Market(tmp_path, invoices="D1 dam 2025-03-03 K 900\nD2 dam 2025-03-03 A -900")
    market.play("2025-03-04").play("2025-03-10")
    assert count(market.store, "editions") and count(market.store, "superseded")
    for module in ("ports", "worker"):
        monkeypatch.setattr(f"wattfall_runtime.{module}.layout_of", lambda service: "another")
    market.play("2025-03-11")
    assert count(market.store, "editions") == count(market.store, "superseded") == 0


def test_five_years_of_daily_editions_are_thinned_by_age():
    first, kept = date(2025, 1, 1), []
    for today in (first + it * DAY for it in range(1, 5 * 365)):
        kept.append(today - DAY)
        kept = sorted(set(kept) - set(surplus(kept, today)))
    assert len(kept) <= 22
    assert kept[-EVERY_DAY_FOR:] == [today - it * DAY for it in range(EVERY_DAY_FOR, 0, -1)]
    assert all(later - earlier <= today - later + DAY for earlier, later in pairwise(kept))
