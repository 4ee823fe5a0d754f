"""What the API says of ignored fields, of uploaded rows that have no id, and of inputs that wait."""

import pytest

from codes import faults_in

RECEIPT = {"time": "2025-02-21T09:00", "participant_id": "B", "amount": "25.00"}
HEADER = "date,counter_party,form,amount"


def upload(site, name, *lines, header=HEADER, **options):
    files = {"files": (name, "\n".join([header, *lines]))}
    return site.client("upstream_feed").post("/uploads", files=files, **options)


def report(site, name, *where):
    return site.client("operator").get(f"/reports/{name}", params={"where": where}).json()["rows"]


def held(site, firm):
    return [it["held"] for it in report(site, "security", f"counter_party={firm}")]


def repeats(site, firm):
    return [it["subject"] for it in report(site, "alerts", "kind=row_repeated") if firm in it["subject"]]


def test_a_sound_request_gets_the_answer_that_it_always_got(site):
    answer = site.client("upstream_feed").post("/inputs/receipts", json=RECEIPT | {"receipt_id": "W1"}).json()
    assert answer == {"taken": 1, "repeated": 0, "waiting": 0}


@pytest.mark.parametrize("dry_run", [True, False])
def test_an_unknown_field_is_named_and_its_row_is_taken(site, dry_run):
    rows = [RECEIPT | {"receipt_id": "W2", "invoice_id": "D-ALDER"}, RECEIPT | {"receipt_id": "W3", "invoice_ref": "D"}]
    answer = site.client("upstream_feed").post("/inputs/receipts", json=rows, params={"dry_run": dry_run}).json()
    cause = "'invoice_ref' is not a column of the receipts table, and is ignored; did you mean invoice_id?"
    warning = {"file": "receipts", "row": None, "column": "invoice_ref", "cause": cause, "code": "field_ignored"}
    assert (answer["taken"], answer["warnings"], report(site, "alerts", "kind=field_ignored")) == (2, [warning], [])


def test_so_is_an_unknown_column_of_an_upload(site):
    answer = upload(site, "lc.csv", "2025-02-21,BIRCH,guarantee,5,2025-06-30", header=f"{HEADER},expiry_date").json()
    assert faults_in(answer["warnings"]) == [("field_ignored", "lc.csv", 1, "expiry_date")]
    assert answer["warnings"][0]["cause"].endswith("did you mean expires?")


def test_a_second_upload_of_a_row_counts_once_and_asks_whether_it_is_a_further_posting(site):
    row, key = "2025-02-21,CEDAR,cash,250", {"Idempotency-Key": "morning"}
    assert ["warnings" in upload(site, "morning.csv", row, headers=key).json() for _ in range(2)] == [False, False]
    answer = upload(site, "afternoon.csv", row).json()
    assert (answer["repeated"], faults_in(answer["warnings"])) == (
        1,
        [("repeat_not_counted", "afternoon.csv", 2, None)],
    )
    assert (held(site, "CEDAR"), repeats(site, "CEDAR")) == (["250.00"], ["2025-02-21 CEDAR cash #1"])
    upload(site, "afternoon.csv", f"{row},PM", header=f"{HEADER},security_id")
    assert held(site, "CEDAR") == ["500.00"]


def test_a_file_that_has_grown_adds_only_its_new_row(site):
    upload(site, "day.csv", "2025-02-21,ELM,cash,1")
    answer = upload(site, "day.csv", "2025-02-21,ELM,cash,20", "2025-02-21,ELM,cash,1").json()
    assert (answer["taken"], answer["repeated"], held(site, "ELM")) == (1, 1, ["21.00"])


def test_an_upload_with_another_amount_is_refused_and_one_with_another_date_gets_an_alert(site):
    upload(site, "a.csv", "2025-02-20,HERON,cash,30")
    [error] = upload(site, "a.csv", "2025-02-20,HERON,cash,31").json()["errors"]
    assert (error["column"], error["code"]) == ("security_id", "id_reused")
    answer = upload(site, "b.csv", "2025-02-21,HERON,cash,30").json()
    assert faults_in(answer["warnings"]) == [("possible_edit", "b.csv", 2, None)]
    assert repeats(site, "HERON") == ["2025-02-21 HERON cash #1"]


def test_an_input_that_waits_is_traced_and_withdrawn(site):
    operator, far = site.client("operator"), RECEIPT | {"receipt_id": "FAR", "time": "2026-02-21T09:00"}
    assert site.client("upstream_feed").post("/inputs/receipts", json=far).json()["waiting"] == 1
    assert operator.get("/explanations/FAR").json()[0]["note"].startswith("waits for its time")
    assert site.client("participant", "ALDER").get("/explanations/FAR").status_code == 404
    decision = operator.post("/decisions", json={"action": "withdraw", "subject": "FAR", "reason": "A slip"}).json()
    assert (decision["state"], len(report(site, "waiting"))) == ("waiting", 1)
    answer = site.client("approver").post(f"/decisions/{decision['decision_id']}/approval", json={"verdict": "approve"})
    assert (answer.json()["state"], report(site, "waiting")) == ("carried_out", [])
    assert operator.get("/explanations/FAR").json()[0]["note"].startswith("withdrawn at")
