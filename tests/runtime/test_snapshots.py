"""A restart from a snapshot gives the books of a full replay, and a doubtful snapshot is never used."""

import asyncio
import errno
import mmap
import pickle
import re
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import grimp
import numpy as np
import pytest
from scipy.sparse import csr_array

from failing import failing, on_job
from random_markets import RandomMarket
from stored import stored_documents
from support import MARKETS, Books, Market, pays_on_time, prices
from wattfall_auctions import solver
from wattfall_core import packing
from wattfall_core.catalogue import PACKAGES
from wattfall_core.packing import NotPlain, pack, unpack
from wattfall_core.times import DAY, end_of
from wattfall_intake.folder.reading import read_market
from wattfall_runtime import ports, snapshots
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.resuming import newest_first, resumed
from wattfall_runtime.snapshot_folder import SnapshotFolder
from wattfall_runtime.snapshots import Snapshot
from wattfall_runtime.sqlite.database import FILE, reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.playing import running
from wattfall_runtime.sqlite.snapshots import SNAPSHOTS
from wattfall_runtime.worker import UNSEEN, Worker, service_names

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
        hashes = connection.execute("SELECT hash FROM journal").fetchall()
    return hashes, {(it.collection, it.key): it.body for it in stored_documents(store) if it.body is not None}


def assert_as_after_a_replay(folder, home, days, entries_read):
    play_in_steps(folder, home / "stepped", days)
    assert not entries_read
    play_in_steps(folder, home / "replayed", days[-2:-1])
    shutil.rmtree(home / "replayed" / SNAPSHOTS)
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


def files(market, pattern):
    found = sorted((market.store / SNAPSHOTS).glob(pattern))
    assert found
    return found


def flip_a_bit(market, _):
    for file in files(market, "*.snapshot"):
        data = bytearray(file.read_bytes())
        data[100] ^= 1
        file.write_bytes(data)


def cut_it_short(market, _):
    for file in files(market, "*.snapshot"):
        file.write_bytes(file.read_bytes()[:-30])


def lose_its_history(market, _):
    for file in files(market, "*.history"):
        file.unlink()


def change_the_format(_, monkeypatch):
    monkeypatch.setattr(snapshots, "FORMAT", snapshots.FORMAT + 1)


def take_that_of_other_books(market, _):
    other = Market(market.store.parent / "other", pays_on_time(), invoices=INVOICES.replace("100", "101"))
    shutil.rmtree(market.store / SNAPSHOTS)
    shutil.copytree(other.play("2025-03-04", audited=False).store / SNAPSHOTS, market.store / SNAPSHOTS)


def take_that_of_a_cluster(market, _):
    folder = SnapshotFolder(market.store / SNAPSHOTS)
    for header in [next(folder.headers(it)) for it in service_names()]:
        worker = Worker(folder.load(header), UNSEEN).restored(header.worker)
        for file in files(market, f"{header.service}.*.snapshot"):
            file.unlink()
        folder.save(Snapshot.of(worker, Chain().restored(header.chain), "a tail's bookmark", has_all_lanes=True))


def put_an_older_store_back(market, _):
    shutil.copy(market.store / FILE, older := market.store.parent / "older")
    turn = int(files(market, "intake.*.snapshot")[-1].name.split(".")[1])
    market.play("2025-03-07", audited=False)
    shutil.copy(older, market.store / FILE)
    for file in files(market, "*.snapshot"):
        if int(file.name.split(".")[1]) <= turn:
            file.unlink()


def lose_the_reports(market, _):
    with closing(sqlite3.connect(market.store / FILE)) as connection, connection:
        connection.execute("DELETE FROM status")


@pytest.mark.parametrize(
    "spoil",
    [
        flip_a_bit,
        cut_it_short,
        lose_its_history,
        change_the_format,
        take_that_of_other_books,
        take_that_of_a_cluster,
        put_an_older_store_back,
        lose_the_reports,
    ],
)
def test_a_doubtful_snapshot_gives_way_to_the_journal(market, entries_read, monkeypatch, tmp_path, spoil):
    spoil(market, monkeypatch)
    journal = len(contents(market.store)[0])
    market.play("2025-03-12", audited=False)
    assert len(entries_read) == journal
    assert market.everything() == Books(market.folder, tmp_path / "quiet").play("2025-03-12").everything()


@pytest.mark.failing_service
def test_so_does_one_of_books_that_differ_only_in_what_credit_said(tmp_path, eager_snapshots):
    """Their last entries are the same, since the forecast's do not name credit's."""
    ours, theirs = (Market(tmp_path / it, pays_on_time(), invoices=INVOICES) for it in ("ours", "theirs"))
    for books, day in ((ours, "never"), (theirs, "2025-03-04")):
        with failing("credit", on_job("due", day)):
            books.play("2025-03-05", audited=False)
    (own, _), (other, _) = contents(ours.store), contents(theirs.store)
    assert own[-1] == other[-1] and own != other
    shutil.rmtree(ours.store / SNAPSHOTS)
    shutil.copytree(theirs.store / SNAPSHOTS, ours.store / SNAPSHOTS)
    assert start_of(ours, service_names())[0] == 0
    ours.play("2025-03-12")


def upgrade(monkeypatch, *changed):
    """Stand in for a release that changes the states of these services, and other code."""
    real = snapshots.definition_of
    monkeypatch.setattr(snapshots, "fingerprint", lambda: bytes(16))
    monkeypatch.setattr(
        snapshots, "definition_of", lambda it: real(it)._replace(version="new") if it in changed else real(it)
    )


@pytest.fixture
def replayed(monkeypatch):
    """The services that are given the journal's first entry from now on."""
    names, read = set(), Worker.read

    def noting(worker, entry):
        if entry.place.position == (1, 0):
            names.add(worker.service.name)
        read(worker, entry)

    monkeypatch.setattr(Worker, "read", noting)
    return names


@pytest.mark.parametrize("changed", [(), ("payments",), ("intake", "forecast"), ("credit",)])
def test_an_upgrade_replays_only_the_services_whose_state_it_changes(market, replayed, monkeypatch, tmp_path, changed):
    upgrade(monkeypatch, *changed)
    market.play("2025-03-06", audited=False)
    assert replayed == {*changed}
    replayed.clear()
    market.play("2025-03-12")
    assert not replayed
    assert contents(market.store)[0] == contents(Books(market.folder, tmp_path / "quiet").play("2025-03-12").store)[0]
    assert market.everything() == Books(market.folder, tmp_path / "quiet").everything()


@pytest.mark.parametrize("has_grown", [False, True])
def test_only_the_first_snapshots_of_a_short_journal_do_not_outlive_an_upgrade(
    entries_read, replayed, monkeypatch, tmp_path, has_grown
):
    monkeypatch.setattr(snapshots, "_SHORT_JOURNAL", 10**9)
    market = Market(tmp_path, pays_on_time(), invoices=INVOICES).play("2025-03-03", audited=False)
    replayed.clear()
    if has_grown:
        market.play("2025-03-04", audited=False)
        assert not replayed
    upgrade(monkeypatch)
    market.play("2025-03-06", audited=False)
    assert replayed == (set() if has_grown else {*service_names()})
    assert market.everything() == Books(market.folder, tmp_path / "quiet").play("2025-03-06").everything()


def test_a_new_layout_of_reports_replays_that_service_alone(market, replayed, monkeypatch):
    real = ports.layout_of
    for module in ("ports", "worker"):
        monkeypatch.setattr(f"wattfall_runtime.{module}.layout_of", lambda it: "new" if it == "uplift" else real(it))
    market.play("2025-03-06")
    assert replayed == {"uplift"}


def start_of(market, names, day=None):
    """The turn that the services start from, their day, and the head hash once they have read on."""

    async def read():
        with reading(market.store) as connection:
            async with resumed(SqliteJournal(connection), names, day) as start:
                turn, days = start.chain.position[0], {it.service.market.today for it in start.workers.values()}
                assert {it.position[0] for it in start.workers.values()} == {turn}
                async for entry in start.entries:
                    start.chain.offer(entry)
                return turn, days, start.chain.head

    return asyncio.run(read())


def test_services_whose_snapshots_are_of_different_days_are_brought_to_the_latest(market, replayed):
    for day in ("2025-03-05", "2025-03-06"):
        market.play(day, audited=False)
    aligned = start_of(market, service_names())
    for file in (*files(market, "credit.*.snapshot")[-2:], files(market, "uplift.*.snapshot")[-1]):
        file.unlink()
    assert start_of(market, service_names()) == aligned
    assert not replayed
    assert start_of(market, service_names(), date(2025, 3, 5))[1:] == ({date(2025, 3, 5)}, aligned[2])
    assert start_of(market, ["payments"], date(2024, 1, 1))[::2] == (0, aligned[2])


def test_snapshots_are_thinned_with_age_and_yesterdays_is_kept(market):
    play_in_steps(market.folder, market.store, [date(2025, 3, 5) + n * DAY for n in range(22)])
    days = [date.fromisoformat(it.day) for it in SnapshotFolder(market.store / SNAPSHOTS).headers("payments")]
    ages = [(date(2025, 3, 26) - it).days for it in days]
    assert ages[:2] == [0, 1] and len(ages) <= 5 and ages[-1] > 20


def test_a_file_that_cannot_be_deleted_keeps_no_other(market, caplog):
    (market.store / SNAPSHOTS / "payments.stuck.history").mkdir()
    for number in range(9):
        (market.store / SNAPSHOTS / f"payments.old{number}.history").touch()
    market.play("2025-03-06", audited=False)
    assert not any((market.store / SNAPSHOTS).glob("payments.old*")) and "cannot be written" not in caplog.text


@pytest.fixture
def priced(tmp_path, entries_read):
    points = {f"P{n}": lambda day, hour, n=n: n + hour + day.toordinal() % 97 for n in range(8)}
    return Market(tmp_path, pays_on_time(), invoices=INVOICES, prices=prices("2025-02-20", "2025-03-08", **points))


def test_closed_history_is_written_once_and_stays_on_disk(priced):
    [history] = files(priced.play("2025-03-04", audited=False), "credit.*.history")
    before = history.read_bytes()
    assert files(priced.play("2025-03-05", audited=False), "credit.*.history") == [history]
    assert history.read_bytes().startswith(before) and len(before) < history.stat().st_size < 1.3 * len(before)
    folder = SnapshotFolder(priced.store / SNAPSHOTS)
    owner = folder.load(next(folder.headers("credit"))).prices.days[date(2025, 2, 21)].hourly
    while isinstance(owner, np.ndarray):
        owner = owner.base
    assert isinstance(owner.obj, mmap.mmap)


def test_a_damaged_block_of_history_is_noticed(priced, replayed):
    [history] = files(priced.play("2025-03-04", audited=False), "credit.*.history")
    history.write_bytes(bytes(history.stat().st_size))
    replayed.clear()
    priced.play("2025-03-05")
    assert replayed == {"credit"}


@pytest.mark.parametrize("has_snapshots", [False, True])
def test_a_snapshot_that_fills_the_disk_gives_the_room_back(priced, monkeypatch, caplog, has_snapshots):
    def sizes():
        return {it.name: it.stat().st_size for it in (priced.store / SNAPSHOTS).glob("*") if it.suffix != ".lock"}

    def opened(path, *how, real=Path.open, **options):
        if path.match(f"{SNAPSHOTS}/*.partial"):  # which is written after the history
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, *how, **options)

    if has_snapshots:
        priced.play("2025-03-04", audited=False)
    before = sizes()
    monkeypatch.setattr(Path, "open", opened)
    priced.play("2025-03-05", audited=False)
    assert "No space left" in caplog.text and sizes() == before


def test_a_snapshot_that_cannot_be_written_stops_nothing(market, caplog):
    shutil.rmtree(market.store / SNAPSHOTS)
    (market.store / SNAPSHOTS).touch()
    assert market.play("2025-03-12").total("payouts") == 100
    assert "wattfall.snapshots cannot be written" in caplog.text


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


def test_a_sparse_matrix_is_packed_without_its_librarys_own_layout():
    matrix = csr_array(np.arange(12.0).reshape(3, 4) % 3)
    assert b"scipy" not in pack(matrix)
    assert np.array_equal(unpack(pack(matrix)) @ np.arange(4), matrix @ np.arange(4))


def test_no_module_that_a_snapshot_may_name_does_input_or_output():
    graph = grimp.build_graph(
        "wattfall_core", "wattfall_runtime", *PACKAGES, include_external_packages=True, cache_dir=None
    )
    with_io = re.compile(
        r"wattfall_runtime\.(sqlite|kafka|backup|snapshots).*|wattfall_tables|aiokafka|asyncio|os|pathlib|redis|sqlite3"
    )
    own = filter(packing._is_own, graph.modules)
    assert [(it, to) for it in own for to in graph.find_modules_directly_imported_by(it) if with_io.fullmatch(to)] == []


def test_a_search_for_a_recent_entry_reads_ever_longer_ends_of_the_journal(market):
    async def lengths():
        with reading(market.store) as connection:
            ends = newest_first(SqliteJournal(connection), "payments")
            return [len([it async for entry in entries for it in chain.offer(entry)]) async for chain, entries in ends]

    market.play("2025-03-06", audited=False)
    found = asyncio.run(lengths())
    assert found[0] == 0 and len(found) > 2 and found == sorted({*found})
