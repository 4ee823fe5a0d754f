"""Who is cut, and by how much. A cycle of 3 March 2025 is due on the 6th and is paid out on the 7th."""

import pytest

from support import DEBT, PAYOUT, Market, pays_on_time, table
from treasury import CYCLE, SHORT

KESTREL_STOPS = pays_on_time(KESTREL="2025-01-01")
CLAIM = "participant_id cut outstanding"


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


def test_short_pays_and_repayments_are_published(tmp_path):
    receipts = "W1 2025-03-05T10:00:00 K 70\nW2 2025-03-10T10:00:00 K 30"
    market = Market(tmp_path, invoices=SENIOR, receipts=receipts).play("2025-03-11")
    assert market.lines("notices", "time notice invoice_id participant_id amount cycle_total") == table("""
        2025-03-06T17:00:00-06:00  short_pay      D1  K  30.00  60.00
        2025-03-10T10:00:00-05:00  repayment      D1  K  30.00  60.00
        2025-03-11T13:00:00-05:00  recovery_paid  -   -  30.00  60.00
    """)


def test_the_line_of_credit_spares_the_payees_and_the_lender_is_repaid_after_them(tmp_path):
    second = "\nD4 dam 2025-03-04 H 50\nD5 dam 2025-03-04 A -50"
    market = Market(
        tmp_path,
        'parameters.line_of_credit = "60"',
        invoices=SHORT + second,
        security="2025-03-03 KESTREL cash 20",
        receipts="W1 2025-03-11T10:00:00 K 50",
    )
    assert market.play("2025-03-10").lines("claims", "participant_id cut") == ["A 15.00", "B 5.00", "A 50.00"]
    assert "Borrowed on the line of credit" in str(market.explain(f"{CYCLE}.C.A"))
    assert market.play("2025-03-12").lines("rights", "participant_id borne outstanding") == [
        "operator:lender 60.00 30.00"
    ]
    assert market.lines("debts", "outstanding") == ["30.00", "50.00"]


def test_what_is_repaid_can_be_borrowed_again(tmp_path):
    invoices = SHORT + "\nD4 dam 2025-03-10 H 100\nD5 dam 2025-03-10 A -100"
    market = Market(
        tmp_path, 'parameters.line_of_credit = "100"', invoices=invoices, receipts="W1 2025-03-10T10:00:00 K 100"
    )
    assert market.play("2025-03-14").rows("claims") == []
