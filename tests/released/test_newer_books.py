"""What a later release has written is refused, in words that say so, and is left as it is."""

import asyncio
import gzip
import json
import sqlite3
import zlib
from contextlib import closing
from hashlib import sha256

import pytest

from support import MARKETS, Books, wattfall
from wattfall import BadInput, BrokenJournal, Store
from wattfall_core.events.alerts import AlertRaised
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.times import at
from wattfall_runtime.entry import FORMAT, Entry, Plan
from wattfall_runtime.sqlite.database import FILE, LAYOUT
from wattfall_runtime.sqlite.playing import running

FOLDER, PLAYED_TO, LATER = MARKETS / "haircut" / "market", "2025-11-24", "2025-12-31"
CHANGES = {
    "an entry of format": (b'"format":%d' % FORMAT, b'"format":%d' % (FORMAT + 1)),
    "Novelty version 1": (b"AlertRaised", b"Novelty"),
    "AlertRaised version 99": (b"AlertRaised %d" % AlertRaised.version, b"AlertRaised 99"),
    "AlertRaised with an unknown urgency": (b'"kind"', b'"urgency":3,"kind"'),
    "JobDue with an unknown job": (b'"call"', b'"lunch"'),
}


@pytest.fixture
def store(tmp_path):
    return Books(FOLDER, tmp_path / "store").play(PLAYED_TO, audited=False).store


def change(store, statement, *values):
    with closing(sqlite3.connect(store / FILE)) as connection, connection:
        connection.execute(statement, values)


def next_entry(store, old, new):
    """The bytes of a turn that follows the store's last, with one change."""

    async def place_and_day():
        async with running(store) as services:
            return services.chain.next_place, services.intake.market.today

    place, day = asyncio.run(place_and_day())
    alert = AlertRaised(service="intake", kind="note", subject="", text="")
    data = Entry.write(place, [TurnOpened(time=at(day)), JobDue(day=day, job="call"), alert], Plan((), ())).data
    assert old in data
    return place, data.replace(old, new)


def test_a_newer_layout_is_refused_by_each_way_in(store, tmp_path):
    export = tmp_path / "journal.gz"
    assert wattfall("export", export, "--store", store).returncode == 0
    change(store, f"PRAGMA user_version = {LAYOUT + 1}")
    before, words = (store / FILE).read_bytes(), f"was written by a newer Wattfall (layout {LAYOUT + 1})"
    for command in (
        ("run", FOLDER, "--until", LATER),
        ("report", "debts"),
        ("report", "debts", "--as-of", PLAYED_TO),
        ("audit",),
        ("stress-test",),
        ("export", tmp_path / "other.gz"),
        ("import", export),
        ("serve", "--port", 0),
    ):
        done = wattfall(*command, "--store", store)
        assert (done.returncode, done.stderr) == (2, f"{store}: {words}; upgrade to open it\n"), command
    with pytest.raises(BadInput, match="newer Wattfall"):
        Store(store).report("debts")
    assert (store / FILE).read_bytes() == before


@pytest.mark.parametrize("unknown", CHANGES)
def test_a_newer_entry_is_refused_in_a_store_and_in_an_export(store, tmp_path, unknown):
    place, data = next_entry(store, *CHANGES[unknown])
    export, digest = tmp_path / "journal.gz", sha256(data).hexdigest()
    assert wattfall("export", export, "--store", store).returncode == 0
    entries, _, count = gzip.decompress(export.read_bytes()).rpartition(b'{"entries"')
    head = json.dumps({"bytes": len(data), "hash": digest, "release": "99.0.0", "written": ""}).encode()
    export.write_bytes(gzip.compress(b'%s%s\n%s\n{"entries": %d}\n' % (entries, head, data, int(count[1:-2]) + 1)))
    change(
        store, "INSERT INTO journal VALUES (NULL, ?, 0, ?, ?, '99.0.0', '')", place.turn, digest, zlib.compress(data)
    )
    before, words = (store / FILE).read_bytes(), f"a newer release has written {unknown}"

    done = wattfall("import", export, "--store", tmp_path / "copy")
    assert (done.returncode, (tmp_path / "copy").exists()) == (2, False)
    assert done.stderr.startswith(f"{export}: {words}")
    done = wattfall("run", FOLDER, "--until", LATER, "--store", store)
    assert done.returncode == 1 and done.stderr.startswith(f"The journal cannot be read: {words}")
    with pytest.raises(BrokenJournal, match=f"{words}.*upgrade Wattfall"):
        Store(store).play(FOLDER, until=LATER)
    assert (store / FILE).read_bytes() == before


def test_damage_is_not_blamed_on_a_newer_release(store):
    place, data = next_entry(store, b"AlertRaised", b"AlertRaisex")
    change(store, "INSERT INTO journal VALUES (NULL, ?, 0, 'other', ?, '', '')", place.turn, zlib.compress(data))
    assert "has been altered" in wattfall("run", FOLDER, "--until", LATER, "--store", store).stderr


def test_a_newer_export_is_refused(tmp_path):
    (export := tmp_path / "journal.gz").write_bytes(gzip.compress(b"wattfall journal 99\nanything"))
    done = wattfall("import", export, "--store", tmp_path / "store")
    assert (done.returncode, (tmp_path / "store").exists()) == (2, False)
    assert "a newer release has written an export of format 99; upgrade Wattfall" in done.stderr
