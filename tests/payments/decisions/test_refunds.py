"""Money that no invoice took. ALDER owes 600 on INV-1001, due on 6 March 2025."""

from decimal import Decimal

import pytest

from bank_support import ACCOUNTS
from controlled import alerts, controlled, released, secure
from documents_support import from_status
from treasury import decide, returned
from wattfall_payments.documents.general_ledger import DEFAULT, journal_entries
from wattfall_payments.documents.statement import statement_of
from wattfall_payments.documents.transactions import transactions_in


def overpaid(tmp_path, receipt="A 6000 INV-1001", **options):
    return controlled(tmp_path, receipts=f"W 2025-03-04T10:00 {receipt}", **options)


def outcomes(market):
    return [it["code"] or it["state"] for it in market.rows("decisions")]


@pytest.mark.parametrize("options", [{}, {"controls": ""}])
def test_an_overpayment_raises_an_alert_until_it_is_all_refunded(tmp_path, options):
    market = decide(overpaid(tmp_path, **options), "2025-03-04T11:00 refund W - 400").play("2025-03-04")
    [alert] = market.rows("alerts", kind="overpayment", state="open")
    assert (alert["subject"], "$5,000.00" in alert["text"], "ALDER" in alert["text"]) == ("W", True, True)
    decide(market, "2025-03-05T10:00 refund W - 5000.01", "2025-03-05T11:00 refund W", "2025-03-05T12:00 refund W")
    assert outcomes(market.play("2025-03-05")) == ["carried_out", "amount_too_large", "carried_out", "no_credit"]
    assert (alerts(market, "overpayment"), market.balance("credit:ALDER")) == ([], 0)
    assert released(market) == [("A", ACCOUNTS["A"], 400), ("A", ACCOUNTS["A"], 5000)]
    assert "Refunded" in str(market.explain("W")) and "decision X3" in str(market.explain("refund-X3"))


def test_the_alert_clears_when_a_cut_off_uses_the_credit(tmp_path):
    market = overpaid(tmp_path, "A 700").add(invoices="L1 dam 2025-03-05 A 100\nL2 dam 2025-03-05 C -100")
    assert alerts(market.play("2025-03-10"), "overpayment") == ["overpayment W"]
    assert alerts(market.play("2025-03-11"), "overpayment") == []


def test_a_wire_for_an_invoice_still_to_come_is_given_a_week(tmp_path):
    market = overpaid(tmp_path, "K 50 NEXT")
    assert alerts(market.play("2025-03-10"), "overpayment") == []
    assert alerts(market.play("2025-03-11"), "overpayment") == ["overpayment W"]


@pytest.mark.parametrize(
    ("receipt", "decisions", "code"),
    [
        ("K 50", ["freeze KESTREL", "refund W"], "firm_frozen"),
        ("K 50", ["refund W A"], "wrong_firm"),
        ("K 50 - ach", ["refund W"], "receipt_not_final"),
        ("K 50 - ach", ["book_security W"], "receipt_not_final"),
        ("K 50", ["book_security W A"], "wrong_firm"),
        ("- 50", ["refund W"], "no_credit"),
        ("- 50", ["book_security W"], "target_needed"),
        ("A 600", ["book_security W"], "amount_too_large"),
    ],
)
def test_what_is_refused(tmp_path, receipt, decisions, code):
    market = decide(overpaid(tmp_path, receipt), *(f"2025-03-10T1{n}:00 {it}" for n, it in enumerate(decisions)))
    assert outcomes(market.play("2025-03-10"))[-1] == code


def test_the_refusal_says_until_when_a_receipt_can_be_taken_back(tmp_path):
    market = decide(overpaid(tmp_path, "K 50 - ach"), "2025-03-10 refund W").play("2025-03-10")
    assert outcomes(market) == ["receipt_not_final"] and "2025-05-03" in market.rows("decisions")[0]["cause"]


def test_a_firm_with_an_overdue_invoice_gets_no_refund(tmp_path):
    market = overpaid(tmp_path, "A 700").add(invoices="L1 dam 2025-03-05 A 100\nL2 dam 2025-03-05 C -100")
    assert outcomes(decide(market, "2025-03-10T18:00 refund W").play("2025-03-10")) == ["firm_overdue"]


def test_a_receipt_that_was_refunded_is_not_taken_back_as_well(tmp_path):
    market = returned(decide(overpaid(tmp_path), "2025-03-04T11:00 refund W"), "W 2025-03-05").play("2025-03-05")
    assert ("return_not_booked W" in market.alerts(), market.total("receipts", "taken_back")) == (True, 0)


def test_a_refund_that_bounces_is_still_owed(tmp_path):
    market = decide(overpaid(tmp_path), "2025-03-04T11:00 refund W").play("2025-03-04")
    released(market)
    market.add_table(
        f"bounced_instruction_id time reason\n{market.instruction('A')['instruction_id']} 2025-03-05 closed"
    )
    assert market.play("2025-03-05").balance("bounced:A") == -5400


@pytest.mark.parametrize(
    ("receipt", "target", "held", "unpaid"),
    [("K 50", "", 50, 600), ("- 50", "K", 50, 600), ("A 1000", "", 1000, 600), ("A 1000", "- 400", 400, 0)],
)
def test_a_wire_is_booked_as_security_even_if_it_paid_an_invoice_early(tmp_path, receipt, target, held, unpaid):
    market = decide(overpaid(tmp_path, receipt), f"2025-03-05 book_security W {target}").play("2025-03-05")
    assert (market.total("security", "held", form="cash"), market.total("exposure", "security")) == (held, held)
    assert (market.total("invoices", "outstanding", invoice_id="INV-1001"), market.alerts()) == (unpaid, [])
    assert market.balance("cash:unapplied") == 0


def test_it_is_drawn_like_any_other_and_leaves_with_a_wire_that_is_reversed(tmp_path):
    drawn = decide(overpaid(tmp_path / "1", "A 1000"), "2025-03-05 book_security W").play("2025-03-07")
    assert drawn.lines("security", "drawn held") == ["600.00 400.00"]
    assert "return_not_booked W" in returned(drawn, "W 2025-03-10").play("2025-03-10").alerts()
    gone = decide(overpaid(tmp_path / "2", "A 1000"), "2025-03-04T12:00 book_security W - 700")
    returned(gone, "W 2025-03-05").play("2025-03-05")
    assert (gone.total("security", "held"), gone.total("invoices", "outstanding", participant_id="A")) == (0, 600)


def test_the_forecast_no_longer_counts_on_credit_that_was_refunded(tmp_path):
    market = overpaid(tmp_path, "A 700").add(invoices="L1 dam 2025-03-05 A 100\nL2 dam 2025-03-05 C -100")
    market.add(receipts="V 2025-03-04T10:00 B 400")
    assert decide(market, "2025-03-05 refund W - 40").play("2025-03-10").total("forecast-totals") == 40


def test_statements_and_the_general_ledger_tell_each_step(tmp_path):
    market = decide(overpaid(tmp_path, "K 100"), "2025-03-04T11:00 book_security W - 70", "2025-03-04T12:00 refund W")
    decide(secure(market, "OUT 2025-03-05 KESTREL cash -20"), "2025-03-05T12:00 return_security OUT").play("2025-03-05")
    sections = from_status(market, statement_of, "KESTREL").sections
    assert [tuple(line.entry) for it in sections for line in it.lines] == [
        ("Receipt", "W", -100_00),
        ("Booked as security", "W", 70_00),
        ("Paid back", "refund-X2", 30_00),
        ("Taken out of security", "OUT", -20_00),
        ("Paid back", "refund-X3", 20_00),
        ("Security posted", "W", -70_00),
        ("Security returned", "OUT", 20_00),
    ]
    rows = journal_entries(*from_status(market, transactions_in, None, None), DEFAULT)
    codes = ("1000", "1100", "2300", "2400", "9999")
    net = [
        sum(Decimal(it["debit"] or 0) - Decimal(it["credit"] or 0) for it in rows if it["code"] == code)
        for code in codes
    ]
    assert net == [0, 50, 0, -50, 0]
