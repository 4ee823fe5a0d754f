"""The bank's balance is the ledger's cash plus named items."""

from decimal import Decimal

from bank_support import CYCLE, BankMarket, bai2, line

PAID = line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B")
ITEMS = "ledger not_debited not_booked transfers charges unmatched opening unexplained".split()  # noqa: SIM905


def reconciled(market, day):
    """The columns that are not zero."""
    [row] = market.rows("reconciliation", date=day)
    assert Decimal(row["bank"]) == sum(Decimal(row[it]) for it in ITEMS)
    return {name: float(row[name]) for name in ("bank", *ITEMS) if row[name] != "0.00"}


def test_a_week_with_the_bank(tmp_path):
    market = BankMarket(tmp_path).put("6.bai", bai2("2025-03-06", *PAID, opening=50)).play("2025-03-07")
    assert reconciled(market, "2025-03-06") == {"bank": 1050, "ledger": 1000, "opening": 50}

    cedar, elm = (market.instruction(it)["instruction_id"] for it in "CE")
    charges = line(-25, "ANALYSIS FEE", code=661), line(2, "INTEREST", code=354)
    market.put("7.bai", bai2("2025-03-07", line(-700, cedar), *charges, opening=1050)).play("2025-03-09")
    assert reconciled(market, "2025-03-07") == {"bank": 327, "not_debited": 300, "charges": -23, "opening": 50}
    assert market.alerts() == []

    market.put("10.bai", bai2("2025-03-10", line(-300, elm), line(-9, "CHECK 17", code=475), opening=327)).play(
        "2025-03-10"
    )
    assert reconciled(market, "2025-03-10") == {"bank": 18, "charges": -23, "unmatched": -9, "opening": 50}
    assert market.alerts() == ["bank_entry_unmatched 2025-03-10"]


def test_ach_is_at_the_bank_before_it_is_good(tmp_path):
    market = BankMarket(tmp_path).put("4.bai", bai2("2025-03-04", line(600, "", "R1", "A", code=142), opening=0))
    market.put("6.bai", bai2("2025-03-06", opening=600)).play("2025-03-06")
    assert reconciled(market, "2025-03-04") == {"bank": 600, "not_booked": 600}
    assert reconciled(market, "2025-03-06") == {"bank": 600, "ledger": 600}


def test_a_late_file_is_held_against_the_ledger_of_its_own_day(tmp_path):
    market = (
        BankMarket(tmp_path).play("2025-03-05").put("4.bai", bai2("2025-03-04", *PAID, opening=0)).play("2025-03-05")
    )
    assert reconciled(market, "2025-03-04") == {"bank": 1000, "not_booked": 1000}


def test_a_missing_report_is_unexplained_until_it_comes(tmp_path):
    market = BankMarket(tmp_path).put("4.bai", bai2("2025-03-04", PAID[0], opening=0))
    market.put("6.bai", bai2("2025-03-06", opening=1000)).play("2025-03-06")
    assert reconciled(market, "2025-03-06") == {"bank": 1000, "ledger": 600, "unexplained": 400}
    [alert] = market.rows("alerts", kind="unreconciled", state="open")
    assert "$400.00 is in the bank's balance and in none of its entries" in alert["text"]

    market.put("5.bai", bai2("2025-03-05", PAID[1], opening=600)).play("2025-03-06")
    assert reconciled(market, "2025-03-06") == {"bank": 1000, "ledger": 1000}
    assert market.alerts() == []


def test_a_receipt_that_the_bank_never_had_is_unexplained(tmp_path):
    market = BankMarket(tmp_path, receipts="T1 2025-03-05 A 600 INV-1001\nT2 2025-03-06 B 400 INV-1002")
    market.add_table(
        "bank_account date closing_balance\n5550001 2025-03-04 0\n5550001 2025-03-05 600\n5550001 2025-03-06 600"
    )
    assert reconciled(market.play("2025-03-06"), "2025-03-05") == {"bank": 600, "ledger": 600}
    assert reconciled(market, "2025-03-06") == {"bank": 600, "ledger": 1000, "unexplained": -400}
    assert market.alerts() == ["unreconciled cash"]


def test_a_draw_is_awaited_and_is_no_receipt_when_it_comes(tmp_path):
    market = BankMarket(tmp_path, security="2025-03-01 BIRCH letter_of_credit 900")
    market.put("6.bai", bai2("2025-03-06", PAID[0], opening=0)).put("7.bai", bai2("2025-03-07", opening=600))
    wires = line(400, "LC 4471 DRAWING, FROM: FIRST BANK", "R5", "999"), line(400, "INV-1002", "R6", "B")
    market.put("10.bai", bai2("2025-03-10", *wires, opening=600)).play("2025-03-10")
    assert reconciled(market, "2025-03-07") == {"bank": 600, "not_debited": 1000, "transfers": -400}
    assert reconciled(market, "2025-03-10") == {"bank": 1400, "ledger": 400, "not_debited": 1000}
    assert market.lines("bank-entries", "matches", outcome="transfer") == ["2025-03-07:security:BIRCH:letter_of_credit"]
    assert market.balance("credit:BIRCH") == -400


def test_a_draw_that_arrives_on_its_own_day_with_no_time_is_no_receipt(tmp_path):
    market = BankMarket(tmp_path, security="2025-03-01 BIRCH cash 900")
    market.put("6.bai", bai2("2025-03-06", PAID[0], opening=0))
    market.put("7.bai", bai2("2025-03-07", line(400, "FROM: MARKET OPERATOR"), opening=600)).play("2025-03-07")
    assert reconciled(market, "2025-03-07") == {"bank": 1000, "not_debited": 1000}
    market.put("10.bai", bai2("2025-03-10", line(400, "", "R9", "999"), opening=1000)).play("2025-03-10")
    assert market.lines("receipts", "amount", state="suspense") == ["400.00"]


def test_what_came_before_the_banks_reports_is_the_opening_difference(tmp_path):
    market = BankMarket(tmp_path, receipts="T1 2025-03-05 A 600 INV-1001\nT2 2025-03-06 B 400 INV-1002").play(
        "2025-03-07"
    )
    debit = line(-300, market.instruction("E")["instruction_id"])
    market.put("10.bai", bai2("2025-03-10", opening=300)).put("11.bai", bai2("2025-03-11", debit, opening=300))
    assert reconciled(market.play("2025-03-11"), "2025-03-10") == {"bank": 300, "opening": 300}
    assert reconciled(market, "2025-03-11") == {}


def test_the_books_are_the_same_whenever_the_runs_stop(tmp_path):
    def market_in(home):
        invoices = CYCLE + "INV-2001 dam 2025-03-05 K 50\nINV-2002 dam 2025-03-05 H -50"
        market = BankMarket(home, invoices=invoices, security="2025-03-01 BIRCH cash 900").register(H="")
        market.put("4.bai", bai2("2025-03-04", line(50, "INV2001", "", "K"), line(600, "", "", "9"), opening=7))
        market.put("6.bai", bai2("2025-03-06", PAID[0], line(-3), line(50, "", "", "8"), opening=650))
        return market.put("10.bai", bai2("2025-03-10", line(400), opening=1297))

    stopped = market_in(tmp_path / "stopped")
    for day in (4, 6, 7, 10, 11):
        stopped.play(f"2025-03-{day:02d}", audited=False)
    assert stopped.everything() == market_in(tmp_path / "whole").play("2025-03-11").everything()


def test_an_ach_return_after_the_payout_leaves_the_operator_to_bring_the_money(tmp_path):
    market = BankMarket(tmp_path).put(
        "4.bai", bai2("2025-03-04", line(600, "", "R1", "A", code=142), PAID[1], opening=0)
    )
    market.put("10.bai", bai2("2025-03-10", line(-600, "R01 INSUFFICIENT FUNDS", code=557), opening=1000))
    market.put("11.bai", bai2("2025-03-11", line(600, "", "R7", "999"), opening=400)).play("2025-03-11")
    assert market.lines("debts", "invoice_id outstanding") == ["INV-1001 600.00"]
    assert reconciled(market, "2025-03-10") == {"bank": 400, "not_debited": 1000, "transfers": -600}
    assert reconciled(market, "2025-03-11") == {"bank": 1000, "not_debited": 1000}


def test_a_receipt_that_is_dismissed_and_sent_back(tmp_path):
    market = BankMarket(tmp_path).put("4.bai", bai2("2025-03-04", line(9, "RENT"), opening=0)).play("2025-03-04")
    market.decide("2025-03-05", "dismiss", market.rows("receipts")[0]["receipt_id"])
    market.put("5.bai", bai2("2025-03-05", opening=9)).put("6.bai", bai2("2025-03-06", line(-9), opening=9))
    assert reconciled(market.play("2025-03-06"), "2025-03-05") == {"bank": 9, "transfers": 9}
    assert reconciled(market, "2025-03-06") == {} and market.alerts() == []


def test_a_mistyped_receipt_that_is_corrected_meets_the_banks_entry(tmp_path):
    market = BankMarket(tmp_path, receipts="T1 2025-03-04 A 6000 INV-1001").add_table(
        """decision_id time action subject target amount reason entered_by approved_by
        D1 2025-03-04T10:00 correct T1 receipts 600 typo desk-1 desk-2"""
    )
    market.play("2025-03-04").put("4.bai", bai2("2025-03-04", PAID[0], opening=0)).play("2025-03-04")
    assert reconciled(market, "2025-03-04") == {"bank": 600, "ledger": 600} and len(market.rows("receipts")) == 1


def test_an_alert_that_is_acknowledged_stays_closed(tmp_path):
    market = BankMarket(tmp_path).put("4.bai", bai2("2025-03-04", line(-9)))
    assert market.play("2025-03-04").alerts() == ["bank_entry_unmatched 2025-03-04"]
    market.decide("2025-03-05", "acknowledge", "2025-03-04", "bank_entry_unmatched")
    assert market.play("2025-03-06").alerts() == []
