"""Inputs, decisions and the clock. Each test runs on a store and on a cluster, going on from the one before."""

import shutil
from urllib.parse import quote

import pytest
from redis import Redis

from clusters import eventually, market_on
from codes import error_of, faults_in
from serving import listening, on_cluster, serving, small_market, up_to
from support import Books

RECEIPT = {"receipt_id": "W1", "time": "2025-02-21T09:00", "participant_id": "B", "amount": "25.00"}
FREEZE = {"action": "freeze", "subject": "HERON", "reason": "a court order"}


@pytest.fixture(scope="module", params=["store", pytest.param("cluster", marks=pytest.mark.cluster)])
def site(request, played, tmp_path_factory):
    home = tmp_path_factory.mktemp(request.param)
    if request.param == "store":
        with serving(shutil.copytree(played, home / "store")) as served:
            yield served
        return
    with market_on(request.getfixturevalue("servers"), home / "services") as cluster:
        cluster.start_all()
        cluster.wattfall("run", small_market(home).folder, "--until", "2025-02-21")
        cluster.start("gateway-2")
        served = on_cluster(cluster, "gateway-2")  # the one that does not mirror
        served.cluster = cluster
        yield served
        served.close()


def rows(site, report, *where):
    return site.client("credit_analyst").get(f"/reports/{report}", params={"where": where}).json()["rows"]


def counts(response):
    assert response.status_code == 200, response.text
    return tuple(response.json()[it] for it in ("taken", "repeated", "waiting"))


def test_a_dry_run_takes_nothing_and_a_retry_takes_nothing_twice(site):
    feed, key = site.client("upstream_feed"), {"Idempotency-Key": "first"}
    assert counts(feed.post("/inputs/receipts?dry_run=true", json=RECEIPT, headers=key)) == (1, 0, 0)
    assert rows(site, "receipts") == []
    assert [counts(feed.post("/inputs/receipts", json=RECEIPT, headers=key)) for _ in range(2)] == [(1, 0, 0)] * 2
    assert counts(feed.post("/inputs/receipts", json=RECEIPT)) == (0, 1, 0)
    other = feed.post("/inputs/receipts", json=RECEIPT | {"receipt_id": "W2"}, headers=key)
    assert (other.status_code, other.json()["errors"][0]["file"]) == (422, "Idempotency-Key")
    assert [it["amount"] for it in rows(site, "receipts")] == ["25.00"]
    assert "api:upstream_feed-1:" in site.client("operator").get("/explanations/W1").json()[0]["note"]


def test_bad_rows_are_named_and_none_is_taken(site):
    feed, key = site.client("upstream_feed"), {"Idempotency-Key": "mended"}
    good, unknown = RECEIPT | {"receipt_id": "W3"}, RECEIPT | {"receipt_id": "W4", "participant_id": "NOBODY"}
    (error,) = feed.post("/inputs/receipts", json=[good, unknown], headers=key).json()["errors"]
    assert (error["file"], error["row"], error["column"]) == ("receipts", 2, "participant_id")
    assert rows(site, "receipts", "receipt_id=W3") == []
    assert counts(feed.post("/inputs/receipts", json=[good], headers=key)) == (1, 0, 0)


def test_inputs_wait_for_their_time_and_for_the_rest_of_their_cycle(site):
    feed = site.client("upstream_feed")
    later = RECEIPT | {"receipt_id": "W5", "time": "2025-02-24T09:00"}
    assert counts(feed.post("/inputs/receipts", json=later)) == (0, 0, 1)
    for participant, amount, expected in (("B", "70", (0, 0, 1)), ("H", "-70", (1, 0, 0))):
        assert rows(site, "invoices", "kind=rtm") == []
        row = {"invoice_id": f"R-{participant}", "kind": "rtm", "invoice_date": "2025-02-21"}
        piece = {"rows": [row | {"participant_id": participant, "amount": amount}], "count": 2, "total": "0"}
        assert counts(feed.post("/inputs/invoices", json=piece)) == expected
    assert len(rows(site, "invoices", "kind=rtm")) == 2
    assert [it["key"] for it in rows(site, "waiting")] == ["W5"]


def test_files_are_read_as_a_folders_are(site, tmp_path):
    def upload(**files):
        parts = [("files", (name.replace("_", "."), text)) for name, text in files.items()]
        return site.client("operator").post("/uploads", files=parts)

    awards = "CRR_ID,AccountHolder,BidType,HedgeType,Source,Sink,StartDate,EndDate,TimeOfUse,MW,ShadowPricePerMWH\n"
    awards += "1,OC,BUY,OBL,WEST,NORTH,2025-03-01,2025-03-31,PeakWD,1,2"
    auction = "auction_id,kind,completed,results\nMAR,monthly,2025-02-20,{}".format
    (tmp_path / "private.csv").write_text(awards)
    [error] = upload(auctions_csv=auction(tmp_path / "private.csv")).json()["errors"]
    assert faults_in([error]) == [("bad_value", "auctions.csv", 2, "results")] and "upload it" in error["cause"]
    assert error_of(upload(awards_csv=awards))[2] == ("unknown_name", "awards.csv")
    assert error_of(upload(market_toml='name = "other"'))[2] == ("bad_argument", "market.toml")
    assert counts(upload(auctions_csv=auction("awards.csv"), awards_csv=awards)) == (1, 0, 0)


@pytest.mark.parametrize("role", ["upstream_feed", "operator"])
def test_nobody_can_name_who_entered_or_approved(site, role):
    client, row = site.client(role), FREEZE | {"decision_id": "X", "time": "2025-02-21T09:00", "entered_by": "desk-1"}
    approval = {"decision_id": "X", "time": "2025-02-21T09:00", "approved_by": "desk-2", "verdict": "approve"}
    table = f"{','.join(row)}\n{','.join(row.values())}"
    assert client.post("/inputs/decisions", json=row).status_code == 403
    assert client.post("/inputs/approvals", json=approval).status_code == 403
    assert client.post("/uploads", files={"files": ("table.csv", table)}).status_code == 403
    assert client.post("/decisions", json=FREEZE | {"entered_by": "desk-1"}).status_code in (403, 422)
    assert rows(site, "decisions") == []


def test_a_decision_needs_a_second_person(site):
    both, second = site.client("operator approver", name="desk-1"), site.client("approver", name="desk-2")
    entered = both.post("/decisions", json=FREEZE).json()
    assert (entered["entered_by"], entered["state"]) == ("desk-1", "waiting")
    path, approve = f"/decisions/{entered['decision_id']}/approval", {"verdict": "approve"}
    assert [it.post(path, json=approve).status_code for it in (both, site.client("approver", name="Desk 1"))] == [
        403
    ] * 2
    approved = second.post(path, json=approve).json()
    assert (approved["approved_by"], approved["state"]) == ("desk-2", "carried_out")
    assert second.post(path, json=approve).json() == approved
    assert second.post(path, json={"verdict": "reject"}).status_code == 409


def test_a_decision_is_previewed_is_not_entered_twice_and_is_withdrawn_by_its_author(site):
    author, other = site.client("operator", name="desk-1"), site.client("operator approver", name="desk-2")
    offered = author.get("/decisions/choices", params={"action": "freeze", "q": "kes"}).json()
    assert [(it["value"], it["amount"]) for it in offered["subjects"]] == [("KESTREL", "1000.00")]
    freeze = {"action": "freeze", "subject": "KESTREL"}
    first = author.post("/decisions", json=freeze | {"reason": "a rumour"}).json()["decision_id"]
    preview = other.post("/decisions/preview", json=freeze).json()
    assert (preview["amount"], preview["refusal"], preview["duplicate_of"]) == ("1000.00", None, first)
    second = other.post("/decisions", json=freeze | {"reason": "the news"})
    assert error_of(second) == (422, "invalid_input", ("already_waiting", "decisions")) and first in second.text

    assert error_of(other.post(f"/decisions/{first}/withdrawal")) == (403, "not_the_author")
    assert [author.post(f"/decisions/{first}/withdrawal").json()["state"] for _ in range(2)] == ["withdrawn"] * 2
    assert error_of(other.post(f"/decisions/{first}/approval", json={"verdict": "approve"})) == (409, "already_decided")
    assert other.post("/decisions/preview", json=freeze).json()["duplicate_of"] == ""
    refusal = other.post("/decisions/preview", json={"action": "give_notice", "subject": "KESTRAL"}).json()["refusal"]
    assert (refusal["code"], refusal["column"]) == ("unknown_subject", "subject")
    needless = other.post("/decisions/preview", json=freeze | {"amount": "1"})
    assert faults_in(needless.json()["errors"]) == [("bad_row", "body", 1, "amount")]


def test_a_short_pay_is_heard_live_and_a_dropped_stream_resumes(site):
    operator, key = site.client("operator"), {"Idempotency-Key": "step"}
    with listening(site.client("credit_analyst")) as events:
        operator.post("/scenario", json={"stops_paying": "KESTREL"}).raise_for_status()
        assert [operator.post("/clock", json={"until": "next_day"}, headers=key).json()["today"] for _ in "ab"] == [
            "2025-02-22"
        ] * 2
        assert operator.post("/clock", json={"until": "2025-02-26"}).json()["today"] == "2025-02-26"
        heard = up_to(events, "exposure", counter_party="KESTREL", past_due="850.00")
    with listening(operator, after=heard[0]["id"]) as events:
        assert [next(events) for _ in heard[1:]] == heard[1:]
    with listening(operator, after="forgotten") as events:
        assert next(events)["event"] == "reset"
    assert [it["cut"] for it in rows(site, "claims")] == ["510.00", "340.00"]
    assert rows(site, "waiting") == []


@pytest.mark.parametrize("until", ["2025-02-01", "2052-02-27", "soon"])
def test_the_clock_goes_neither_back_nor_far(site, until):
    assert site.client("operator").post("/clock", json={"until": until}).status_code == 422


def test_keys_and_the_books_outlive_redis(site):
    if not (cluster := getattr(site, "cluster", None)):
        pytest.skip("a store has no Redis")
    operator, key = site.client("operator"), {"Idempotency-Key": "thaw"}
    entered = operator.post("/decisions", json=FREEZE | {"action": "unfreeze"}, headers=key).json()
    with listening(operator) as events, Redis.from_url(cluster.reach.redis) as redis:
        redis.delete(*redis.keys(f"{cluster.market}:*"))
        assert "reset" in (it["event"] for it in events)
    eventually(lambda: operator.get("/reports/claims").json().get("total") == 2)
    assert operator.post("/decisions", json=FREEZE | {"action": "unfreeze"}, headers=key).json() == entered
    assert operator.get("/stress-test").is_success


def test_every_gateway_knows_the_market_and_the_sessions(site):
    if not (cluster := getattr(site, "cluster", None)):
        pytest.skip("a store has one gateway")
    browser, other = site.client(), on_cluster(cluster).url
    browser.post("/session", json={"token": site.token("operator")}).raise_for_status()
    today = browser.post("/clock", json={"until": "next_day"}, headers={"X-Requested-With": "wattfall"}).json()["today"]
    eventually(lambda: browser.get(f"{other}/api/v1/market").json()["today"] == today)


def test_a_repeated_upload_raises_its_alert_and_a_waiting_row_is_withdrawn(site):
    feed, operator = site.client("upstream_feed"), site.client("operator")
    file = {"files": ("security.csv", "date,counter_party,form,amount\n2026-01-05,OSPREY,cash,9")}
    assert [counts(feed.post("/uploads", files=file)) for _ in range(2)] == [(0, 0, 1), (0, 1, 0)]
    [alert] = rows(site, "alerts", "kind=row_repeated")
    assert operator.get(f"/explanations/{quote(alert['subject'])}").json()[0]["note"].startswith("waits for its time")
    entered = operator.post("/decisions", json={"action": "withdraw", "subject": alert["subject"], "reason": "A slip"})
    site.client("approver").post(f"/decisions/{entered.json()['decision_id']}/approval", json={"verdict": "approve"})
    assert rows(site, "waiting", "input=SecurityPosted") == []


def test_a_retry_after_a_crash_does_not_undo_a_later_correction(store):
    def rename(site, name):
        row = {"participant_id": "A", "name": name, "role": "qse", "counter_party": "ALDER"}
        feed = site.client("upstream_feed")
        return counts(feed.post("/inputs/participants", json=row, headers={"Idempotency-Key": name}))

    with serving(store) as site:
        assert [rename(site, "First"), rename(site, "Second")] == [(1, 0, 0)] * 2
        site.process.kill()
    with serving(store) as site:
        assert rename(site, "First") == (1, 0, 0)
        assert rows(site, "participants", "participant_id=A")[0]["name"] == "Second"
    assert site.process.returncode == 0
    assert Books(None, store).audit().holds


def test_a_live_clock_runs_on_and_cannot_be_stepped(store):
    with serving(store, "--clock", "live") as site:
        operator = site.client("operator")
        eventually(lambda: len(rows(site, "payouts")) == 2)
        assert operator.post("/clock", json={"until": "next_job"}).status_code == 409
        assert not operator.get("/me").json()["can"]["step_clock"]
    assert site.process.returncode == 0
