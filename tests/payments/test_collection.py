"""Draws, holdbacks, netting and withholding. A cycle of 3 March 2025 is due on the 6th and is paid out on the 7th."""

from support import PAYOUT, Market, pays_on_time, table
from treasury import DEBT, SHORT, decide

HOLDBACK = "parameters.holdback_percent = 5\nparameters.true_up_days = 30\n"
CASH = "2025-03-03 KESTREL cash 20\n2025-03-03 KESTREL surety_bond 60"


def test_the_holdback_pays_later_invoices_and_after_the_last_true_up_the_unpaid_ones(tmp_path):
    market = Market(tmp_path, HOLDBACK, invoices=SHORT + "\nR1 rtm 2025-03-10 K 3", security=CASH).play("2025-04-01")
    assert market.lines("debts", "invoice_id drawn outstanding") == ["D1 76.00 24.00", "R1 3.00 0.00"]
    assert market.lines("holdbacks", "since until security ended") == ["2025-03-07 2025-04-02 4.00 -"]
    assert market.play("2025-04-03").lines("debts", "recovered outstanding", invoice_id="D1") == ["1.00 23.00"]
    assert market.total("payouts", source="recovery") == 1
    assert market.total("security", "held") == market.total("exposure", "security") == 0


def test_nothing_is_held_back_where_the_security_covers_the_short_pay(tmp_path):
    market = Market(tmp_path, HOLDBACK, invoices=SHORT, security="2025-03-03 KESTREL cash 101").play("2025-03-07")
    assert market.rows("claims") == market.rows("holdbacks") == []


def test_held_credits_pay_later_invoices_first_and_the_operator_can_release_them(tmp_path):
    later = "\nR1 rtm 2025-03-10 K -30\nR2 rtm 2025-03-10 E 30\nR3 rtm 2025-03-17 K 12"
    market = Market(
        tmp_path, "parameters.hold_credits = true\n" + pays_on_time(KESTREL="2025-01-01"), invoices=SHORT + later
    )
    assert market.play("2025-03-21").lines("debts", "invoice_id outstanding") == ["D1 100.00", "R3 0.00"]
    assert market.balance("credit:KESTREL") == -18
    decide(market, "2025-03-24 release_holdback KESTREL").play("2025-03-25")
    assert market.total("payouts", source="recovery") == 18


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


def test_a_debtors_credit_is_netted_at_face_value_and_its_rmr_is_withheld(tmp_path):
    invoices = """
        D1  dam  2025-03-03  K    100
        D2  dam  2025-03-03  E    100
        D3  dam  2025-03-03  KC   -50  20
        D4  dam  2025-03-03  A   -150
    """
    market = Market(tmp_path, pays_on_time(KESTREL="2025-01-01"), invoices=invoices).play("2025-03-10")
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 0.00 30.00 20.00 0.00 50.00"]
    assert market.lines("payouts", PAYOUT) == table("""
        2025-03-07  A   dam       80.00   0.00
        2025-03-07  KC  dam       20.00  20.00
        2025-03-10  A   recovery  20.00   0.00
    """)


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
