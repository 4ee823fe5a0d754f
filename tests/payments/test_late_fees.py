"""Late fees."""

import pytest

from support import Market, pays_on_time, table
from treasury import decide

RATE = 'parameters.late_fee_percent = "36.5"\n'  # a thousandth a day
LARGE = "D1 dam 2025-03-03 K 100000\nD2 dam 2025-03-03 A -75000\nD3 dam 2025-03-03 B -25000"
UPLIFT = "parameters.refunds = false\nparameters.uplift_wait_days = 20\n"


def fees(market):
    return market.lines("invoices", "period participant_id amount", kind="late_fee")


def test_a_million_overdue_for_ten_days_at_five_and_a_quarter_percent(tmp_path):
    market = Market(
        tmp_path,
        'parameters.late_fee_percent = "5.25"',
        invoices="D1 dam 2021-01-05 K 1000000\nD2 dam 2021-01-05 A -750000\nD3 dam 2021-01-05 B -250000",
        receipts="W1 2021-01-18T10:00:00 K 1000000\nW2 2021-02-16T10:00:00 K 1438.36",
    ).play("2021-02-17")
    assert market.lines("invoices", "invoice_date due_date participant_id amount", kind="late_fee") == table("""
        2021-02-10 2021-02-16 A -1078.77
        2021-02-10 2021-02-16 B -359.59
        2021-02-10 2021-02-16 K 1438.36
    """)
    assert market.total("payouts", source="late_fee") == market.total("receipts", receipt_id="W2")
    assert "2021-01-08 to 2021-01-17: 10 days" in str(market.explain("late_fee-2021-01.K"))


def test_the_default_rate_charges_nothing(tmp_path):
    assert fees(Market(tmp_path, invoices=LARGE).play("2025-04-11")) == []


def test_each_day_has_its_own_balance_and_rate(tmp_path):
    """Ten days on 100,000, five on 40,000, and eleven on 40,000 at twice the rate."""
    settings = 'parameters.late_fee_percent = { 2025-01-01 = "36.5", 2025-03-21 = "73" }'
    market = Market(tmp_path, settings, invoices=LARGE, receipts="W1 2025-03-16T10:00:00 K 60000").play("2025-04-10")
    assert market.total("invoices", kind="late_fee", participant_id="K") == 1000 + 200 + 880


@pytest.mark.parametrize(("paid", "owed"), [("2025-03-06T17:00:01", []), ("2025-03-07T09:00:00", ["2025-03 K 100.00"])])
def test_the_operator_keeps_the_fee_where_nobody_was_cut(tmp_path, paid, owed):
    assert fees(Market(tmp_path, RATE, invoices=LARGE, receipts=f"W1 {paid} K 100000").play("2025-04-10")) == owed


@pytest.mark.parametrize(
    ("settings", "days"),
    [("", [26, 30, 31]), (UPLIFT, [20]), ('rulebook = "card-refund"\nparameters.refund_wait_months = 1', [26])],
)
def test_fees_stop_when_the_cycle_first_becomes_eligible(tmp_path, settings, days):
    market = Market(tmp_path, RATE + settings, invoices=LARGE).play("2025-07-11")
    assert market.lines("invoices", "amount", kind="late_fee", participant_id="K") == [f"{it}00.00" for it in days]


def test_the_operator_can_stop_them_sooner_and_add_its_costs(tmp_path):
    market = Market(tmp_path, RATE, invoices=LARGE)
    decide(market, "2025-03-10 stop_late_fees KESTREL", "2025-03-11 late_fee_cost D1 - 35").play("2025-05-13")
    assert fees(market) == ["2025-03 A -300.00", "2025-03 B -100.00", "2025-03 K 435.00"]


def test_an_unpaid_fee_cuts_its_credits_bears_no_fee_is_never_uplifted_and_is_paid_last(tmp_path):
    market = Market(
        tmp_path,
        RATE + UPLIFT + pays_on_time(KESTREL="2025-01-01"),
        invoices=LARGE + "\nR1 rtm 2025-05-05 K 50",
        activity="2025-02 E URTAML 1\n2025-04 E URTAML 1",
        receipts="W1 2025-05-12T10:00:00 K 100040",
    ).play("2025-05-27")
    assert market.lines("claims", "participant_id outstanding", kind="late_fee") == ["A 1500.00", "B 500.00"]
    assert market.lines("debts", "invoice_id outstanding") == ["D1 0.00", "late_fee-2025-03.K 2000.00", "R1 10.00"]
    assert market.total("invoices", kind="uplift") == 100_000


def test_fees_on_an_unpaid_uplift_go_to_the_first_claimants(tmp_path):
    """The set of 26 March is due on 2 April, and bears fees for its own 20 days."""
    market = Market(tmp_path, RATE + UPLIFT, invoices=LARGE, activity="2025-02 E URTAML 1").play("2025-05-12")
    assert fees(market)[3:] == ["2025-04 A -1500.00", "2025-04 B -500.00", "2025-04 E 2000.00"]
