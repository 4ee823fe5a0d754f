"""Draws, offsets, cuts and recoveries. A cycle of 3 March 2025 is due on the 6th and is paid out on the 7th."""

import pytest

from support import DEBT, PAYOUT, Market, pays_on_time, table

KESTREL_STOPS = pays_on_time(KESTREL="2025-01-01")
CLAIM = "participant_id cut outstanding"


def test_security_is_drawn_by_form_for_the_oldest_invoice_first(tmp_path):
    market = Market(
        tmp_path,
        invoices="Z dam 2025-03-03 K 25\nY rtm 2025-03-03 KC 10\nX dam 2025-03-04 K 100",
        security="""
            2025-03-03  KESTREL  guarantee         10
            2025-03-03  KESTREL  surety_bond       10
            2025-03-03  KESTREL  letter_of_credit  10
            2025-03-03  KESTREL  cash              10
        """,
    ).play("2025-03-07")
    assert market.lines("security", "form held") == [
        "cash 0.00",
        "guarantee 5.00",
        "letter_of_credit 0.00",
        "surety_bond 0.00",
    ]
    assert market.play("2025-03-10").lines("debts", "invoice_id drawn") == ["Z 25.00", "Y 10.00", "X 5.00"]


def test_no_more_security_is_returned_than_is_held(tmp_path):
    security = "2025-03-03 KESTREL cash 100\n2025-03-10 KESTREL cash -100"
    market = Market(tmp_path, invoices="D1 dam 2025-03-03 K 30", security=security).play("2025-03-10")
    assert market.lines("security", "posted drawn held") == ["30.00 30.00 0.00"]
    assert market.lines("alerts", "kind") == ["return_exceeds_security", "security_returned"]


def test_a_debtors_credit_is_netted_at_face_value_and_its_rmr_is_withheld(tmp_path):
    invoices = """
        D1  dam  2025-03-03  K    100
        D2  dam  2025-03-03  E    100
        D3  dam  2025-03-03  KC   -50  20
        D4  dam  2025-03-03  A   -150
    """
    market = Market(tmp_path, KESTREL_STOPS, invoices=invoices).play("2025-03-10")
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 0.00 30.00 20.00 50.00"]
    assert market.lines("payouts", PAYOUT) == table("""
        2025-03-07  A   dam       80.00   0.00
        2025-03-07  KC  dam       20.00  20.00
        2025-03-10  A   recovery  20.00   0.00
    """)


def test_what_a_whole_cycle_withholds_is_cash_in_a_short_one_of_that_day(tmp_path):
    invoices = """
        D1  dam  2025-03-03  K    100
        D2  dam  2025-03-03  A   -100
        R1  rtm  2025-03-03  E    130
        R2  rtm  2025-03-03  K    -60
        R3  rtm  2025-03-03  KC   -70
    """
    market = Market(tmp_path, KESTREL_STOPS, invoices=invoices).play("2025-03-07")
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 0.00 100.00 0.00 0.00"]
    assert market.lines("payouts", "participant_id amount withheld") == [
        "A 100.00 0.00",
        "K 60.00 60.00",
        "KC 70.00 40.00",
    ]


def test_cycles_never_pool_cash(tmp_path):
    invoices = "D1 dam 2025-03-03 K 100\nD2 dam 2025-03-03 A -100\nR1 rtm 2025-03-03 E 500\nR2 rtm 2025-03-03 B -100"
    market = Market(tmp_path, KESTREL_STOPS, invoices=invoices).play("2025-03-07")
    assert market.lines("payouts", PAYOUT) == ["2025-03-07 B rtm 100.00 0.00"]
    assert market.lines("claims", CLAIM) == ["A 100.00 100.00"]


SENIOR = """
    D1  dam  2025-03-03  K   100  -   10
    D2  dam  2025-03-03  A   -50  20
    D3  dam  2025-03-03  B   -10
"""  # fees 10, RMR 20, the balancing account 30, and ordinary credits of 30 and 10


@pytest.mark.parametrize(
    ("paid", "cuts"),
    [
        (80, "A 15.00, B 5.00"),
        (50, "A 30.00, B 10.00, operator:balancing_account 10.00"),
        (25, "A 35.00, B 10.00, operator:balancing_account 30.00"),
        (4, "A 50.00, B 10.00, operator:balancing_account 30.00, operator:fees 6.00"),
    ],
)
def test_fees_then_rmr_then_the_balancing_account_are_senior(tmp_path, paid, cuts):
    market = Market(tmp_path, invoices=SENIOR, receipts=f"W1 2025-03-05T10:00:00 K {paid}").play("2025-03-07")
    assert ", ".join(market.lines("claims", "participant_id cut")) == cuts
    assert market.balance("cash:operator:fees") == min(paid, 10)


def test_a_recovery_pays_senior_claims_pro_rata_with_the_rest(tmp_path):
    market = Market(tmp_path, invoices=SENIOR, receipts="W1 2025-03-08T10:00:00 K 50").play("2025-03-10")
    assert market.lines("payouts", PAYOUT) == ["2025-03-10 A recovery 25.00 0.00", "2025-03-10 B recovery 5.00 0.00"]
    assert (market.balance("cash:operator:fees"), market.balance("cash:operator:balancing_account")) == (5, 15)


def test_credits_are_summed_by_participant_and_later_instalments_follow_what_remains(tmp_path):
    invoices = """
        D1  dam  2025-03-03  K   3.00
        D2  dam  2025-03-03  C  -0.50
        D3  dam  2025-03-03  C  -0.50
        D4  dam  2025-03-03  B  -1.00
        D5  dam  2025-03-03  A  -1.00
    """
    receipts = "W1 2025-03-05T10:00:00 K 1\nW2 2025-03-10T10:00:00 K 0.01"
    market = Market(tmp_path, invoices=invoices, receipts=receipts).play("2025-03-11")
    assert market.lines("claims", CLAIM) == ["A 0.66 0.66", "B 0.67 0.66", "C 0.67 0.67"]
    assert market.lines("payouts", PAYOUT, source="recovery") == ["2025-03-11 B recovery 0.01 0.00"]


def test_debtors_who_owe_each_other_are_paid_nothing_until_they_are_square(tmp_path):
    invoices = "D1 dam 2025-03-03 K 100\nD2 dam 2025-03-03 O -100\nE1 dam 2025-03-04 O 60\nE2 dam 2025-03-04 K -60"
    market = Market(tmp_path, invoices=invoices, receipts="W1 2025-03-11T10:00:00 K 40").play("2025-03-31")
    assert market.lines("payouts", PAYOUT) == table("""
        2025-03-12  O  recovery  40.00  40.00
        2025-03-13  K  recovery  40.00  40.00
        2025-03-14  O  recovery  40.00  20.00
        2025-03-17  K  recovery  20.00  20.00
        2025-03-18  O  recovery  20.00   0.00
    """)


def test_short_pays_and_repayments_are_published(tmp_path):
    receipts = "W1 2025-03-05T10:00:00 K 70\nW2 2025-03-10T10:00:00 K 30"
    market = Market(tmp_path, invoices=SENIOR, receipts=receipts).play("2025-03-11")
    assert market.lines("notices", "time notice invoice_id participant_id amount cycle_total") == table("""
        2025-03-06T17:00:00-06:00  short_pay      D1  K  30.00  60.00
        2025-03-10T10:00:00-05:00  repayment      D1  K  30.00  60.00
        2025-03-11T13:00:00-05:00  recovery_paid  -   -  30.00  60.00
    """)


@pytest.mark.parametrize(
    ("early", "on_the_day", "paid"),
    [
        ("50000.01", "1", ["2025-04-21 50000.01"]),
        ("50000.00", "1", ["2025-07-22 50001.00"]),
        ("49999.00", "1", []),
    ],
)
def test_a_quarterly_distribution_needs_more_than_the_threshold_before_its_day(tmp_path, early, on_the_day, paid):
    market = Market(
        tmp_path,
        'rulebook = "default-uplift"',
        invoices="D1 dam 2025-03-03 K 90000\nD2 dam 2025-03-03 A -90000",
        receipts=f"W1 2025-03-20T10:00:00 K {early}\nW2 2025-04-21T10:00:00 K {on_the_day}",
    ).play("2025-07-31")
    assert market.lines("payouts", "date amount") == paid


def test_the_threshold_counts_a_debtors_money_over_all_cycles_and_no_other_debtors(tmp_path):
    invoices = """
        D1  dam  2025-03-03  K   30000
        D2  dam  2025-03-03  O   40000
        D3  dam  2025-03-03  A  -70000
        E1  dam  2025-03-04  K   30000
        E2  dam  2025-03-04  B  -30000
    """
    receipts = "W1 2025-03-20T10:00:00 K 60000\nW2 2025-03-20T10:00:00 O 40000"
    market = Market(tmp_path, 'rulebook = "default-uplift"', invoices=invoices, receipts=receipts).play("2025-04-30")
    assert market.lines("payouts", "date participant_id amount") == ["2025-04-21 A 30000.00", "2025-04-21 B 30000.00"]
