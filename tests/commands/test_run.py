"""`wattfall run` as a process: killed, doubled, repeated, and given bad input."""

import os
import signal
import sqlite3
import time
from contextlib import closing, suppress
from random import Random

import pytest

from codes import faults_of_command
from support import MARKETS, Books, Market, start, wattfall
from wattfall_runtime.sqlite.database import FILE

FOLDER, UNTIL = MARKETS / "refund-then-uplift" / "market", "2026-02-27"


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return Books(FOLDER, tmp_path_factory.mktemp("undisturbed")).play(UNTIL)


def run(store, until=UNTIL):
    return start("run", FOLDER, "--until", until, "--store", store)


def entries(store):
    with (
        suppress(sqlite3.OperationalError),
        closing(sqlite3.connect(f"{(store / FILE).as_uri()}?mode=ro", uri=True)) as db,
    ):
        return db.execute("SELECT count(*) FROM journal").fetchone()[0]
    return 0


@pytest.mark.parametrize("seed", [1])
def test_a_run_killed_at_random_points_and_run_again_gives_the_same_books(tmp_path, undisturbed, seed):
    random, books, killed = Random(seed), Books(FOLDER, tmp_path), 0
    for _ in range(3):
        enough = entries(tmp_path) + random.randint(1, entries(undisturbed.store) // 3)
        with run(tmp_path) as process:
            while process.poll() is None and entries(tmp_path) < enough:
                time.sleep(0.002)
            time.sleep(random.uniform(0, 0.02))
            process.kill()
        killed += process.returncode == -signal.SIGKILL
        assert books.audit().holds
    assert killed
    assert books.play(UNTIL).everything() == undisturbed.everything()


@pytest.mark.slow
def test_reports_that_a_killed_run_never_wrote_are_made_good(tmp_path, undisturbed):
    books = Books(FOLDER, tmp_path).play("2025-09-03", audited=False)
    with closing(sqlite3.connect(tmp_path / FILE)) as db:
        db.executescript("CREATE TABLE old AS SELECT * FROM status")
        books.play(UNTIL, audited=False)
        db.executescript("DELETE FROM status; INSERT INTO status SELECT * FROM old")
    assert "behind the journal" in wattfall("report", "claims", "--store", tmp_path).stderr
    assert books.play(UNTIL).everything() == undisturbed.everything()


@pytest.mark.slow
def test_two_runs_at_once_take_each_input_once_and_so_does_a_third(tmp_path, undisturbed):
    with run(tmp_path) as one, run(tmp_path) as other:
        said = [process.communicate()[0] for process in (one, other)]
    assert (one.returncode, other.returncode) == (0, 0)
    assert sorted(": 0 new inputs" in it for it in said) == [False, True]
    with run(tmp_path, "2025-03-05") as earlier:
        assert "never goes back" in earlier.communicate()[0]
    assert Books(FOLDER, tmp_path).everything() == undisturbed.everything()


HEADER = "invoice_id,kind,invoice_date,participant_id,amount"
BAD = {
    "unknown participant": ("N2,dam,2025-03-04,KK,5", "unknown_name", 3, "participant_id"),
    "repeated id": ("N1,dam,2025-03-04,K,5", "repeated", 3, "invoice_id"),
    "known id with other content": ("D1,dam,2025-03-03,K,101", "id_reused", 3, "invoice_id"),
    "fraction of a cent": ("N2,dam,2025-03-04,K,10.005", "bad_value", 3, "amount"),
    "impossible date": ("N2,dam,2025-02-30,K,5", "bad_value", 3, "invoice_date"),
    "misspelt column": ("N2,dam,2025-03-04,K,5", "bad_header", 1, "amont"),
}


@pytest.mark.parametrize("fault", BAD)
def test_bad_input_exits_2_names_its_cell_and_takes_nothing(tmp_path, fault):
    line, code, row, column = BAD[fault]
    market = Market(tmp_path, invoices="D1 dam 2025-03-03 K 100").play("2025-03-03")
    before, header = market.everything(), HEADER.replace("amount", "amont") if fault == "misspelt column" else HEADER
    next(market.folder.glob("*invoices.csv")).unlink()
    (market.folder / "new.csv").write_text(f"{header}\nN1,dam,2025-03-04,K,5\n{line}\n")
    command = "run", market.folder, "--until", "2025-03-31", "--store", market.store
    done = wattfall(*command)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"new.csv, row {row}, column {column}: ") and "Traceback" not in done.stderr
    assert faults_of_command(*command) == [(code, "new.csv", row, column)]
    assert market.everything() == before


def test_a_run_can_stop_at_a_time_of_day(tmp_path):
    market = Market(tmp_path, invoices="D1 dam 2025-03-03 K 100", security="2025-03-03 KESTREL cash 60")
    run = "run", market.folder, "--store", market.store, "--until"
    assert "through 2025-03-07T12:59:00-06:00" in wattfall(*run, "2025-03-07T12:59").stdout
    assert market.lines("debts", "drawn") == ["0.00"]
    market.add(receipts="W1 2025-03-07T12:45:00 K 70")
    assert wattfall(*run, "2025-03-07 13:00").returncode == 0
    assert market.lines("debts", "paid_late drawn") == ["70.00 30.00"]
    assert wattfall(*run, "2025-03-07T25:00").returncode == 2


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_is_asked_before_a_step_that_looks_like_a_mistyped_year(tmp_path):
    market = Market(tmp_path, security="2025-02-20 ALDER cash 1").play("2025-02-20")

    def answering(answer, until):
        screen, terminal = os.openpty()
        arguments, shown = ("run", market.folder, "--until", until, "--store", market.store), b""
        with start(*arguments, stdin=terminal, stderr=terminal) as process:
            os.close(terminal)
            os.write(screen, answer)
            with suppress(OSError):  # how Linux says that the other end has closed
                while more := os.read(screen, 4096):
                    shown += more
        os.close(screen)
        return process.returncode, b"never go back" in shown

    before = entries(market.store)
    assert answering(b"\n", "2052-02-21") == (1, True)
    assert entries(market.store) == before
    assert answering(b"\n", "2025-02-21") == (0, False)
    assert answering(b"y\n", "2026-04-30") == (0, True)
    assert wattfall("run", market.folder, "--until", "2027-06-30", "--store", market.store).returncode == 0
    assert "never goes back" in wattfall("run", market.folder, "--until", "2027-06-01", "--store", market.store).stdout
