"""When recoveries are distributed, and to whom."""

import pytest

from support import PAYOUT, Market

CLAIM = "participant_id cut outstanding"
SENIOR = """
    D1  dam  2025-03-03  K   100  -   10
    D2  dam  2025-03-03  A   -50  20
    D3  dam  2025-03-03  B   -10
"""  # fees 10, RMR 20, the balancing account 30, and ordinary credits of 30 and 10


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
