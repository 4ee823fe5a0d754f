"""A restart from a snapshot gives the books of a full replay, and a doubtful snapshot is never used."""

import asyncio
import pickle
import re
import shutil
import sqlite3
from contextlib import closing
from datetime import date

import grimp
import numpy as np
import pytest

from random_markets import RandomMarket
from support import MARKETS, Books, Market, pays_on_time
from wattfall_auctions import solver
from wattfall_core import packing
from wattfall_core.catalogue import PACKAGES
from wattfall_core.packing import NotPlain, pack, unpack
from wattfall_core.times import DAY, end_of
from wattfall_intake.folder.reading import read_market
from wattfall_runtime import snapshots
from wattfall_runtime.entry import Entry
from wattfall_runtime.sqlite.database import FILE
from wattfall_runtime.sqlite.playing import SNAPSHOT, running

INVOICES = "D1 dam 2025-03-03 A 100\nD2 dam 2025-03-03 B -100"


@pytest.fixture
def entries_read(monkeypatch, eager_snapshots):
    """A list that grows with each entry that is read from a journal."""
    read, unpack_entry = [], Entry.unpack
    monkeypatch.setattr(Entry, "unpack", lambda *stored: read.append(1) or unpack_entry(*stored))
    return read


def play_in_steps(folder, store, days):
    async def played(inputs):
        for day in days:
            async with running(store) as services:
                await services.play(services.intake.screen(inputs), end_of(day))

    asyncio.run(played(read_market(folder)))


def contents(store):
    with closing(sqlite3.connect(store / FILE)) as connection:
        documents = "SELECT collection, key, body FROM status WHERE body IS NOT NULL ORDER BY 1, 2"
        return [connection.execute(it).fetchall() for it in ("SELECT hash FROM journal", documents)]


def assert_as_after_a_replay(folder, home, days, entries_read):
    play_in_steps(folder, home / "stepped", days)
    assert not entries_read
    play_in_steps(folder, home / "replayed", days[-2:-1])
    (home / "replayed" / SNAPSHOT).unlink()
    play_in_steps(folder, home / "replayed", days[-1:])
    assert entries_read
    assert contents(home / "stepped") == contents(home / "replayed")


def test_restarts_from_snapshots_change_no_entry_and_no_document(tmp_path, entries_read):
    market = RandomMarket(tmp_path, seed=0)
    days = [market.start + n * DAY for n in (25, 26, 27, 33, 45, 70, 100, 130)]
    assert_as_after_a_replay(market.folder, tmp_path, days, entries_read)


def test_nor_with_auctions_and_prices(tmp_path, entries_read):
    days = [date(2025, 10, 24), date(2025, 10, 29), date(2025, 11, 20), date(2025, 12, 5)]
    assert_as_after_a_replay(MARKETS / "auction-credit" / "market", tmp_path, days, entries_read)


def test_nor_at_any_stage_of_an_auction_and_a_replay_never_solves(tmp_path, entries_read, monkeypatch):
    folder, days = MARKETS.parents[1] / "docs/examples/auction", [date(2025, 6, it) for it in (9, 11, 12, 13, 30)]
    solves, clear = [], solver.clear
    monkeypatch.setattr(solver, "clear", lambda *auction: solves.append(1) or clear(*auction))
    assert_as_after_a_replay(folder, tmp_path, days, entries_read)
    assert len(solves) == 2  # once for each store


@pytest.fixture
def market(tmp_path, entries_read):
    return Market(tmp_path, pays_on_time(), invoices=INVOICES).play("2025-03-04", audited=False)


def test_entries_after_the_snapshot_are_read(market, entries_read, monkeypatch, tmp_path):
    monkeypatch.setattr(snapshots, "DUE_BYTES", 10**9)
    before = len(contents(market.store)[0])
    after = len(contents(market.play("2025-03-06", audited=False).store)[0])
    market.play("2025-03-12", audited=False)
    assert len(entries_read) == after - before > 0
    assert market.everything() == Books(market.folder, tmp_path / "quiet").play("2025-03-12").everything()


def flip_a_bit(market, _):
    data = bytearray((market.store / SNAPSHOT).read_bytes())
    data[len(data) // 2] ^= 1
    (market.store / SNAPSHOT).write_bytes(data)


def cut_it_short(market, _):
    (market.store / SNAPSHOT).write_bytes((market.store / SNAPSHOT).read_bytes()[:20])


def change_the_code(_, monkeypatch):
    monkeypatch.setattr(snapshots, "fingerprint", lambda: bytes(16))


def take_that_of_other_books(market, _):
    other = Market(market.store.parent / "other", pays_on_time(), invoices=INVOICES.replace("100", "101"))
    shutil.copy(other.play("2025-03-04", audited=False).store / SNAPSHOT, market.store)


def put_an_older_store_back(market, _):
    shutil.copy(market.store / FILE, older := market.store.parent / "older")
    market.play("2025-03-07", audited=False)
    shutil.copy(older, market.store / FILE)


def lose_the_reports(market, _):
    with closing(sqlite3.connect(market.store / FILE)) as connection, connection:
        connection.execute("DELETE FROM status")


@pytest.mark.parametrize(
    "spoil",
    [flip_a_bit, cut_it_short, change_the_code, take_that_of_other_books, put_an_older_store_back, lose_the_reports],
)
def test_a_doubtful_snapshot_gives_way_to_the_journal(market, entries_read, monkeypatch, tmp_path, spoil):
    spoil(market, monkeypatch)
    journal = len(contents(market.store)[0])
    market.play("2025-03-12", audited=False)
    assert len(entries_read) == journal
    assert market.everything() == Books(market.folder, tmp_path / "quiet").play("2025-03-12").everything()


def test_a_snapshot_that_cannot_be_written_stops_nothing(market, caplog):
    (market.store / SNAPSHOT).unlink()
    (market.store / SNAPSHOT).mkdir()
    assert market.play("2025-03-12").total("payouts") == 100
    assert "wattfall.snapshot cannot be written" in caplog.text
    assert not list(market.store.glob("*.partial"))


@pytest.mark.parametrize(
    "name",
    [
        "builtins eval",
        "builtins getattr",
        "os getcwd",
        "wattfall_gateway.backends.key_value SqliteKeyValueStore",
        "wattfall.__main__ main",
        "wattfall.cli main",
        "wattfall_core.rulebooks definitions",
        "wattfall_core.packing get_origin",
        "wattfall_core.packing sys.getsizeof",
        "wattfall_core.model Model.parse_file",
    ],
)
def test_a_snapshot_names_only_plain_values_and_the_services_own_code(name):
    with pytest.raises(NotPlain):
        unpack(pickle.PROTO + b"\5" + pickle.GLOBAL + name.replace(" ", "\n").encode() + b"\n" + pickle.STOP)


@pytest.mark.parametrize("value", [lambda: 0, np.array([None]), MARKETS, MARKETS.exists, {}.get])
def test_what_could_not_be_read_back_is_refused_when_it_is_packed(value):
    with pytest.raises(NotPlain):
        pack({"state": value})


def test_arrays_keep_their_values_and_layout_and_can_be_changed():
    grid = np.arange(12.0).reshape(3, 4)
    for array in (grid, grid.T, grid[:, ::2], grid > 5, grid[:0]):
        twin = unpack(pack(array))
        assert np.array_equal(twin, array) and twin.dtype == array.dtype
        assert twin.flags.writeable and twin.flags.fnc == array.flags.fnc


def test_no_module_that_a_snapshot_may_name_does_input_or_output():
    graph = grimp.build_graph(
        "wattfall_core", "wattfall_runtime", *PACKAGES, include_external_packages=True, cache_dir=None
    )
    with_io = re.compile(
        r"wattfall_runtime\.(sqlite|kafka|backup|snapshots).*|wattfall_tables|aiokafka|asyncio|os|pathlib|redis|sqlite3"
    )
    own = filter(packing._is_own, graph.modules)
    assert [(it, to) for it in own for to in graph.find_modules_directly_imported_by(it) if with_io.fullmatch(to)] == []
