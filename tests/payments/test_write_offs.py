"""Money for debt that was written off. KESTREL's 100 cuts A by 75 and B by 25, and E and H bear any uplift."""

import pytest

from documents_support import from_status
from support import Market, pays_on_time
from treasury import DEBT, SHORT, decide, returned
from wattfall_payments.documents.statement import statement_of


def uplifting(tmp_path, cap=100, **stops):
    settings = f'parameters.uplift_wait_days = 20\nparameters.uplift_cap = "{cap}"\n'
    activity = "\n".join(f"{month} {it}" for month in ("2025-02", "2025-03") for it in ("E URTAML 3", "H URTAML 1"))
    return Market(tmp_path, settings + pays_on_time(KESTREL="2025-01-01", **stops), invoices=SHORT, activity=activity)


def written_off(tmp_path):
    return decide(uplifting(tmp_path), "2025-05-12 write_off D1")


def paid(market, since):
    return [f"{it['participant_id']} {it['amount']}" for it in market.rows("payouts") if it["date"] >= since]


@pytest.mark.parametrize("receipt", ["K 20 D1", "K 20", "KC 20 D1", "K 20 D1 ach"])
def test_it_repays_those_who_bore_the_loss_however_long_after(tmp_path, receipt):
    market = written_off(tmp_path).add(receipts=f"W 2025-08-12T10:00 {receipt}").play("2025-08-18")
    assert (paid(market, "2025-08"), market.alerts()) == (["E 15.00", "H 5.00"], [])
    assert market.lines("debts", DEBT) == ["D1 100.00 0.00 0.00 0.00 20.00 80.00 0.00"]
    assert market.lines("rights", "written_off outstanding") == ["60.00 0.00", "20.00 0.00"]
    assert "Write-off undone by receipt W" in str(market.explain("D1"))
    lines = [line.entry for it in from_status(market, statement_of, "ELM").sections for line in it.lines]
    assert ("Written-off debt paid after all", -15_00) in [(it.text, it.amount) for it in lines]


def test_a_receipt_that_is_matched_to_it_does_too_and_any_more_is_an_overpayment(tmp_path):
    market = decide(written_off(tmp_path).add(receipts="W 2025-05-13T10:00 - 130"), "2025-05-14 match W D1")
    assert (paid(market.play("2025-05-16"), "2025-05-13"), market.alerts()) == (
        ["E 75.00", "H 25.00"],
        ["overpayment W"],
    )


def test_claims_that_still_stand_are_paid_and_less_is_uplifted(tmp_path):
    market = decide(uplifting(tmp_path), "2025-03-10 write_off D1").add(receipts="W 2025-03-12T10:00 K 20 D1")
    assert market.play("2025-05-12").lines("payouts", "participant_id amount", source="recovery") == [
        "A 15.00",
        "B 5.00",
    ]
    assert (market.total("rights", "borne"), market.total("claims", "outstanding")) == (80, 0)


def test_a_named_write_off_comes_before_an_open_invoice_and_an_unnamed_one_after(tmp_path):
    market = written_off(tmp_path).add(invoices="L1 dam 2025-05-13 K 30\nL2 dam 2025-05-13 A -30")
    market.add(receipts="W1 2025-05-13T10:00 K 20 D1\nW2 2025-05-13T11:00 K 25\nW3 2025-05-13T12:00 K 9 L1")
    market.play("2025-05-13")
    assert (market.total("debts", "recovered"), market.balance("credit:KESTREL")) == (20, -4)


def test_a_written_off_uplift_invoice_funds_what_it_was_to_fund(tmp_path):
    market = uplifting(tmp_path, HERON="2025-01-01").play("2025-04-10")
    [invoice_id] = market.lines("debts", "invoice_id", participant_id="H")
    decide(market, f"2025-04-11 write_off {invoice_id}").add(receipts=f"W 2025-04-14T10:00 H 25 {invoice_id}")
    assert market.play("2025-05-30").lines("rights", "participant_id outstanding") == ["E 75.00", "H 25.00"]
    assert market.total("claims", "outstanding") == 0


def test_the_operator_gets_back_what_it_lost_on_an_auction_invoice_and_no_crrs_come_back(tmp_path):
    awards = {"M monthly 2025-03-03": "KC BUY OPT N W 2025-04-01 2025-04-30 PeakWE 1 1"}
    market = Market(tmp_path, auctions=awards).play("2025-03-14")
    [invoice_id], lost = market.lines("debts", "invoice_id"), market.total("debts", "outstanding")
    decide(market, f"2025-03-17 write_off {invoice_id}").add(receipts=f"W 2025-03-18T10:00 KC {lost} {invoice_id}")
    assert market.play("2025-03-20").lines("uncollected", "written_off outstanding") == ["0.00 0.00"]
    assert (market.total("debts", "recovered"), market.total("positions", "mw")) == (lost, 0)


def test_if_that_money_is_taken_back_the_debt_is_open_again(tmp_path):
    market = returned(written_off(tmp_path).add(receipts="W 2025-05-13T10:00 K 20 D1"), "W 2025-05-20")
    assert market.play("2025-05-20").lines("debts", "recovered written_off outstanding") == ["0.00 80.00 20.00"]
    assert market.total("exposure", "past_due") == 20
