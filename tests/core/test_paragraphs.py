"""Paragraphs of the drafts, and worked figures, that no other file's story passes through."""

import pytest

from bank_support import BankMarket, bai2, line
from support import Market, pays_on_time, table
from treasury import SHORT, plan
from wattfall_payments.inputs.bank_files.bai2 import _summaries, records

UPLIFT = 'rulebook = "default-uplift"\nparameters.uplift_wait_days = 20\n'
ACTIVITY = "2025-02 E URTAML 1"


def test_a_plan_is_published_with_its_schedule_changes_and_invoices(tmp_path):
    market = plan(Market(tmp_path, invoices=SHORT), "2025-03-12", "2025-04-01 60", "2025-05-01 40")
    plan(market, "2025-03-31", "2025-04-15 100").play("2025-04-15")
    assert [it["text"] for it in market.rows("notices") if it["notice"].startswith("plan_")] == [
        "Under plan P1, KESTREL pays $60.00 by 2025-04-01, $40.00 by 2025-05-01. It covers D1 of 2025-03-03.",
        "Plan P1 is replaced.",
        "Under plan P1, KESTREL pays $100.00 by 2025-04-15. It covers D1 of 2025-03-03.",
        "Plan P1 is broken.",
    ]


def test_payments_from_uplift_are_published(tmp_path):
    market = Market(tmp_path, UPLIFT + pays_on_time(KESTREL="2025-01-01"), invoices=SHORT, activity=ACTIVITY)
    assert market.play("2025-04-03").lines("notices", "time cycle_id amount", notice="uplift_paid") == [
        "2025-04-03T13:00:00-05:00 dam-2025-03-03 100.00"
    ]
    assert market.lines("payouts", "participant_id amount", source="uplift") == ["A 75.00", "B 25.00"]


@pytest.mark.parametrize(
    ("uplift", "fee", "late"),
    [("2025-03-31", "2025-04-14", []), ("2025-04-01", "2025-04-15", ["uplift 100.00", "late_fee 2.00"])],
)
def test_uplift_and_late_fee_invoices_take_ach_two_bank_days_early(tmp_path, uplift, fee, late):
    receipts = f"H1 {uplift} E 100 uplift-2025-03-26.E ach\nH2 {fee} K 2 late_fee-2025-03.K ach"
    settings = UPLIFT + 'parameters.late_fee_percent = "36.5"'
    market = Market(tmp_path, settings, invoices=SHORT, activity=ACTIVITY, receipts=receipts).play("2025-04-17")
    owed = [it for it in market.lines("invoices", "kind due_date amount") if " -" not in it]
    assert owed[1:] == ["uplift 2025-04-02 100.00", "late_fee 2025-04-16 2.00"]
    assert market.lines("debts", "kind paid_late")[1:] == late


def test_an_obligation_sold_at_a_negative_price_stays_until_its_invoice_is_paid(tmp_path):
    may = "N W 2025-05-01 2025-05-31 PeakWE"
    auctions = {"ONE monthly 2025-04-01": f"AC BUY OBL {may} 10 0", "TWO monthly 2025-04-17": f"AC SELL OBL {may} 4 -1"}
    market = Market(tmp_path, auctions=auctions, receipts="W1 2025-04-28T10:00:00 AC 640").play("2025-04-25")
    assert market.lines("debts", "outstanding") == ["640.00"]
    assert market.total("positions", "mw") == 10
    assert market.play("2025-04-28").total("positions", "mw") == 6


@pytest.mark.parametrize(
    "dates",
    table("""
        2021-02-23  2021-02-25  2021-02-26
        2021-05-05  2021-05-07  2021-05-10
        2022-08-11  2022-08-15  2022-08-16
    """),
)
def test_invoices_under_ercot_2026_have_the_dates_of_ercots_notices(tmp_path, dates):
    issued, due, paid = dates.split()
    invoices = f"D1 dam {issued} K 100\nD2 dam {issued} A -100"
    market = Market(tmp_path, 'rulebook = "ercot-2026"\n' + pays_on_time(), invoices=invoices).play(paid)
    assert market.lines("invoices", "due_date") == [due, due]
    assert market.lines("payouts", "date amount") == [f"{paid} 100.00"]


def test_a_bai2_code_at_the_end_of_a_record_takes_its_amount_from_the_next():
    [header] = records("03,1,USD,045/\n88,4626045")
    assert (header.field(), header.field(), _summaries(header)) == ("1", "USD", [(45, 46_260_45)])


def test_two_equal_payments_with_no_reference_are_two_however_often_the_file_comes(tmp_path):
    report = bai2("2025-03-06", line(300, sender="A"), line(300, sender="A"))
    market = BankMarket(tmp_path).put("first.bai", report).play("2025-03-06")
    assert market.lines("receipts", "participant_id amount") == ["A 300.00"] * 2
    assert market.put("again.bai", report).play("2025-03-07").lines("receipts", "amount") == ["300.00"] * 2
