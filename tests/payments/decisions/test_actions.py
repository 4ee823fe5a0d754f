"""Operator decisions."""

import re
from pathlib import Path
from typing import get_args

import pytest

import wattfall_payments
from support import PAYOUT, Market, pays_on_time
from treasury import CYCLE, DEBT, SHORT, decide, plan
from wattfall_core.events.bank import HoldKind
from wattfall_core.problems import BadInput

HEADER = "decision_id time action subject target amount reason entered_by approved_by"
UPLIFT = "parameters.uplift_wait_days = 20\n"


def uplifting(tmp_path, cap, invoices=SHORT, **stops):
    settings = f'{UPLIFT}parameters.uplift_cap = "{cap}"\n{pays_on_time(KESTREL="2025-01-01", **stops)}'
    activity = "\n".join(f"{month} {it} URTAML 1" for month in ("2025-02", "2025-03") for it in "EH")
    return Market(tmp_path, settings, invoices=invoices, activity=activity)


def test_nothing_happens_until_a_second_person_approves(tmp_path):
    market = Market(tmp_path, invoices=SHORT).add_table(f"{HEADER}\nX1 2025-03-10 write_off D1 - - hopeless desk-1")
    assert (market.play("2025-03-11").lines("decisions", "state"), market.total("debts", "outstanding")) == (
        ["waiting"],
        100,
    )
    market.add_table("decision_id time approved_by verdict\nX1 2025-03-12 desk-2 approve").play("2025-03-12")
    assert market.lines("decisions", "state reason approved_by") == ["carried_out hopeless desk-2"]
    assert market.total("debts", "outstanding") == 0


def test_a_rejected_decision_does_nothing(tmp_path):
    market = Market(tmp_path, invoices=SHORT).add_table(f"{HEADER}\nX1 2025-03-10 write_off D1 - - hopeless desk-1")
    market.add_table("decision_id time approved_by verdict\nX1 2025-03-12 desk-2 reject").play("2025-03-12")
    assert (market.lines("decisions", "state code"), market.total("debts", "outstanding"), market.alerts()) == (
        ["rejected rejected"],
        100,
        [],
    )


@pytest.mark.parametrize(
    ("row", "column", "code"),
    [
        ("freeze KESTREL - - order desk-1 DESK_1", "approved_by", "conflict"),
        ("freeze KESTREL - - - desk-1 desk-2", "reason", "missing_value"),
        ("freeze KESTREL - 5 order desk-1 desk-2", "amount", "bad_row"),
        ("match W1 - - found desk-1 desk-2", "target", "missing_value"),
        ("finance C A -5 loan desk-1 desk-2", "amount", "out_of_range"),
        ("correct D1 prices 5 typo desk-1 desk-2", "target", "bad_value"),
        ("correct 2025-03-01T10:00 congestion_rent 5 typo desk-1 desk-2", "subject", "unknown_name"),
        ("use_activity 2025-02 last - gap desk-1 desk-2", "target", "bad_value"),
    ],
)
def test_a_malformed_decision_is_refused_at_its_cell(tmp_path, row, column, code):
    with pytest.raises(BadInput) as refused:
        Market(tmp_path, invoices=SHORT).add_table(f"{HEADER}\nX1 2025-03-10 {row}").play("2025-03-10")
    assert [(it.row, it.column, it.code) for it in refused.value.problems] == [(2, column, code)]


REFUSED = {
    "match W9 K": "not_in_suspense",
    "dismiss W9": "not_in_suspense",
    "freeze NOBODY": "unknown_subject",
    "unfreeze KESTREL": "not_frozen",
    "exempt NOBODY": "unknown_subject",
    "end_exemption A": "not_exempt",
    "write_off D2": "not_defaulted",
    "write_off D1 - 100.01": "amount_too_large",
    f"finance {CYCLE} E 100.01": "amount_too_large",
    f"finance {CYCLE} BANK 1": "unknown_target",
    f"finance {CYCLE} operator:fees 1": "unknown_target",
    "finance dam-1 E 1": "no_claims",
    "correct D9 invoices 1": "not_from_upstream",
    "correct D1 invoices 100": "no_change",
    "correct W9 receipts 1": "unknown_subject",
    "stop_late_fees ALDER": "no_late_fees",
    "late_fee_cost D2 - 1": "no_late_fees",
    "release_holdback KESTREL": "no_holdback",
    "resend I1": "unknown_subject",
    "acknowledge D1 cycle_held": "no_open_alert",
    "use_activity 2025-02 2025-02": "same_month",
}


@pytest.fixture(scope="module")
def refusing(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("refused"), invoices=SHORT).play("2025-03-07")
    ledger = market.rows("ledger")
    return decide(market, *(f"2025-03-08 {it}" for it in REFUSED)).play("2025-03-08"), ledger


@pytest.mark.parametrize(("number", "decision"), list(enumerate(REFUSED, 1)))
def test_one_that_cannot_be_carried_out_moves_nothing_and_says_why(refusing, number, decision):
    market, ledger = refusing
    [row] = market.rows("decisions", decision_id=f"X{number}")
    assert (row["state"], row["code"], market.rows("ledger")) == ("refused", REFUSED[decision], ledger)
    assert row["cause"]
    assert sorted(market.alerts()) == sorted(f"decision_refused X{it + 1}" for it in range(len(REFUSED)))


def test_a_firm_is_frozen_or_exempted_only_once(tmp_path):
    steps = ["freeze KESTREL", "freeze KESTREL", "release_holdback KESTREL", "exempt A", "exempt A"]
    market = Market(tmp_path, invoices=SHORT)
    decide(market, *(f"2025-03-03T1{n}:00 {it}" for n, it in enumerate(steps))).play("2025-03-03")
    assert market.lines("decisions", "code") == ["-", "already_frozen", "firm_frozen", "-", "already_exempt"]


def test_freezes_and_exemptions_are_listed_while_they_are_in_force(tmp_path):
    market, columns = Market(tmp_path, invoices=SHORT), "counter_party participant_id restriction since"
    decide(market, "2025-03-03 freeze KESTREL", "2025-03-04 exempt A", "2025-03-04 exempt K").play("2025-03-04")
    assert market.lines("restrictions", columns) == [
        "ALDER A exempt 2025-03-04",
        "KESTREL - frozen 2025-03-03",
        "KESTREL K exempt 2025-03-04",
    ]
    decide(market, "2025-03-05 unfreeze KESTREL", "2025-03-05 end_exemption A").play("2025-03-05")
    assert market.lines("restrictions", columns) == ["KESTREL K exempt 2025-03-04"]


def test_every_code_and_every_hold_on_a_release_is_declared():
    source = "".join(it.read_text() for it in Path(wattfall_payments.__file__).parent.rglob("*.py"))
    raised = set(re.findall(r'Refusal\(\s*"(\w+)"', source))
    assert {"not_bounced"} < raised
    raised |= {"rejected", "withdrawn"}  # which an answer gives
    assert raised | set(get_args(HoldKind)) <= wattfall_payments.DECLARATION.refusals.keys()


def test_an_alert_can_be_acknowledged(tmp_path):
    market = Market(tmp_path, security="2025-03-03 ALDER cash -1")
    market.add_table("security_id date counter_party form amount\nS1 2025-03-03 BIRCH cash -1")
    assert len(decide(market, "2025-03-04 acknowledge S1 return_exceeds_security").play("2025-03-04").alerts()) == 1


def test_a_match_keeps_the_banks_time_and_the_desk_is_warned_before_the_draw(tmp_path):
    market = Market(
        tmp_path,
        'parameters.late_fee_percent = "36.5"',
        invoices=SHORT,
        receipts="W1 2025-03-06T16:00:00 - 100",
        security="2025-03-03 KESTREL cash 500",
    ).play("2025-03-06")
    assert market.lines("receipts", "state likely_payers") == ["suspense K"]
    assert market.alerts() == ["receipt_in_suspense W1", "likely_payer KESTREL W1"]
    decide(market, "2025-03-07T11:00 match W1 D1").play("2025-04-10")
    assert market.lines("debts", "paid_late drawn on_time") == ["100.00 0.00 100.00"]
    assert market.lines("receipts", "time participant_id state") == ["2025-03-06T16:00:00-06:00 K booked"]
    assert market.alerts() == market.rows("invoices", kind="late_fee") == []


def test_a_receipt_that_is_not_ours_is_dismissed(tmp_path):
    market = decide(Market(tmp_path, receipts="W1 2025-03-06T16:00:00 - 100"), "2025-03-07 dismiss W1").play(
        "2025-03-07"
    )
    assert (market.lines("receipts", "state"), market.rows("trial-balance"), market.alerts()) == (["dismissed"], [], [])


def test_a_bankrupt_firms_draws_and_offsets_freeze_until_the_stay_is_lifted(tmp_path):
    invoices = "D1 dam 2025-03-03 K 100\nD2 dam 2025-03-03 KC -40\nD3 dam 2025-03-03 A -160\nD4 dam 2025-03-03 E 100"
    market = Market(
        tmp_path, pays_on_time(KESTREL="2025-01-01"), invoices=invoices, security="2025-03-03 KESTREL cash 30"
    )
    decide(market, "2025-03-05 freeze KESTREL").play("2025-03-14")
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 0.00 0.00 0.00 0.00 100.00"]
    assert market.lines("payouts", PAYOUT) == ["2025-03-07 A dam 80.00 0.00", "2025-03-07 KC dam 20.00 20.00"]
    decide(market, "2025-03-17 unfreeze KESTREL").play("2025-03-17")
    assert market.lines("debts", "recovered outstanding") == ["50.00 50.00"]
    assert market.total("exposure", "security") == 0


def test_a_frozen_firms_early_wire_pays_its_invoice_and_its_withheld_payouts_do_not(tmp_path):
    invoices = "D1 dam 2025-03-03 K -40\nD2 dam 2025-03-03 E 40\nR1 rtm 2025-03-05 K 50\nR2 rtm 2025-03-17 K 30"
    invoices += "\nR0 rtm 2025-02-24 K 40"
    market = Market(
        tmp_path, pays_on_time(KESTREL="2025-01-01"), invoices=invoices, receipts="W1 2025-03-14T10:00:00 K 91 R2"
    )
    decide(market, "2025-03-03 freeze KESTREL").play("2025-03-17")
    assert (market.lines("invoices", "outstanding", invoice_id="R2"), market.balance("credit:KESTREL")) == (
        ["29.00"],
        -40,
    )


@pytest.mark.parametrize(("paid", "cuts"), [(80, ["A 20.00"]), (10, ["A 75.00", "B 15.00"])])
def test_an_exempt_payees_cut_moves_to_the_others(tmp_path, paid, cuts):
    market = Market(tmp_path, invoices=SHORT, receipts=f"W1 2025-03-05T10:00:00 K {paid}")
    assert decide(market, "2025-03-05 exempt B").play("2025-03-07").lines("claims", "participant_id cut") == cuts


def test_an_exemption_after_the_cut_puts_that_claim_first(tmp_path):
    market = Market(tmp_path, invoices=SHORT, receipts="W1 2025-03-11T10:00:00 K 30")
    decide(market, "2025-03-10 exempt B").play("2025-03-12")
    assert market.lines("claims", "participant_id outstanding") == ["A 70.00", "B 0.00"]


def test_debt_and_rights_fall_together_the_earliest_funding_first(tmp_path):
    market = decide(uplifting(tmp_path, 50), "2025-05-12 write_off D1 - 70").play("2025-05-12")
    assert market.lines("debts", "written_off outstanding") == ["70.00 30.00"]
    assert market.lines("rights", "written_off outstanding") == ["25.00 0.00"] * 2 + ["10.00 15.00"] * 2
    market.add(receipts="W1 2025-05-13T10:00:00 K 35").play("2025-05-14")
    assert (market.total("payouts", source="funder_repayment"), market.balance("credit:KESTREL")) == (35, 0)


def test_claims_outlive_a_write_off_and_those_who_fund_them_get_no_right(tmp_path):
    market = decide(uplifting(tmp_path, 50), "2025-03-10 write_off D1").play("2025-03-10")
    assert market.lines("exposure", "past_due status", counter_party="KESTREL")[0].startswith("0.00")
    assert market.total("forecast", side="receives") == market.total("claims", "outstanding") == 100
    market.play("2025-05-12")
    assert (market.total("payouts", source="uplift"), market.total("rights", "outstanding")) == (100, 0)
    assert market.rows("trial-balance") == []


def test_a_firm_bears_no_uplift_until_the_claims_that_its_write_off_left_are_met(tmp_path):
    market = uplifting(tmp_path, 100).add(activity="2025-02 K URTAML 2")
    decide(market, "2025-03-10 write_off D1").play("2025-03-26")
    assert market.lines("invoices", "participant_id amount", kind="uplift") == ["E 50.00", "H 50.00"]
    assert market.lines("exposure", "status", counter_party="KESTREL") == ["default"]
    assert market.play("2025-04-04").lines("exposure", "status", counter_party="KESTREL") != ["default"]


def test_late_fees_on_the_uplift_of_a_written_off_debt_still_go_to_its_claimants(tmp_path):
    market = Market(
        tmp_path,
        'parameters.uplift_wait_days = 40\nparameters.late_fee_percent = "36.5"\n'
        + pays_on_time(KESTREL="2025-01-01", HERON="2025-01-01"),
        invoices=SHORT,
        activity="2025-02 H URTAML 1",
    )
    decide(market, "2025-03-10 write_off D1").play("2025-05-12")
    assert market.lines("invoices", "participant_id amount", kind="late_fee") == ["A -0.68", "B -0.22", "H 0.90"]


def test_a_write_off_meets_no_instalment_of_a_plan(tmp_path):
    market = plan(
        Market(tmp_path, invoices=SHORT, receipts="W1 2025-03-12T10:00:00 K 20"), "2025-03-10", "2025-03-20 60"
    )
    decide(market, "2025-03-11 write_off D1 - 40")
    assert market.play("2025-03-19").lines("plans", "paid state") == ["20.00 kept"]
    market.add(receipts="W2 2025-03-20T10:00:00 K 40")
    assert market.play("2025-03-20").lines("plans", "paid state") == ["60.00 completed"]


@pytest.mark.parametrize("invoicing", ["separate", "netted"])
def test_an_invoice_that_was_written_off_is_not_lowered(tmp_path, invoicing):
    market = Market(tmp_path, f'parameters.energy_invoicing = "{invoicing}"', invoices=SHORT)
    decide(market, "2025-03-10 write_off D1", "2025-03-11 correct D1 invoices 90").play("2025-03-18")
    assert market.lines("decisions", "state code") == ["carried_out -", "refused written_off"]
    assert market.total("payouts") == 0


def test_an_uplift_invoice_that_is_written_off_is_a_need_again(tmp_path):
    market = uplifting(tmp_path, 100, HERON="2025-01-01")
    decide(market, "2025-04-07 write_off uplift-2025-03-26.H").play("2025-04-25")
    assert market.lines("invoices", "invoice_date participant_id amount", kind="uplift")[2:] == ["2025-04-25 E 50.00"]


def test_an_auction_invoice_is_written_off_whole_and_gives_no_crrs(tmp_path):
    market = Market(tmp_path, auctions={"M monthly 2025-03-03": "KC BUY OBL N W 2025-04-01 2025-04-30 PeakWE 1 1"})
    decide(market, "2025-03-11 write_off auction-M-2025-04.KC - 5", "2025-03-12 write_off auction-M-2025-04.KC")
    market.play("2025-05-12")
    assert market.lines("decisions", "state code") == ["refused partial_auction_write_off", "carried_out -"]
    assert market.lines("uncollected", "written_off outstanding") == ["128.00 0.00"]
    assert market.rows("positions") == market.rows("monthly-close") == []


@pytest.mark.parametrize("financier", ["E", "operator:state_fund"])
def test_a_financier_pays_the_claims_and_is_a_funder(tmp_path, financier):
    market = Market(tmp_path, invoices=SHORT, receipts="W1 2025-03-12T10:00:00 K 50")
    decide(market, f"2025-03-10 finance {CYCLE} {financier} 80").play("2025-03-13")
    assert market.lines("payouts", "participant_id amount", source="financing") == ["A 60.00", "B 20.00"]
    assert market.lines("rights", "participant_id borne outstanding") == [f"{financier} 80.00 50.00"]


@pytest.mark.parametrize(("subject", "right", "difference"), [("D1", "90", "K -10.00"), ("D2", "-70", "A 5.00")])
def test_a_corrected_invoice_stands_and_the_difference_is_invoiced_today(tmp_path, subject, right, difference):
    market = Market(tmp_path, pays_on_time(), invoices=SHORT).play("2025-03-10")
    issued = market.rows("invoices")
    decide(market, f"2025-03-11 correct {subject} invoices {right}").play("2025-03-17")
    assert market.rows("invoices")[:3] == issued
    assert market.lines("invoices", "invoice_date participant_id amount outstanding")[3:] == [
        f"2025-03-11 {difference} 0.00"
    ]


def test_a_second_correction_starts_from_the_first(tmp_path):
    market = decide(
        Market(tmp_path, invoices=SHORT), "2025-03-04 correct D1 invoices 110", "2025-03-05 correct D1 invoices 103"
    )
    assert market.play("2025-03-05").lines("invoices", "amount", participant_id="K") == ["100.00", "10.00", "-7.00"]


def test_a_slip_that_holds_a_cycle_is_corrected_in_place(tmp_path):
    market = Market(tmp_path, invoices=SHORT.replace("K 100", "K 10")).play("2025-03-03")
    decide(market, "2025-03-04 correct D1 invoices 100").play("2025-03-04")
    assert (market.lines("invoices", "amount", invoice_id="D1"), market.alerts()) == (["100.00"], [])


def test_a_held_invoice_that_is_corrected_to_nothing_is_gone(tmp_path):
    market = Market(tmp_path, invoices=SHORT + "\nD4 dam 2025-03-03 E -5\nR1 rtm 2025-03-05 E 1")
    decide(market, "2025-03-04 correct D4 invoices 0").play("2025-03-05")
    assert (market.lines("cycles", "cycle_id"), market.alerts()) == ([CYCLE, "rtm-2025-03-05"], [])


def test_a_receipt_that_was_typed_too_large_gives_up_its_credit_and_then_its_payments(tmp_path):
    market = Market(tmp_path, invoices=SHORT, receipts="W1 2025-03-05T10:00:00 K 900")
    decide(market, "2025-03-06 correct W1 receipts 90").play("2025-03-06")
    assert (market.balance("credit:KESTREL"), market.lines("debts", "unpaid_at_due")) == (0, ["10.00"])
