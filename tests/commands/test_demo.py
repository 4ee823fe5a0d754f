"""The demo as a user meets it: its story is true of its books, and what it suggests works."""

import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import httpx
import pytest

from codes import refused_as
from demos import ENVIRONMENT, SCRIPTS, Demo, shell
from wattfall.cli import console
from wattfall.demo import market, playing, story
from wattfall.demo.playing import Stage
from wattfall_studies.audit import Audit

AMOUNT = r"\d{1,3}(?:,\d{3})+"


def total(rows, column="amount"):
    return sum(Decimal(row[column]) for row in rows)


def test_the_story_fits_two_screens_of_plain_text(demo):
    story, _, _ = demo.story.partition("Try next")
    assert len(demo.story.splitlines()) <= 75
    assert max(map(len, story.splitlines())) <= 80
    assert demo.story.isascii() and "\x1b" not in demo.story


def test_the_story_is_true_of_the_books(demo):
    history = demo.report("liability-history --where counter_party=JACKALOPE")
    tpe = {it["date"]: f"{Decimal(it['tpe']) / 1000:,.0f}" for it in history}
    days = {f"2025-02-{it[0]}": it for it in map(str.split, re.findall(r"(?m)^  \d\d Feb .*", demo.story))}
    assert {day: it[7] for day, it in days.items()} == {day: tpe[day] for day in days}
    assert [it[9:] for it in days.values()] == [["ok"], ["ok"], ["call", "RTLF"], ["call", "RTLF"], ["call", "OIA"]]

    met, missed = demo.report("calls --where counter_party=JACKALOPE --where kind=margin")[:2]
    assert met["state"] == "cured" and missed["due"].startswith("2025-02-24") and f"${total([met]):,.0f}" in demo.words
    assert demo.report("late-payments --where counter_party=JACKALOPE")[0]["unpaid"] == missed["call_id"]
    assert [it["standing"] for it in demo.report("standing")] == ["terminated"]

    claims, [debt, _], [lot] = demo.report("claims"), demo.report("debts"), demo.report("lot-proceeds")
    first = [it for it in claims if it["invoice_date"] == "2025-02-24"]
    assert f"{len(first)} payees are cut by ${total(first, 'cut'):,.0f}" in demo.words
    for row, column in ((debt, "unpaid_at_due"), (debt, "drawn"), (lot, "applied")):
        assert total([row], column) > 0 and f"${total([row], column):,.0f} " in demo.words

    repaid = [it for it in demo.report("payouts") if it["source"] in ("recovery", "uplift")]
    for source in ("recovery", "uplift"):
        assert f" {total(it for it in repaid if it['source'] == source):,.2f} " in demo.words
    assert f"All {len(repaid)} payments match" in demo.words

    assert f"Debits and credits are both ${total(demo.report('trial-balance'), 'debit'):,.2f}." in demo.words
    assert "The books balance" in demo.words
    assert total(demo.report("forecast --where side=receives")) == total(claims, "outstanding") > 0


def test_the_demo_stops_with_work_to_do_and_days_to_come(demo):
    alerts = {it["kind"] for it in demo.report("alerts --where state=open")}
    assert alerts == {
        *("call_missed", "enforcement_proposed", "receipt_in_suspense", "payouts_unreleased", "dispute_waiting"),
        *("security_expiring", "security_refused", "security_return_waiting"),
    }
    assert {it["state"] for it in demo.report("issuers")} == {"ok"}
    assert [it["against"] for it in demo.report("dispute-days")] == ["rtm-2025-06-04-v1.BOBWHITE_L"]
    exposure = demo.report("exposure")
    assert {it["status"] for it in exposure} == {"ok", "call", "default"}
    assert {it["method"] for it in exposure} == {"protocols_2026"}
    assert [bool(it["likely_payers"]) for it in demo.report("receipts --where state=suspense")] == [True, True]
    assert [it["action"] for it in demo.report("decisions") if it["state"] != "carried_out"] == ["match"]
    assert {it["state"] for it in demo.report("bids")} == {"standing"}
    assert {"InvoiceSubmitted", "ActivityReported"} <= {it["input"] for it in demo.report("waiting")}
    assert {len(it["account_ending"]) for it in demo.report("instructions")} == {4}
    assert {it["date"] for it in demo.report("instructions --where state=ready")} == {"2025-06-10"}


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_a_second_demo_replaces_the_first_and_offers_a_terminal_the_dashboard(demo, tmp_path):
    """It keeps other files, and tells the same story. A further default can then be played in the dashboard."""
    earlier = shutil.copytree(demo.cwd / "wattfall-demo", tmp_path / "my demo")
    (earlier / "notes.txt").write_text("mine")
    (earlier / "market" / "receipts.csv").write_text("spoilt")
    (earlier / "market" / market.FORMER_FILES[0]).write_text("from an earlier release")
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
                api.post("/clock", json={"until": "2025-06-17"}).raise_for_status()
                cut = {it["invoice_date"] for it in api.get("/reports/claims").json()["rows"]}
                bids = {it["state"] for it in api.get("/reports/bids").json()["rows"]}
            assert bids == {"won", "part", "lost"}
            assert cut == {"2025-02-24", "2025-03-03", "2025-06-09"}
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
    told = " ".join(map(str, [*story.repayment(before, before, after), *story.books(after, failed)]))
    assert "1 of 1 payments differ from the second, by $0.01" in told
    assert "The books do NOT balance" in told and "Debits and credits differ" in told


def test_the_program_is_named_as_it_can_be_called(monkeypatch):
    monkeypatch.setenv("PATH", str(SCRIPTS))
    monkeypatch.setattr(sys, "argv", [str(SCRIPTS / "wattfall")])
    assert console.command("init", Path("-odd")) == "wattfall init ./-odd"
    monkeypatch.setattr(sys, "argv", ["other/bin/wattfall"])
    assert console.command("audit") == "other/bin/wattfall audit"
    monkeypatch.setattr(sys, "argv", ["wattfall/__main__.py"])
    assert console.command("audit").endswith(" -m wattfall audit")
