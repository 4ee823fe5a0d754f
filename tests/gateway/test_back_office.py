"""The routes of releases, the audit, the general ledger and liability give what the commands give."""

import json
import pickle
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from clusters import eventually
from codes import error_of, faults_in
from forking import REAL
from releasing import CONTROLLED, MESSAGE, amounts_in, ready
from serving import serving, small_market
from support import wattfall
from wattfall_gateway.settings import GatewaySettings
from wattfall_runtime.sqlite.database import FILE

CHART = b"account,code,name\n*,1,Everything\nreceivable:*,2,Owed\n"


def decide(site, action, subject):
    entered = site.client("operator").post("/decisions", json={"action": action, "subject": subject, "reason": "ok"})
    answer = site.client("approver").post(
        f"/decisions/{entered.json()['decision_id']}/approval", json={"verdict": "approve"}
    )
    assert answer.json()["state"] == "carried_out"


def test_releases_say_what_is_ready_what_holds_it_and_what_has_gone(tmp_path):
    market = ready(tmp_path, settings=f"{CONTROLLED}release_approval = true\n")
    with serving(market.store) as site:
        operator = site.client("operator")
        assert operator.get("/releases").json()["ready"] == {"instructions": 2, "amount": "1000.00"}
        decide(site, "freeze", "ELM")
        before = site.client("credit_analyst").get("/releases").json()
        [hold] = before.pop("holds")
        assert before == {
            "ready": {"instructions": 1, "amount": "700.00"},
            "set_aside": [{"state": "frozen", "instructions": 1, "amount": "300.00"}],
            "is_restored": False,
            "releases": [],
            "total": 0,
        }
        assert error_of(operator.post("/releases")) == (409, "release_held", ("approval", hold["subject"]))

        decide(site, "approve_release", hold["subject"])
        assert operator.get("/releases").json()["holds"] == []
        assert operator.post("/releases").json()["amount"] == "700.00"
        file = operator.post(f"/releases/{MESSAGE}/file").text
        assert amounts_in(file) == ["700.00"]
        assert error_of(operator.post(f"/releases/{MESSAGE}/file")) == (409, "file_handed_over")
        assert operator.post(f"/releases/{MESSAGE}/file?again=true").text == file

        decide(site, "unfreeze", "ELM")
        decide(site, "approve_release", operator.get("/releases").json()["holds"][0]["subject"])
        operator.post("/releases").raise_for_status()
        after = operator.get("/releases").json()
        assert after["ready"] == {"instructions": 0, "amount": "0.00"}
        assert [(it["amount"], it["state"]) for it in after["releases"]] == [
            ("300.00", "recorded"),
            ("700.00", "written"),
        ]
        assert operator.get("/releases?limit=1").json() == after | {"releases": after["releases"][:1]}


def test_a_copy_of_the_books_is_told_before_the_release_that_it_holds(tmp_path):
    market = ready(tmp_path)
    with serving(shutil.copytree(market.store, tmp_path / "copy")) as site:
        operator = site.client("operator")
        assert operator.get("/releases").json()["is_restored"]
        assert operator.post("/releases").status_code == 409
        told = operator.get("/releases").json()
        assert (told["is_restored"], [it["kind"] for it in told["holds"]]) == (False, ["restore"])


def test_the_audit_gives_the_commands_head_and_finds_what_it_finds(store):
    printed = wattfall("audit", "--store", store).stdout
    with serving(store) as site:
        analyst = site.client("credit_analyst")
        passed = analyst.get("/audit", params={"head": printed.split()[-1].upper()}).json()
        assert passed["holds"] and passed["head"] == printed.split()[-1]
        assert f"{passed['entries']} entries in {passed['turns']} turns" in printed
        assert [f"{it['state']:<7} {it['about']}" for it in passed["checks"]] == printed.splitlines()[:-3]

        with closing(sqlite3.connect(store / FILE)) as connection, connection:
            connection.execute("DELETE FROM journal WHERE rowid = 5")
        failed = analyst.get("/audit").json()
        assert (failed["holds"], failed["head"]) == (False, "")
        assert [it["name"] for it in failed["checks"] if it["state"] == "failed" and it["faults"]] == ["chain"]


STOPS_AT_ITS_START = """
import os, signal, sys
if "wattfall_gateway.auditing" in sys.orig_argv:
    os.kill(os.getpid(), signal.SIGSTOP)
"""


def test_an_audit_that_takes_long_holds_up_nothing_but_another_audit(store, monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(STOPS_AT_ITS_START)  # or it could end before it is found
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("serving.program", lambda: REAL)  # so that the audit's process is a child of the site's
    with serving(store) as site, ThreadPoolExecutor() as threads:
        operator, analyst = site.client("operator"), site.client("credit_analyst")
        asked = threads.submit(analyst.get, "/audit?head=abc")
        children = psutil.Process(site.process.pid).children
        [process] = eventually(lambda: [it for it in children() if it.status() == psutil.STATUS_STOPPED])
        try:
            assert error_of(operator.get("/audit")) == (429, "too_busy")
            assert analyst.get("/reports/invoices?as_of=2025-02-20").json()["total"] == 4
            assert (
                operator.post("/inputs/settlement_points", json={"point": "HB_WEST", "zone": "WEST"}).json()["taken"]
                == 1
            )
        finally:
            process.resume()
        assert [it["faults"] for it in asked.result().json()["checks"] if it["faults"]] == [
            ["no entry has the hash abc"]
        ]


def test_a_clusters_settings_reach_the_audits_process_although_tls_is_in_use():
    settings = GatewaySettings(kafka="127.0.0.1:9092", kafka_tls=True)
    assert settings.tls
    arrived = pickle.loads(pickle.dumps(settings))
    assert arrived.model_dump() == settings.model_dump() and arrived.tls


@pytest.mark.parametrize(
    ("query", "flags"),
    [
        ("format=csv", ""),
        ("from=2025-02-20&to=2025-02-20", "--from 2025-02-20 --to 2025-02-20 --format json"),
        ("daily=true&format=table", "--daily --format table"),
        ("show_chart=true&format=csv", "--show-chart"),
    ],
)
def test_the_general_ledger_is_the_commands(site, tmp_path, query, flags):
    (tmp_path / "chart.csv").write_bytes(CHART)
    command, analyst = ("general-ledger", "--store", site.keys_file.parent, *flags.split()), site.client("approver")
    usual = analyst.get(f"/general-ledger?{query}")
    own = analyst.post(f"/general-ledger?{query}", files={"chart": ("chart.csv", CHART)})
    assert usual.text == wattfall(*command).stdout and "Due from participants" in usual.text
    assert own.text == wattfall(*command, "--chart", tmp_path / "chart.csv").stdout and "Everything" in own.text
    assert usual.headers.get("Wattfall-Left-Out") == ("2025-02-21" if "daily" in query else None)


def test_a_fault_in_an_export_names_its_field_or_its_cell(site):
    client = site.client("operator")

    def by(chart):
        return client.post("/general-ledger", files={"chart": ("ours.csv", chart)})

    assert client.get("/general-ledger?format=xlsx").content.startswith(b"PK")
    assert error_of(client.get("/general-ledger?from=2025-03-01"))[2:] == (("bad_argument", "from"),)
    assert error_of(client.get("/general-ledger?from=2025-02-20&to=2025-02-19"))[2:] == (("out_of_range", "to"),)
    assert faults_in(by(CHART + b"*,3,Again\n").json()["errors"]) == [("repeated", "ours.csv", 4, "account")]
    assert set(error_of(by(b"account,code\ncash:*,1\n"))[2:]) == {("unknown_name", "chart")}


def test_a_firm_reads_its_own_liability_and_staff_read_all(tmp_path):
    market = small_market(tmp_path).set('rulebook = "ercot-2026"')
    market.add_table("counter_party represents commenced\nKESTREL generation 2020-01-01").play("2025-02-21")
    with serving(market.store) as site:
        staff, firm = site.client("credit_analyst"), site.client("participant", "KESTREL")
        listed = {it["counter_party"]: it for it in staff.get("/liability").json()}
        assert [it["exposure"] for it in listed.values()] == market.rows("exposure")
        assert listed["KESTREL"]["components"] == {it["component"]: it["amount"] for it in market.rows("liability")}
        assert listed["KESTREL"]["components"]["tpe"] == listed["KESTREL"]["exposure"]["exposure"] != "0.00"
        assert listed["ALDER"]["components"] == {}
        assert staff.get("/liability/KESTREL").json() == listed["KESTREL"] | {"explanation": market.explain("KESTREL")}

        assert firm.get("/liability").json() == [listed["KESTREL"]]
        own = firm.get("/liability/KESTREL").json()
        assert own["explanation"] == firm.get("/explanations/KESTREL").json() and "ALDER" not in json.dumps(own)
        assert firm.get("/liability/ALDER").json() == firm.get("/liability/NOBODY").json()
        assert error_of(firm.get("/liability/ALDER?as_of=2025-02-20")) == (404, "not_found")
        earlier = firm.get("/liability/KESTREL?as_of=2025-02-19").json()
        assert [earlier["exposure"]] == firm.get("/reports/exposure?as_of=2025-02-19").json()["rows"]
        assert earlier["exposure"] != own["exposure"]
