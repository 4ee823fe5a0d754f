"""Interest on cash. At 3.65% a year, 10,000 earns 1.00 a day."""

import shutil
from datetime import date

import pytest

from bank_support import OPERATOR, BankMarket, bai2, line
from controlled import NO_DEPOSIT, ON, secure
from documents_support import from_status
from studies.test_audit import forge
from support import Books
from wattfall_payments.collateral.interest import earned
from wattfall_payments.documents.general_ledger import DEFAULT, journal_entries
from wattfall_payments.documents.statement import statement_of
from wattfall_payments.documents.transactions import transactions_in

YIELDS = "month,annual_percent,date\n2025-03,{},2025-04-02"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """KESTREL's cash is all drawn on 7 March, and so is its interest when it next fails to pay."""
    invoices = "D1 dam 2025-03-03 K 50000\nD2 dam 2025-03-03 O -50000\nD3 dam 2025-04-02 K 20\nD4 dam 2025-04-02 O -20"
    market = BankMarket(tmp_path_factory.mktemp("interest"), OPERATOR + ON + NO_DEPOSIT, invoices)
    secure(
        market,
        "A1 2025-03-03 ALDER cash 10000",
        "A2 2025-03-22 ALDER cash 20000",
        "A3 2025-04-01 ALDER cash 70000",
        "B1 2025-03-03 BIRCH letter_of_credit 10000",
        "K1 2025-03-03 KESTREL cash 50000",
    )
    market.put("yields.csv", YIELDS.format("3.65%")).put("1.bai", bai2("2025-03-03", opening=0))
    # The bank pays the interest into the settlement account, and the operator moves it on.
    paid, moved = line(69, "interest", "R1", code=354), line(-69, "to the security account", "R2", code=501)
    market.put("2.bai", bai2("2025-04-02", paid, opening=0)).put("3.bai", bai2("2025-04-03", moved, opening=69))
    market.play("2025-04-04")
    market.in_april = Books(market.folder, shutil.copytree(market.store, market.store.with_name("april")))
    return market.play("2025-04-10", audited=False).put("yields.csv", YIELDS.format("1.825")).play("2025-05-22")


def test_each_firm_earns_the_yield_on_its_closing_balances(market):
    books = market.in_april
    assert books.lines("interest", "counter_party average_balance earned credited date due") == [
        "ALDER 15806.45 49.00 49.00 2025-04-02 2025-04-21",
        "KESTREL 6451.61 20.00 20.00 2025-04-02 2025-04-21",
    ]
    assert books.lines("exposure", "security", counter_party="ALDER") == ["100049.00"]
    [explained] = books.explain("interest-2025-03.ALDER")
    assert [it["value"] for it in (explained, *explained["inputs"][0]["inputs"])] == [
        "$49.00",
        "$10,000.00",
        "$30,000.00",
    ]


def test_it_is_rounded_once_from_the_exact_average():
    assert earned("ELM", "2025-02", 4_250_000, {date(2025, 1, 9): 100_000_000}).trace.total == 326_027
    assert earned("ELM", "2025-02", 3_650_000, {date(2025, 2, 28): 5_000}).trace.total == 1
    assert earned("ELM", "2025-02", 3_650_000, {date(2025, 3, 1): 5_000}).trace.total == 0


def test_the_reconciliation_stays_level_and_the_banks_interest_is_no_receipt(market):
    books = market.in_april
    assert books.lines("reconciliation", "bank unexplained") == ["0.00 0.00", "69.00 0.00", "0.00 0.00"]
    assert books.lines("bank-entries", "outcome") == ["charge", "transfer"]
    assert books.balance("collateral:cash") == 100_069


def test_the_statement_and_the_general_ledger_show_it(market):
    statement = from_status(market.in_april, statement_of, "ALDER")
    entries = [it.entry for section in statement.sections for it in section.lines]
    assert [it.amount for it in entries if it.reference == "interest-2025-03.ALDER"] == [-49_00]
    entries = journal_entries(*from_status(market.in_april, transactions_in, None, None), DEFAULT)
    entries = [it for it in entries if "interest-2025-03.ALDER" in it["description"]]
    assert [(it["code"], it["debit"], it["credit"]) for it in entries] == [("1100", "49.00", ""), ("2400", "", "49.00")]


def test_a_lower_yield_takes_back_the_difference_as_far_as_there_is_cash(market):
    assert market.lines("interest", "counter_party earned credited") == ["ALDER 24.50 24.50", "KESTREL 10.00 20.00"]
    assert market.lines("security", "held", form="cash") == ["100024.50", "0.00"]
    assert "interest_overpaid interest-2025-03.KESTREL" in market.alerts()


def test_a_month_with_no_yield_earns_nothing_and_raises_an_alert_after_the_15th_bank_day(market):
    assert market.rows("interest", month="2025-04") == []
    assert [(it["subject"], it["raised"][:10]) for it in market.rows("alerts", kind="interest_late")] == [
        ("2025-04", "2025-05-22")
    ]


def test_the_audit_works_the_interest_out_again(market, tmp_path):
    books = Books(market.folder, shutil.copytree(market.in_april.store, tmp_path / "store"))
    forge(books, "YieldReported", lambda fields: fields.update(annual_percent=3_660_000))
    assert len(books.audit().faults["inputs"]) == 2
