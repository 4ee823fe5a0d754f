"""Reading what became of an input, and withdrawing one that waits."""

import pytest

from clusters import eventually
from codes import error_of
from failing import failing, on_input
from serving import on_cluster, serving, small_market
from upstream import send

WHY = {"reason": "sent by mistake"}


def wire(receipt_id, day="25", **more):
    return {"receipt_id": receipt_id, "time": f"2025-02-{day}T10:00", "participant_id": "A", "amount": "5.00"} | more


def told(client, path, *fields):
    fate = client.get(f"/inputs/{path}").json()
    return tuple(fate[it] for it in ("state", *fields))


def approve(client, decision):
    return client.post(f"/decisions/{decision['decision_id']}/approval", json={"verdict": "approve"})


def check_a_wire_is_withdrawn_only_by_two_people(site):
    feed, operator = site.client("upstream_feed"), site.client("operator approver", name="ana")
    assert feed.post("/inputs/receipts", json=[wire("NOW", "21"), wire("W/1"), wire("W2")]).json()["waiting"] == 2
    assert told(feed, "receipts/NOW", "waits_for") == ("taken", "")
    assert told(feed, "receipts/W/1", "waits_for", "effective") == ("waiting", "its time", "2025-02-25T10:00:00-06:00")
    assert [it["key"] for it in feed.get("/inputs?table=receipts").json()["rows"]] == ["W/1", "W2"]
    assert error_of(feed.get("/inputs/returns/W2")) == (404, "not_found")

    assert error_of(feed.post("/inputs/receipts/W/1/withdrawal", json=WHY)) == (403, "role_needed")
    assert error_of(operator.post("/inputs/receipts/NOW/withdrawal", json=WHY)) == (409, "not_waiting")
    once = {"json": WHY, "headers": {"Idempotency-Key": "k"}}
    decision = operator.post("/inputs/receipts/W/1/withdrawal", **once).json()
    assert operator.post("/inputs/receipts/W/1/withdrawal", **once).json() == decision
    assert error_of(approve(operator, decision)) == (403, "second_person_needed")
    assert told(feed, "receipts/W/1", "decision_id") == ("waiting", decision["decision_id"])

    done = approve(site.client("approver"), decision).json()
    assert (done["state"], done["entered_by"]) == ("carried_out", "ana")
    assert told(feed, "receipts/W/1", "decision_id") == ("withdrawn", decision["decision_id"])
    assert operator.post("/inputs/receipts/W/1/withdrawal", json=WHY).json() == done

    operator.post("/clock", json={"until": "2025-02-25T11:00"}).raise_for_status()
    booked = {it["receipt_id"] for it in operator.get("/reports/receipts").json()["rows"]}
    assert booked & {"NOW", "W/1", "W2"} == {"NOW", "W2"}
    assert [told(feed, f"receipts/{it}") for it in ("W/1", "W2")] == [("withdrawn",), ("taken",)]
    feed.post("/inputs/receipts", json=wire("W/1", amount="6.00"))
    assert told(feed, "receipts/W/1", "decision_id") == ("taken", "")


def test_a_wire_is_withdrawn_only_by_two_people(store):
    with serving(store) as site:
        check_a_wire_is_withdrawn_only_by_two_people(site)


def test_what_waits_for_something_else_says_for_what(site):
    feed, operator = site.client("upstream_feed"), site.client("operator")
    invoice = {"invoice_id": "P1", "kind": "dam", "invoice_date": "2025-02-21", "participant_id": "A", "amount": "9.00"}
    feed.post("/inputs/invoices", json={"rows": [invoice], "count": 2, "total": "0.00"}).raise_for_status()
    feed.post("/inputs/returns", json={"returned_receipt_id": "W9", "time": "2025-02-21T10:00"}).raise_for_status()
    listed = [(it["table"], it["key"], it["waits_for"]) for it in operator.get("/inputs").json()["rows"]]
    assert listed == [("invoices", "P1", "the rest of dam-2025-02-21"), ("returns", "W9", "receipt W9")]


def test_pages_of_waiting_inputs_have_no_gap_or_repeat_as_inputs_come_and_go(store):
    with serving(store) as site:
        operator = site.client("operator")
        operator.post("/inputs/receipts", json=[wire("W3"), wire("W/2", "24"), wire("W1", "24")]).raise_for_status()
        operator.post("/inputs/unbilled", json={"date": "2025-03-03", "counter_party": "ELM", "unbilled": "1.00"})
        first = operator.get("/inputs?limit=2").json()
        assert ([it["key"] for it in first["rows"]], first["total"]) == (["W/2", "W1"], 4)

        operator.post("/clock", json={"until": "2025-02-24T11:00"}).raise_for_status()  # takes both of those
        operator.post("/inputs/receipts", json=wire("W0")).raise_for_status()
        last = operator.get("/inputs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
        assert [it["key"] for it in last["rows"]] == ["W3", "2025-03-03 ELM"]
        assert (last["total"], last["next_cursor"]) == (3, None)
        for cursor in ("W1", "ff", b"receipts".hex(), b"none/W1".hex()):
            assert operator.get("/inputs", params={"cursor": cursor}).json()["errors"][0]["file"] == "cursor"


def test_one_operator_withdraws_mere_data(site):
    operator, row = site.client("operator"), {"date": "2025-03-03", "counter_party": "ALDER", "unbilled": "10.00"}
    operator.post("/inputs/unbilled", json=row).raise_for_status()
    [waiting] = operator.get("/inputs?table=unbilled").json()["rows"]
    assert operator.post(f"/inputs/unbilled/{waiting['key']}/withdrawal", json=WHY).json()["state"] == "carried_out"
    assert told(operator, "unbilled/2025-03-03 ALDER") == ("withdrawn",)


def test_what_its_service_refused_says_why_and_a_feed_gets_only_the_code(site):
    feed, operator = site.client("upstream_feed"), site.client("operator")
    bid = {"lot_bid_id": "B1", "lot_id": "NONE", "time": "2025-02-21T10:00", "participant_id": "AC", "price": "1.00"}
    feed.post("/inputs/lot_bids", json=bid).raise_for_status()
    [row] = operator.get("/reports/lot-bids").json()["rows"]
    assert told(feed, "lot_bids/B1", "code", "cause") == ("refused", row["reason"], "")

    refused = operator.post("/decisions", json={"action": "write_off", "subject": "NONE"} | WHY).json()
    path = f"decisions/{refused['decision_id']}"
    assert told(operator, path, "code", "cause") == ("refused", refused["code"], refused["cause"])
    assert error_of(feed.get(f"/inputs/{path}")) == (403, "role_needed")

    regretted = operator.post("/decisions", json={"action": "freeze", "subject": "ALDER"} | WHY).json()["decision_id"]
    operator.post(f"/decisions/{regretted}/withdrawal").raise_for_status()
    assert told(operator, f"decisions/{regretted}", "code") == ("refused", "withdrawn")


@pytest.mark.failing_service
def test_an_input_whose_turn_failed_is_held_until_it_is_withdrawn(tmp_path):
    market = small_market(tmp_path).add(receipts="BAD 2025-02-21T10:00 A 5")
    with failing("payments", on_input("BAD")):
        market.play("2025-02-21", audited=False)
    with serving(market.store) as site:
        operator = site.client("operator")
        state, cause = told(operator, "receipts/BAD", "cause")
        assert state == "held" and "planted" in cause
        assert told(site.client("upstream_feed"), "receipts/BAD", "cause") == ("held", "")
        approve(site.client("approver"), operator.post("/inputs/receipts/BAD/withdrawal", json=WHY).json())
        assert told(operator, "receipts/BAD") == ("withdrawn",)


@pytest.mark.slow
def test_on_a_cluster_the_same_holds_and_a_dead_letter_is_a_refusal(cluster, tmp_path):
    market = small_market(tmp_path / "home").play("2025-02-21")
    cluster.start_all()
    cluster.wattfall("run", market.folder, "--until", "2025-02-21")
    site = on_cluster(cluster)
    staff, feed = site.client("credit_analyst"), site.client("upstream_feed")
    eventually(lambda: staff.get("/inputs").status_code == 200)

    assert staff.get("/audit").json()["head"] == cluster.wattfall("audit").split()[-1]
    assert staff.get("/general-ledger?format=csv").text == cluster.wattfall("general-ledger")
    assert staff.get("/releases").json()["ready"]["instructions"] == 0
    assert [it["exposure"] for it in staff.get("/liability").json()] == market.rows("exposure")
    check_a_wire_is_withdrawn_only_by_two_people(site)

    unknown = send(cluster, "receipts", wire("R1", participant_id="NOBODY"))
    unreadable = send(cluster, "receipts", [wire("R2"), wire("R3", amount="1.005")])
    assert told(feed, "receipts/R1", "source", "code") == ("refused", unknown, "unknown_name")
    assert told(feed, "receipts/R2", "source") == ("refused", unreadable)
    assert error_of(feed.get("/inputs/receipts/R4")) == (404, "not_found")
    send(cluster, "receipts", wire("R1"))
    assert told(feed, "receipts/R1") == ("taken",)
    site.close()
