"""Receipts that are taken back. An ACH payment of Tuesday 4 March is good on the due date."""

import pytest

from support import PAYOUT, Market, pays_on_time
from treasury import DEBT, SHORT, decide, plan, returned
from wattfall_core.problems import BadInput

ACH = "H1 2025-03-04T10:00:00 K 100 D1 ach"


def test_after_the_payout_the_debt_reopens_from_its_due_date_and_the_operator_has_advanced_the_money(tmp_path):
    market = Market(tmp_path, 'parameters.late_fee_percent = "36.5"', invoices=SHORT, receipts=ACH)
    returned(market, "H1 2025-03-12T09:00:00").play("2025-03-12")
    assert market.lines("payouts", PAYOUT) == ["2025-03-07 A dam 75.00 0.00", "2025-03-07 B dam 25.00 0.00"]
    assert market.lines("debts", "due_date " + DEBT) == ["2025-03-06 D1 100.00 0.00 0.00 0.00 0.00 0.00 100.00"]
    assert market.lines("claims", "participant_id outstanding") == ["operator:advance 100.00"]
    assert market.lines("exposure", "past_due status", counter_party="KESTREL") == ["100.00 default"]
    assert market.alerts() == ["operator_advance dam-2025-03-03"]

    market.add(receipts="W1 2025-03-16T10:00:00 K 100").play("2025-04-10")
    assert (market.total("claims", "outstanding"), market.total("payouts"), market.alerts()) == (0, 100, [])
    assert market.lines("invoices", "participant_id amount", kind="late_fee") == ["K 1.00"]


def test_the_advance_is_uplifted_like_any_claim(tmp_path):
    settings = "parameters.uplift_wait_days = 20\n" + pays_on_time(KESTREL="2025-01-01")
    market = Market(tmp_path, settings, invoices=SHORT, receipts=ACH, activity="2025-02 E URTAML 1")
    returned(market, "H1 2025-03-12T09:00:00").play("2025-04-04")
    assert market.total("claims", "outstanding") == 0
    assert market.lines("rights", "participant_id outstanding") == ["E 100.00"]


@pytest.mark.parametrize("time", ["2025-03-05T09:00:00", "2025-03-06T09:00:00", "2025-03-07T09:00:00"])
def test_before_the_cut_off_it_is_an_ordinary_short_pay(tmp_path, time):
    market = Market(tmp_path, invoices=SHORT, receipts=ACH, security="2025-03-03 KESTREL cash 60")
    returned(market, f"H1 {time}").play("2025-03-07")
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 60.00 0.00 0.00 0.00 40.00"]
    assert market.lines("claims", "participant_id cut") == ["A 30.00", "B 10.00"]
    assert market.lines("receipts", "state applied taken_back") == ["returned 0.00 100.00"]
    assert market.lines("notices", "amount", notice="short_pay") == ["100.00"]


@pytest.mark.parametrize(("day", "advance"), [("2025-03-12", []), ("2025-03-14", ["operator:advance 40.00"])])
def test_a_recovery_that_is_still_held_is_simply_given_back(tmp_path, day, advance):
    market = Market(tmp_path, invoices=SHORT, receipts="H1 2025-03-10T10:00:00 K 40 - ach")
    returned(market, f"H1 {day}T15:00:00").play("2025-03-17")
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 0.00 0.00 0.00 0.00 100.00"]
    assert market.lines("claims", "participant_id outstanding")[2:] == advance
    assert market.total("claims", "outstanding") == 100


def test_it_is_followed_through_the_payers_credit(tmp_path):
    market = Market(tmp_path, invoices=SHORT, receipts="H1 2025-02-24T10:00:00 K 130 - ach")
    returned(market, "H1 2025-03-12T09:00:00").play("2025-03-12")
    assert (market.balance("credit:KESTREL"), market.total("debts", "outstanding")) == (0, 100)


def test_credit_that_came_by_ach_pays_no_auction_invoice(tmp_path):
    auction = {"M monthly 2025-03-03": "KC BUY OBL N W 2025-04-01 2025-04-30 PeakWE 1 1"}
    market = Market(tmp_path, auctions=auction, receipts="H1 2025-02-24T10:00:00 K 500 - ach").play("2025-03-11")
    assert (market.balance("credit:KESTREL"), market.total("debts", "outstanding")) == (-500, 128)


def test_money_in_suspense_can_be_returned(tmp_path):
    market = returned(Market(tmp_path, receipts="H1 2025-03-04T10:00:00 - 9 - ach"), "H1 2025-03-10T09:00:00")
    assert (market.play("2025-03-10").rows("trial-balance"), market.alerts()) == ([], [])


@pytest.mark.parametrize("line", ["H9 2025-03-12T09:00:00", "H1 2025-05-12T09:00:00", "W1 2025-03-12T09:00:00"])
def test_a_return_that_cannot_be_followed_books_nothing_and_alerts(tmp_path, line):
    auction = {"M monthly 2025-03-03": "AC BUY OBL N W 2025-06-01 2025-06-30 PeakWE 1 1"}
    market = Market(tmp_path, auctions=auction, invoices=SHORT, receipts=ACH + "\nW1 2025-03-05T10:00:00 AC 144")
    returned(market, line).play("2025-05-12")
    assert (market.alerts(), market.rows("debts")) == ([f"return_not_booked {line[:2]}"], [])


@pytest.mark.parametrize("method", ["ach", "wire"])
def test_a_return_that_overtakes_its_receipt_is_booked_when_that_comes(tmp_path, method):
    market = returned(Market(tmp_path, invoices=SHORT), "H1 2025-03-05T09:00:00").play("2025-03-05")
    assert market.alerts() == ["return_not_booked H1"]
    market.add(receipts=ACH.replace("ach", method)).play("2025-03-07")
    assert (market.lines("receipts", "state"), market.total("payouts"), market.alerts()) == (["returned"], 0, [])


def test_a_return_dated_before_its_receipt_may_come_in_the_same_late_file(tmp_path):
    market = Market(tmp_path, invoices=SHORT).play("2025-03-05")
    returned(market, "H1 2025-03-04T00:00:00").add(receipts=ACH).play("2025-03-07")
    assert (market.lines("receipts", "state"), market.total("payouts"), market.alerts()) == (["returned"], 0, [])


@pytest.mark.parametrize(("decisions", "left"), [([], 40), (["2025-03-10 freeze KESTREL"], 100)])
def test_a_debt_that_reopens_after_its_cut_off_is_drawn_for(tmp_path, decisions, left):
    market = Market(tmp_path, invoices=SHORT, receipts=ACH, security="2025-03-03 KESTREL cash 60")
    returned(decide(market, *decisions), "H1 2025-03-12T09:00:00").play("2025-03-13")
    assert market.total("debts", "outstanding") == market.total("claims", "outstanding") == left


def test_credit_that_paid_an_invoice_twice_over_is_taken_back_from_both_columns(tmp_path):
    early = "H1 2025-02-24T10:00:00 K 60 D1 ach\nH2 2025-02-25T10:00:00 K 100 D1 ach"
    market = Market(tmp_path, invoices=SHORT, receipts=early)
    returned(market, "H1 2025-03-12T09:00:00", "H2 2025-03-14T09:00:00").play("2025-03-12")
    assert market.lines("debts", DEBT) == ["D1 60.00 0.00 0.00 0.00 60.00 0.00 0.00"]
    assert market.play("2025-03-14").lines("debts", DEBT) == ["D1 100.00 0.00 0.00 0.00 0.00 0.00 100.00"]


def test_a_netted_invoice_that_is_back_on_the_books_still_answers_to_upstreams_id(tmp_path):
    market = Market(tmp_path, 'parameters.energy_invoicing = "netted"', invoices=SHORT, receipts=ACH)
    decide(returned(market, "H1 2025-03-12T09:00:00"), "2025-03-13 write_off D1").play("2025-03-13")
    assert market.total("debts", "written_off") == 100


def test_the_return_of_a_payment_from_before_a_plan_must_be_made_good_by_the_next_instalment(tmp_path):
    market = Market(tmp_path, invoices=SHORT, receipts=ACH.replace("100", "40"))
    returned(plan(market, "2025-03-10", "2025-03-20 60"), "H1 2025-03-12T09:00:00")
    assert market.play("2025-03-19").lines("plans", "state") == ["kept"]
    assert market.add(receipts="W1 2025-03-20T10:00:00 K 60").play("2025-03-20").lines("plans", "state") == ["broken"]


def test_a_receipt_cannot_take_a_payouts_id(tmp_path):
    with pytest.raises(BadInput) as refused:
        Market(tmp_path, receipts="dam-2025-03-03.P1.K 2025-03-04T10:00:00 K 5").play("2025-03-04")
    assert [(it.column, it.code) for it in refused.value.problems] == [("receipt_id", "bad_value")]
