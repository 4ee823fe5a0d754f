"""Changes of bank details and of the controls themselves, and the log of all changes."""

import pytest

from bank_support import ACCOUNTS, OPERATOR, SETTLEMENT, bai2, line
from controlled import NO_DEPOSIT, ON, alerts, controlled, released
from serving import serving
from support import Market, wattfall
from treasury import decide
from wattfall_core.events.inputs.decisions import is_one_person

PAID = "W1 2025-03-05T10:00 A 600\nW2 2025-03-05T10:00 B 400"
NEW, OLD = "99990001", ACCOUNTS["C"]
CHANGE = "change_id field old new state"


def changed(tmp_path, controls=ON, **accounts):
    """CEDAR's payout of 700 is ready, and then its account is edited."""
    market = controlled(tmp_path, controls, receipts=PAID).play("2025-03-07")
    return market.register(**accounts or {"C": NEW}).play("2025-03-07")


def test_a_payout_goes_to_the_old_account_while_a_change_waits(tmp_path):
    market = changed(tmp_path)
    assert alerts(market, "change_waiting") == ["change_waiting participants.C.1", "change_waiting participants.CC.1"]
    assert NEW not in str(market.rows("alerts"))
    assert market.lines("changes", f"{CHANGE} changed_by", key="C") == [
        f"participants.C.1 account_number {OLD} {NEW} waiting participants.csv"
    ]
    assert ("C", OLD, 700) in released(market)


def test_two_people_put_it_in_force(tmp_path):
    market = decide(changed(tmp_path), "2025-03-10 confirm_change participants.C.1").play("2025-03-10")
    assert market.instruction("C")["account_ending"] == NEW[-4:]
    assert market.lines("changes", "key state entered_by approved_by") == [
        "C confirmed desk-1 desk-2",
        "CC waiting - -",
    ]
    assert ("C", NEW, 700) in released(market)


def test_an_approval_does_not_pass_to_a_later_change(tmp_path):
    market = changed(tmp_path).add_table(
        "decision_id time action subject reason entered_by\nX 2025-03-10 confirm_change participants.C.1 rang desk-1"
    )
    market.play("2025-03-10").register(C="66660001").play("2025-03-10")
    market.add_table("decision_id time approved_by verdict\nX 2025-03-11 desk-2 approve").play("2025-03-11")
    assert market.lines("decisions", "state code") == ["refused not_waiting"]
    assert market.lines("changes", "old new state", key="C") == [f"{OLD} {NEW} replaced", f"{OLD} 66660001 waiting"]
    assert ("C", OLD, 700) in released(market)


def test_a_change_ends_when_it_is_dismissed_or_the_row_is_put_back(tmp_path):
    market = decide(changed(tmp_path), "2025-03-10 dismiss participants.C.1").play("2025-03-10")
    market.register().play("2025-03-11")
    assert (market.lines("changes", "key state"), alerts(market, "change_waiting")) == (
        ["C dismissed", "CC replaced"],
        [],
    )
    assert market.instruction("C")["account_ending"] == OLD[-4:]


def test_first_details_wait_too_but_a_new_participants_do_not(tmp_path):
    market = controlled(tmp_path, receipts=PAID).register(C="").play("2025-03-07").register()
    market.add_table(f"participant_id name role counter_party routing_number account_number\nZ Z qse Z 021000021 {NEW}")
    assert market.play("2025-03-10").instruction("C")["state"] == "no_bank_details"
    assert market.lines("changes", "key state", field="account_number") == ["C waiting", "CC waiting", "Z applied"]
    assert alerts(market, "bank_details_changed") == ["bank_details_changed participants.Z.1"]


@pytest.mark.parametrize(("confirmed", "paid"), [(False, []), (True, [700, 300])])
def test_one_person_cannot_have_a_scenario_pay_what_nobody_has_sent(tmp_path, confirmed, paid):
    market = controlled(tmp_path).play("2025-03-04").set(f"{OPERATOR}{ON}{NO_DEPOSIT}[scenario]\npay_on_time = true")
    assert alerts(market.play("2025-03-04"), "change_waiting") == ["change_waiting scenario.1"]
    if confirmed:
        decide(market, "2025-03-05 confirm_change scenario.1")
    assert [amount for *_, amount in released(market.play("2025-03-07"))] == paid


def test_a_new_name_applies_at_once_and_keeps_the_change_that_waits(tmp_path):
    market = changed(tmp_path)
    market.put("participants.csv", (market.folder / "participants.csv").read_text().replace("Cedar Energy", "Cedar2"))
    decide(market.play("2025-03-07"), "2025-03-10 confirm_change participants.C.1").play("2025-03-10")
    assert market.lines("changes", "field state", key="C") == ["account_number confirmed", "name applied"]
    assert market.release().returncode == 0
    [file] = market.out.glob("*.xml")
    assert "Cedar2" in file.read_text() and NEW in file.read_text()


def test_a_wire_from_an_unconfirmed_account_is_not_taken_for_the_firms(tmp_path):
    market = changed(tmp_path).put("10.bai", bai2("2025-03-10", line(5, sender=NEW, reference="R1")))
    decide(market, "2025-03-11 confirm_change participants.C.1")
    market.put("12.bai", bai2("2025-03-12", line(6, sender=NEW, reference="R2"))).play("2025-03-13")
    assert market.lines("receipts", "amount state")[2:] == ["5.00 suspense", "6.00 booked"]


def test_the_operators_own_account_waits_and_is_not_printed_on_invoices(tmp_path):
    market = controlled(tmp_path).play("2025-03-03").set(OPERATOR.replace(SETTLEMENT, NEW) + ON + NO_DEPOSIT)
    market.add(invoices="L1 dam 2025-03-04 A 1\nL2 dam 2025-03-04 B -1").play("2025-03-04")
    wattfall("invoice", "L1", "--format", "xml", "-o", tmp_path / "L1.xml", "--store", market.store)
    shown = (tmp_path / "L1.xml").read_text()
    assert (market.lines("operator", "account_number"), SETTLEMENT in shown) == ([SETTLEMENT], True)
    decide(market, "2025-03-05 confirm_change operator.1").play("2025-03-05")
    assert market.lines("operator", "account_number") == [NEW]


@pytest.mark.parametrize(
    "weaker", ["enabled = false", "enabled = true", 'release_approval = true\nbank_report_due = "23:00"']
)
def test_one_person_cannot_weaken_the_controls(tmp_path, weaker):
    market = controlled(tmp_path, f"{ON}release_approval = true\n", receipts=PAID).play("2025-03-07")
    market.set(f"{OPERATOR}[controls]\n{weaker}\n{NO_DEPOSIT}").register(C=NEW).play("2025-03-07")
    assert "change_waiting controls.1" in market.alerts()
    assert market.lines("changes", "state", field="bank_report_due") in ([], ["applied"])
    assert market.instruction("C")["account_ending"] == OLD[-4:]


def test_two_people_can_and_leaving_the_table_out_changes_nothing(tmp_path):
    market = controlled(tmp_path, receipts=PAID).play("2025-03-07").set(OPERATOR + NO_DEPOSIT).register(C=NEW)
    assert market.play("2025-03-07").instruction("C")["account_ending"] == OLD[-4:]
    market.set(f"{OPERATOR}[controls]\nenabled = false\n{NO_DEPOSIT}").play("2025-03-07")
    decide(market, "2025-03-10 confirm_change controls.1").play("2025-03-10").register(C="66660001").play("2025-03-10")
    assert market.instruction("C")["account_ending"] == "0001"


def test_without_the_controls_a_change_works_and_raises_an_alert_until_they_are_on(tmp_path):
    market = changed(tmp_path, controls="")
    assert "bank_details_changed participants.C.1" in market.alerts()
    market.set(OPERATOR + ON + NO_DEPOSIT).register(C="66660002").play("2025-03-07")
    assert market.lines("changes", "new state", key="C") == [f"{NEW} applied", "66660002 waiting"]
    assert ("C", NEW, 700) in released(market)


def test_the_log_has_parameters_points_and_the_calendar(tmp_path):
    market = Market(tmp_path, security="2025-03-03 ALDER cash 1", points="N NORTH").play("2025-03-03")
    assert market.rows("changes") == []
    (points,) = market.folder.glob("*-points.csv")
    points.write_text("point,zone\nN,WEST\n")
    market.add_table("kind period invoice_date due_date payout_date\ndam - 2025-04-01 2025-04-03 2025-04-04")
    market.set("parameters.warning_percent = 80").play("2025-03-03")
    log = market.lines("changes", "table field old new")
    assert {"rules warning_percent 90 80", "settlement_points zone NORTH WEST", "calendar due_date - 2025-04-03"} <= {
        *log
    }


def test_over_http_the_log_names_the_caller_and_nobody_is_both_people(tmp_path):
    market = controlled(tmp_path, receipts=PAID).play("2025-03-07")
    row = {"participant_id": "C", "name": "Cedar Energy LLC", "role": "qse", "counter_party": "CEDAR"}
    with serving(market.store) as site:
        clerk = site.client("operator approver", name="José Ruiz")
        sent = clerk.post("/inputs/participants", json=row | {"routing_number": "021000021", "account_number": NEW})
        assert sent.status_code == 200
        decision = {"action": "confirm_change", "subject": "participants.C.1", "reason": "Rang them"}
        misnamed = clerk.post("/decisions", json=decision | {"subject": "participants.C.2"}).json()
        assert (misnamed["state"], misnamed["code"]) == ("refused", "unknown_subject")
        assert misnamed["cause"].endswith("did you mean participants.C.1?")
        path, yes = (
            f"/decisions/{clerk.post('/decisions', json=decision).json()['decision_id']}/approval",
            {"verdict": "approve"},
        )
        assert site.client("approver", name="ruiz, jose").post(path, json=yes).status_code == 403
        assert site.client("participant", "CEDAR").get("/reports/changes").status_code in (403, 404)
        assert site.client("approver", name="Ann").post(path, json=yes).json()["state"] == "carried_out"
    assert market.lines("changes", "changed_by approved_by") == ["José Ruiz Ann"]
    assert ("C", NEW, 700) in released(market)


@pytest.mark.parametrize(
    "other", ["ANN  LEE", "ann.lee", "Lee, Ann", "Ánn Lee", "Ａnn Lee", "ann.lee@grid.example", "GRID\\annlee"]
)
def test_another_spelling_is_the_same_person(other):
    assert is_one_person("Ann Lee", other) and is_one_person(other, "Ann Lee")


@pytest.mark.parametrize(
    ("one", "other"), [("desk-1", "desk-2"), ("desk 1 2", "desk 2 1"), ("ann@a.example", "ann@b.example")]
)
def test_near_names_are_two_people(one, other):
    assert not is_one_person(one, other)


def test_validate_advises_the_controls_only_where_they_are_off(tmp_path):
    market = controlled(tmp_path, controls="")
    done = wattfall("validate", market.folder)
    assert (done.returncode, "enabled = true under [controls]" in done.stdout) == (0, True)
    assert "controls" not in wattfall("validate", market.set(ON).folder).stdout
