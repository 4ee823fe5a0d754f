"""Each invoice's state, and the day on which it was closed. KESTREL owes 100, of which A is owed 75 and B 25."""

import pytest

from journals import events_of
from support import Market
from treasury import SHORT, decide, returned
from wattfall_core.events.payments import CycleCutOff
from wattfall_payments.service import Payments


def states(market, until):
    rows = sorted(market.play(until).rows("invoices"), key=lambda it: it["invoice_id"])
    return [f"{it['state']} {it['closed_date'][5:]}".strip() for it in rows if it["invoice_id"].startswith("D")]


def test_a_short_pay_is_followed_until_its_payees_are_repaid(tmp_path):
    market = Market(tmp_path, invoices=SHORT, receipts="W1 2025-03-10T10:00 K 40 D1\nW2 2025-03-12T10:00 K 60 D1")
    assert states(market, "2025-03-05") == ["open", "awaiting_payout", "awaiting_payout"]
    assert states(market, "2025-03-06") == ["overdue", "awaiting_payout", "awaiting_payout"]
    assert states(market, "2025-03-07") == states(market, "2025-03-11") == ["defaulted", "cut", "cut"]
    assert states(market, "2025-03-12") == ["paid 03-12", "cut", "cut"]
    assert states(market, "2025-03-20") == ["paid 03-12", "paid_out 03-13", "paid_out 03-13"]


def test_a_returned_receipt_opens_its_invoice_again_and_the_payouts_stand(tmp_path):
    market = returned(Market(tmp_path, invoices=SHORT, receipts="W 2025-03-05T10:00 K 100 D1"), "W 2025-03-12T10:00")
    assert states(market, "2025-03-11") == ["paid 03-05", "paid_out 03-07", "paid_out 03-07"]
    assert states(market, "2025-03-12") == ["defaulted", "paid_out 03-07", "paid_out 03-07"]


def test_a_charge_is_drawn_if_security_paid_any_of_it(tmp_path):
    market = Market(
        tmp_path, invoices=SHORT, receipts="W 2025-03-05T10:00 K 99 D1", security="2025-03-01 KESTREL cash 5"
    )
    assert states(market, "2025-03-07") == ["drawn 03-07", "paid_out 03-07", "paid_out 03-07"]


def test_netting_shows_on_the_charge_and_on_the_credit(tmp_path):
    invoices = "D1 dam 2025-03-03 K 10\nD2 dam 2025-03-03 KC -10\nD3 dam 2025-03-03 A 5\nD4 dam 2025-03-03 B -5"
    market = Market(tmp_path, invoices=invoices, receipts="W 2025-03-05T10:00 A 5 D3")
    assert states(market, "2025-03-07") == ["offset 03-07", "withheld 03-07", "paid 03-05", "paid_out 03-07"]


def test_a_payout_that_pays_its_firms_debt_is_withheld(tmp_path):
    invoices = f"{SHORT}\nD4 dam 2025-03-04 A 100\nD5 dam 2025-03-04 K -100"
    market = Market(tmp_path, invoices=invoices, receipts="W 2025-03-05T10:00 A 100 D4")
    assert states(market, "2025-03-10") == ["offset 03-10", "cut", "cut", "paid 03-05", "withheld 03-10"]


def test_a_write_off_is_undone_when_the_debt_is_paid_after_all(tmp_path):
    market = decide(Market(tmp_path, invoices=SHORT, receipts="W 2025-03-12T10:00 K 100 D1"), "2025-03-10 write_off D1")
    assert states(market, "2025-03-11") == ["written_off 03-10", "cut", "cut"]
    assert states(market, "2025-03-14") == ["paid 03-12", "paid_out 03-13", "paid_out 03-13"]


def test_a_credit_that_nothing_can_fund_falls_with_the_debt_and_stands_again_with_it(tmp_path):
    market = Market(tmp_path, 'parameters.late_fee_percent = "36.5"\n', invoices=SHORT).play("2025-04-30")
    [fee] = market.rows("invoices", kind="late_fee", participant_id="K")

    def credits(until):
        return (
            market.play(until)
            .lines("invoices", "state closed_date", kind="late_fee", participant_id="A")[0]
            .strip(" -")
        )

    assert credits("2025-04-30") == "cut"
    decide(market, f"2025-05-01 write_off {fee['invoice_id']}")
    assert credits("2025-05-01") == "written_off 2025-05-01"
    market.add(receipts=f"W 2025-05-02T10:00 K {100 + float(fee['amount']):.2f} {fee['invoice_id']}")
    assert (credits("2025-05-02"), credits("2025-05-05")) == ("cut", "paid_out 2025-05-05")


@pytest.mark.parametrize(("action", "state"), [("terminate", "overdue"), ("freeze", "open")])
def test_all_that_a_terminated_firm_owes_is_overdue(tmp_path, action, state):
    market = Market(tmp_path, "parameters.enforcement = true\n", invoices=SHORT)
    market.add(invoices="L1 dam 2025-03-17 K 30\nL2 dam 2025-03-17 A -30")
    decide(market, f"2025-03-18T10:00 {action} KESTREL").play("2025-03-18")
    assert market.lines("invoices", "state", invoice_id="L1") == [state]


def test_a_cut_off_publishes_its_claims_and_payouts_before_its_credit_invoices(tmp_path):
    market = Market(tmp_path, invoices=SHORT, receipts="W 2025-03-05T10:00 K 40 D1").play("2025-03-07")
    payments = Payments()
    for event in events_of(market, *payments.consumes):
        if isinstance(event, CycleCutOff):
            payments.changes.forget()
        payments.apply(event)
    order = list(payments.changes.take())
    assert order[-2:] == [("invoices", "D2"), ("invoices", "D3")]
    assert {"claims", "payouts"} <= {collection for collection, _ in order}
