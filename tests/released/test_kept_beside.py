"""What releases from 0.2.0 on keep beside a market's journal and reports: editions, snapshots, sessions and desks."""

import asyncio
import shutil
import sqlite3
import time
from contextlib import closing
from datetime import date

import pytest

from released.fixtures import IDEMPOTENCY_KEY, LATER_RECEIPT, PLAYS_TO, books_of, differences, releases
from serving import serving
from support import wattfall
from wattfall_gateway.backends import key_value as memory
from wattfall_runtime.past import PastStatus
from wattfall_runtime.reports.listing import rows_of
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal

pytestmark = pytest.mark.parametrize("release", releases()[1:], ids=lambda it: it.version)


def test_its_editions_give_a_past_day_as_a_replay_does(release, tmp_path):
    async def past(journal, day, afresh):
        status = PastStatus(journal, date.fromisoformat(day), afresh)
        return {name: await rows_of(status, name) for name in ("invoices", "claims", "trial-balance")}

    with reading(release.thawed(tmp_path / "store").store) as connection:
        [(day,)] = connection.execute("SELECT max(day) FROM editions WHERE day < (SELECT max(day) FROM editions)")
        kept, replayed = (asyncio.run(past(SqliteJournal(connection), day, it)) for it in (False, True))
    assert all(kept.values()) and list(differences(kept, replayed)) == []
    assert kept["invoices"] != release.load("books")["books"]["invoices"]


def test_its_snapshots_change_no_result_whether_or_not_they_still_fit(release, tmp_path):
    kept, without = (release.thawed(tmp_path / it) for it in ("kept", "without"))
    shutil.rmtree(without.store / "wattfall.snapshots")
    assert books_of(kept.play(PLAYS_TO, audited=False).store) == books_of(without.play(PLAYS_TO, audited=False).store)


def test_its_session_is_still_open_and_its_answer_is_given_again(release, tmp_path):
    store, kept = release.thawed(tmp_path / "store").store, release.load("session")
    with closing(sqlite3.connect(store / memory.FILE)) as connection, connection:
        connection.execute("UPDATE memory SET expires = ?", [time.time() + 3600])  # as if it were frozen just now
    with serving(store) as site:
        browser = site.client()
        browser.cookies.update(kept["cookies"])
        assert browser.get("/me").json()["roles"] == ["upstream_feed"]
        feed = site.client(token=release.load("token"))
        again = feed.post("/inputs/receipts", json=LATER_RECEIPT, headers=IDEMPOTENCY_KEY)
    assert (again.headers["Idempotent-Replayed"], again.json()) == ("true", kept["answer"])


def test_its_desk_gives_the_same_books_and_goes_on_to_a_later_day(release, tmp_path):
    desk, then = release.thawed_desk(tmp_path / "store"), release.load("desk_books")
    assert list(differences(then["books"], books_of(desk.store))) == []
    done = wattfall("desk", desk.folder, "--store", desk.store, "--as-of", "2026-08-14")
    assert done.returncode == 0, done.stderr
    audit = desk.audit(then["head"])
    assert audit.holds and audit.head != then["head"]
    assert desk.rows("positions") == then["books"]["positions"] != []
