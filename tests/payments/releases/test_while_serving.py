"""A release needs no server stopped, from the command or over HTTP, on a store and on a cluster."""

import re

import pytest

from bank_support import refused
from clusters import eventually
from releasing import CONTROLLED, CUT_OFF, MESSAGE, RECEIPTS, Treasury, amounts_in, ready
from serving import on_cluster, serving
from support import start
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import ControlsSet
from wattfall_payments.releases.in_store import FOLDER, SpooledRequest
from wattfall_runtime.sqlite.playing import exclusive

BOTH, FILE = ["700.00", "300.00"], f"/releases/{MESSAGE}/file"


@pytest.fixture
def market(tmp_path):
    return ready(tmp_path)


def decide(site, action, subject):
    entered = site.client("operator").post("/decisions", json={"action": action, "subject": subject, "reason": "ok"})
    answer = site.client("approver").post(
        f"/decisions/{entered.json()['decision_id']}/approval", json={"verdict": "approve"}
    )
    assert answer.json()["state"] == "carried_out"


def test_two_commands_release_once_while_the_server_answers(market):
    with serving(market.store) as site:
        commands = [start("release", "--store", market.store, "--out", market.out / it) for it in "ab"]
        for command in commands:
            command.communicate()
        assert [amounts_in(it.read_text()) for it in market.out.glob("*/*.xml")] == [BOTH]
        operator = site.client("operator")
        assert [it["state"] for it in operator.get("/reports/releases").json()["rows"]] == ["written"]
        assert operator.post(FILE).status_code == 409

        smuggled = SpooledRequest(market.store)
        problem = refused(eventually, lambda: smuggled.is_taken([ControlsSet(source=Source(file="x"))]))
        assert problem.code == "bad_record"
    assert market.audit().holds and not (market.store / FOLDER).exists()


def test_the_command_says_that_it_waits_for_a_run_and_then_goes_on(market):
    with exclusive(market.store):
        release = start("release", "--store", market.store, "--out", market.out)
        assert f"Waiting for {market.store}" in release.stderr.readline()
    assert "Released 2 instructions" in release.communicate()[0]


def test_a_release_over_http_hands_its_file_over_once(market):
    with serving(market.store) as site:
        operator, key = site.client("operator", name="desk-7"), {"Idempotency-Key": "friday"}
        for role in ("approver", "upstream_feed", "credit_analyst"):
            assert [site.client(role).post(it).status_code for it in ("/releases", FILE)] == [403, 403]
        assert operator.post(FILE).status_code == 404

        made = operator.post("/releases", headers=key).json()
        assert (made["message_id"], made["instructions"], made["amount"]) == (MESSAGE, 2, "1000.00")
        assert operator.post("/releases", headers=key).json() == made
        assert operator.post("/releases", json={}).json()["outcome"] == "nothing_ready"

        file = operator.post(FILE, headers={"Idempotency-Key": "file"})
        assert amounts_in(file.text) == BOTH and operator.post(FILE).status_code == 409
        assert operator.post(FILE, headers={"Idempotency-Key": "file"}).content == file.content
        assert operator.post(FILE, params={"again": True}).content == file.content
        assert market.sent() == []
    assert set(market.lines("release-requests", "requested_by")) == {"desk-7"}


def test_the_holds_are_the_same_over_http_and_the_command_writes_a_file_that_nobody_fetched(tmp_path):
    market = ready(tmp_path, settings=f"{CONTROLLED}release_approval = true")
    restore_id = market.back_up().restore()
    with serving(market.store) as site:
        operator, key = site.client("operator"), {"Idempotency-Key": "friday"}
        refused = operator.post("/releases", headers=key)
        restore, batch = (it["file"] for it in refused.json()["errors"])
        assert (refused.status_code, restore) == (409, restore_id) and market.held() == [
            ("restore", restore_id),
            ("approval", batch),
        ]
        decide(site, "confirm_restore", restore)
        assert operator.post("/releases").status_code == 409
        decide(site, "approve_release", batch)
        assert operator.post("/releases", headers=key).json()["outcome"] == "released"
        assert market.sent() == BOTH


@pytest.mark.slow
def test_a_restored_cluster_holds_releases_and_then_pays_with_credit_and_the_forecast_down(cluster, tmp_path):
    market = Treasury(tmp_path / "home").put("6.bai", RECEIPTS).play_to(CUT_OFF).back_up()
    restore_id = re.search(r"restore-\w+", cluster.wattfall("import", market.home / "backup"))[0]
    assert market.audit().head in cluster.wattfall("export", tmp_path / "again")
    cluster.start("intake", "payments", "auctions", "statements", "balancing", "uplift", "gateway")
    assert restore_id in cluster.wattfall("release", "--out", market.out, code=2)

    site = on_cluster(cluster)
    eventually(lambda: site.client("operator").post("/releases").status_code == 409)
    decide(site, "confirm_restore", restore_id)
    assert site.client("operator").post("/releases").json()["message_id"] == MESSAGE
    cluster.wattfall("release", "--out", market.out)
    assert [amounts_in(it.read_text()) for it in market.out.iterdir()] == [BOTH]
    assert site.client("operator").post(FILE).status_code == 409
    site.close()
