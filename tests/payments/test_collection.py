"""The holdback, the line of credit, security that expires, and one daily invoice."""

import pytest

from support import PAYOUT, Market, pays_on_time, table
from treasury import CYCLE, DEBT, SHORT, decide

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


@pytest.mark.parametrize(
    ("expires", "drawn", "expired"), [("2025-03-06", "100.00", "70.00"), ("2025-03-07", "100.00", "0.00")]
)
def test_a_letter_of_credit_is_drawn_through_its_last_day_and_the_first_to_expire_goes_first(
    tmp_path, expires, drawn, expired
):
    market = Market(tmp_path, invoices=SHORT).add_table(f"""
        date counter_party form amount expires
        2025-03-03 KESTREL letter_of_credit 200 2026-01-01
        2025-03-03 KESTREL letter_of_credit 70 {expires}
    """)
    assert market.play("2025-03-10").lines("security", "drawn expired next_expiry") == [f"{drawn} {expired} 2026-01-01"]
    assert market.total("security", "held") == market.total("exposure", "security")


NETTED = "D1 dam 2021-02-23 K 100\nR1 rtm 2021-02-23 K -30\nD2 dam 2021-02-23 A -100 20\nR2 rtm 2021-02-23 A 30"
IN_2026 = 'rulebook = "ercot-2026"\n'


def test_under_ercot_2026_a_day_has_one_invoice_that_either_of_upstreams_ids_names(tmp_path):
    zero = "\nD3 dam 2021-02-23 B 5\nR3 rtm 2021-02-23 B -5"
    market = Market(
        tmp_path, IN_2026 + pays_on_time(), invoices=NETTED + zero, receipts="W1 2021-02-25T10:00:00 K 30 D1"
    )
    assert market.play("2021-02-26").lines("invoices", "invoice_id due_date payout_date amount") == table("""
        settlement-2021-02-23.A 2021-02-25 2021-02-26 -70.00
        settlement-2021-02-23.K 2021-02-25 2021-02-26 70.00
    """)
    assert market.lines("debts", DEBT) == ["settlement-2021-02-23.K 40.00 0.00 0.00 0.00 0.00 0.00 40.00"]
    assert market.lines("payouts", PAYOUT) == ["2021-02-26 A settlement 30.00 0.00"]


def test_under_ercot_2026_ach_waits_for_a_decision(tmp_path):
    market = Market(tmp_path, IN_2026, invoices=NETTED, receipts="H1 2021-02-23T09:00:00 K 70 - ach").play("2021-02-25")
    assert market.alerts() == ["receipt_in_suspense H1", "likely_payer KESTREL H1"]


def test_terms_change_on_their_date(tmp_path):
    settings = '[parameters]\nenergy_invoicing = { 2025-03-04 = "netted" }\nenergy_due_bank_days = { 2025-03-04 = 2 }'
    market = Market(tmp_path, settings, invoices="D1 dam 2025-03-03 K 1\nD2 dam 2025-03-04 K 1").play("2025-03-04")
    assert market.lines("invoices", "kind due_date") == ["dam 2025-03-06", "settlement 2025-03-06"]


def test_all_are_told_of_a_missed_date(tmp_path):
    market = (
        Market(tmp_path, invoices="D2 dam 2025-03-03 A -75").play("2025-03-04").add(invoices="D1 dam 2025-03-03 K 75")
    )
    assert [it["text"] for it in market.play("2025-03-05").rows("notices", notice="date_missed")] == [
        "The invoices of dam-2025-03-03 are delayed.",
        "The invoices dated 2025-03-03 were issued late, and are due on 2025-03-06.",
    ]
