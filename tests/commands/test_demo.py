"""The demo as a user meets it: its story is true of its books, and what it suggests works."""

import csv
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import httpx
import pytest

from codes import refused_as
from wattfall.cli import console
from wattfall.demo import market, playing, story
from wattfall.demo.playing import Stage
from wattfall_studies.audit import Audit

SCRIPTS = Path(sys.executable).parent
AMOUNT = r"\d{1,3}(?:,\d{3})+"
ENVIRONMENT = {name: it for name, it in os.environ.items() if not name.startswith("WATTFALL_")} | {"PATH": os.defpath}


def shell(line: str, cwd: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        line, shell=True, cwd=cwd, env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )


@dataclass
class Demo:
    cwd: Path
    story: str

    @property
    def words(self) -> str:
        return " ".join(self.story.split())

    def report(self, name: str) -> list[dict[str, str]]:
        printed = shell(f"bin/wattfall report {name} --format csv --store wattfall-demo/store", self.cwd).stdout
        return list(csv.DictReader(printed.splitlines()))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Run as `make demo` does: by a relative path, with no wattfall on the PATH."""
    cwd = tmp_path_factory.mktemp("demo")
    (cwd / "bin").symlink_to(SCRIPTS)
    done = shell("bin/wattfall demo", cwd)
    assert (done.returncode, done.stderr) == (0, "")
    return Demo(cwd, done.stdout)


def total(rows, column="amount"):
    return sum(Decimal(row[column]) for row in rows)


def test_the_story_fits_two_screens_of_plain_text(demo):
    story, _, _ = demo.story.partition("Try next")
    assert len(demo.story.splitlines()) <= 70
    assert max(map(len, story.splitlines())) <= 80
    assert demo.story.isascii() and "\x1b" not in demo.story


def test_the_story_is_true_of_the_books(demo):
    claims, debts = demo.report("claims"), demo.report("debts --where kind=dam")
    assert f"{len(claims)} payees are cut by ${total(claims, 'cut'):,.0f}" in demo.words
    assert f"{len(debts)} firms short-pay" in demo.words
    for column in ("paid_late", "drawn", "offset"):
        assert f" {max(Decimal(it[column]) for it in debts):,.0f} " in demo.words

    funds = {"card_refund": "auction revenue", "balancing_refund": "balancing account", "uplift": "uplift"}
    payouts = demo.report("payouts")
    funded = [it for it in payouts if it["source"] in funds]
    assert {it["source"] for it in funded} == set(funds)
    for day, source in {(it["date"], it["source"]) for it in funded}:
        paid = f"{total(it for it in funded if it['date'] == day):,.2f}"
        assert any(funds[source] in it and it.split()[-2:] == [paid, paid] for it in demo.story.splitlines())
    assert f"All {len(funded)} payments match the forecast to the cent." in demo.words

    assert f"Debits and credits are both ${total(demo.report('trial-balance'), 'debit'):,.2f}." in demo.words
    assert "5. The books balance" in demo.words
    assert {"default", "call"} <= {line.split()[-1] for line in demo.story.splitlines() if line}
    assert total(demo.report("forecast --where side=receives")) == total(claims, "outstanding") > 0


def test_the_demo_stops_with_work_to_do_and_days_to_come(demo):
    alerts = {it["kind"] for it in demo.report("alerts --where state=open")}
    assert alerts == {"call_missed", "overpayment", "receipt_in_suspense"}
    assert {it["status"] for it in demo.report("exposure")} == {"ok", "warning", "call", "default"}
    assert [bool(it["likely_payers"]) for it in demo.report("receipts --where state=suspense")] == [True, True]
    assert [it["state"] for it in demo.report("decisions")] == ["waiting"]
    assert {it["state"] for it in demo.report("bids")} == {"standing"}
    assert {"InvoiceSubmitted", "ActivityReported"} <= {it["input"] for it in demo.report("waiting")}
    assert {len(it["account_ending"]) for it in demo.report("instructions")} == {4}


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_second_demo_replaces_the_first_and_offers_a_terminal_the_dashboard(demo, tmp_path):
    """It keeps other files, and tells the same story. A further default can then be played in the dashboard."""
    earlier = shutil.copytree(demo.cwd / "wattfall-demo", tmp_path / "my demo")
    (earlier / "notes.txt").write_text("mine")
    (earlier / "market" / "receipts.csv").write_text("spoilt")
    (earlier / "store" / "gateway.sqlite").write_text("answers that the old books gave")
    environment = ENVIRONMENT | {"WATTFALL_INTO": "my demo"}
    screen, terminal = os.openpty()
    streams = {"stdin": terminal, "stdout": terminal, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([SCRIPTS / "wattfall", "demo"], cwd=tmp_path, env=environment, **streams) as process:
        os.close(terminal)

        def read_until(pattern):
            shown = b""
            while not (found := re.search(pattern, shown.decode(errors="replace"), re.DOTALL)):
                shown += os.read(screen, 4096)
            return found

        try:
            told = read_until(r"in your browser\? \[Y/n\]").string
            assert set(re.findall(AMOUNT, demo.story)) == set(re.findall(AMOUNT, told)) != set()
            assert "'my demo/store'" in told
            assert (earlier / "notes.txt").read_text() == "mine"
            assert not (earlier / "store" / "gateway.sqlite").exists()
            os.write(screen, b"\n")
            firm, url, token = read_until(r"(\w+)\s+owes.*?(http://127.0.0.1:\d+)/#token=(\S+)\s").groups()
            headers = {"Authorization": f"Bearer {token}"}
            with httpx.Client(base_url=f"{url}/api/v1", headers=headers, timeout=180, trust_env=False) as api:
                api.post("/scenario", json={"stops_paying": firm}).raise_for_status()
                api.post("/clock", json={"until": "2025-10-02"}).raise_for_status()
                cut = {it["invoice_date"] for it in api.get("/reports/claims").json()["rows"]}
                bids = {it["state"] for it in api.get("/reports/bids").json()["rows"]}
            assert bids == {"won", "part", "lost"}
            assert cut == {"2025-02-20", "2025-09-18", "2025-09-25"}
        finally:
            process.send_signal(signal.SIGINT)
    os.close(screen)
    assert process.returncode == 0


def test_each_suggested_command_works_when_pasted(demo, tmp_path):
    shutil.copytree(demo.cwd, tmp_path, symlinks=True, dirs_exist_ok=True)
    *suggested, serving = demo.story.partition("Try next\n")[2].splitlines()
    assert serving == "bin/wattfall serve --store wattfall-demo/store"
    assert len(suggested) >= 4
    for line in suggested:
        done = shell(line, tmp_path)
        assert line.startswith("bin/wattfall ") and (done.returncode, done.stderr) == (0, ""), line
        assert done.stdout, line
    assert total(Demo(tmp_path, "").report("claims"), "outstanding") == 0


def test_a_folder_that_is_no_demo_is_refused(tmp_path):
    own = tmp_path / "wattfall-demo" / "market" / "invoices.csv"
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    done = shell(f"'{SCRIPTS}/wattfall' demo", tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    with refused_as("bad_argument", tmp_path / "wattfall-demo") as refusal, playing.cleared(tmp_path / "wattfall-demo"):
        pass
    assert refusal.value.problems[0].cause in done.stderr
    assert [it for it in tmp_path.rglob("*") if it.is_file()] == [own] and own.read_text() == "mine"


def test_a_table_added_to_the_demo_is_neither_deleted_nor_played(tmp_path):
    with playing.cleared(tmp_path) as (tables, _):
        tables.mkdir()
        (tables / "mine.csv").write_text("mine")
    with refused_as("bad_argument", tmp_path) as refusal, playing.cleared(tmp_path):
        pass
    assert "mine.csv" in refusal.value.problems[0].cause


def test_a_store_linked_into_the_demo_is_not_cleared(tmp_path):
    with playing.cleared(tmp_path / "demo") as (_, store):
        store.rename(tmp_path / "real")
    store.symlink_to(tmp_path / "real")
    with refused_as("bad_argument", tmp_path / "demo") as refusal, playing.cleared(tmp_path / "demo"):
        pass
    assert f"holds {store.name}," in refusal.value.problems[0].cause


def test_the_market_is_the_same_every_time(demo, tmp_path):
    market.write(tmp_path)
    assert sorted(it.name for it in tmp_path.iterdir()) == sorted(market.FILES)
    for name in market.FILES:
        assert (tmp_path / name).read_bytes() == (demo.cwd / "wattfall-demo" / "market" / name).read_bytes()


def test_the_story_admits_a_missed_forecast_and_a_failed_audit():
    payment = {"date": "2025-05-14", "participant_id": "A", "source": "uplift", "side": "receives", "amount": "5.00"}
    reports = {
        "participants": [{"participant_id": "A", "counter_party": "ALDER"}],
        "claims": [{"participant_id": "A", "cut": "5.00"}],
        "forecast": [payment],
        "payouts": [],
        "rights": [],
        "trial-balance": [{"debit": "1.00", "credit": "0.00"}],
    }
    before = Stage(date(2025, 5, 1), reports)
    after = Stage(date(2025, 6, 1), reports | {"payouts": [payment | {"amount": "4.99"}]})
    failed = replace(Audit(), faults={"balance": ["a fault"]})
    told = " ".join(map(str, [*story.forecast(before, before, after), *story.books(after, failed)]))
    assert "1 of 1 payments differ from the forecast, by $0.01" in told
    assert "The books do NOT balance" in told and "Debits and credits differ" in told


def test_the_program_is_named_as_it_can_be_called(monkeypatch):
    monkeypatch.setenv("PATH", str(SCRIPTS))
    monkeypatch.setattr(sys, "argv", [str(SCRIPTS / "wattfall")])
    assert console.command("init", Path("-odd")) == "wattfall init ./-odd"
    monkeypatch.setattr(sys, "argv", ["other/bin/wattfall"])
    assert console.command("audit") == "other/bin/wattfall audit"
    monkeypatch.setattr(sys, "argv", ["wattfall/__main__.py"])
    assert console.command("audit").endswith(" -m wattfall audit")
