import asyncio
import csv
import io
import re
from collections import Counter
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from bank_support import BankMarket, bai2, line, refused
from documents_support import Reworded, from_status, text_of
from released.fixtures import HERE, Release
from support import MARKETS, Books, Market, wattfall
from wattfall.cli.options import Target
from wattfall.cli.releasing import send
from wattfall_payments.documents.general_ledger import DEFAULT, gl_account_of
from wattfall_payments.documents.pdf import Fonts
from wattfall_payments.documents.statement import EntryWriter, as_rows, statement_of
from wattfall_payments.documents.statement_pdf import as_pdf
from wattfall_payments.documents.transactions import Transaction
from wattfall_runtime.sqlite.database import FILE
from wattfall_runtime.sqlite.status import SqliteStatus

on = date.fromisoformat


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Market(
        tmp_path_factory.mktemp("stated"),
        participants="K =SUM(A1) qse KESTREL\nKC Kestrel crrah KESTREL\nA Alder qse ALDER\nALDER Birch qse BIRCH",
        security="2025-03-01 KESTREL cash 10\n2025-03-01 ALDER guarantee 70",
        invoices="""
            =D1 dam 2025-03-03 K 100
            D2 dam 2025-03-03 KC -20
            D3 dam 2025-03-03 A -80
            R1 rtm 2025-03-05 KC -5
            R2 rtm 2025-03-05 ALDER 5
        """,
        receipts="W1 2025-03-06T09:00 K 30 =D1\nW2 2025-03-07T09:00 ALDER 5 R2\nW3 2025-03-12T09:00 K 50",
    ).play("2025-03-14")


def rows(statement):
    return list(csv.DictReader(io.StringIO(as_rows(statement, "csv").decode())))


def lines(books, *arguments):
    return [
        " | ".join((it["account"], it["date"][5:], it["entry"], it["reference"], it["balance"]))
        for it in rows(from_status(books, statement_of, *arguments))
        if it["transaction"]
    ]


def test_a_short_payers_statement(market):
    assert [it for it in lines(market, "KESTREL") if "Security posted" not in it] == [
        "receivable:K | 03-03 | Invoice | '=D1 | 100.00",
        "receivable:K | 03-06 | Paid by receipt W1 | '=D1 | 70.00",
        "receivable:K | 03-07 | Drawn from cash security | '=D1 | 60.00",
        "receivable:K | 03-07 | Offset against D2 | '=D1 | 40.00",
        "receivable:K | 03-11 | Paid from a withheld payout rtm-2025-03-05.P1.KC | '=D1 | 35.00",
        "receivable:K | 03-12 | Paid by receipt W3 | '=D1 | 0.00",
        "payable:KC | 03-03 | Invoice | D2 | -20.00",
        "payable:KC | 03-05 | Invoice | R1 | -25.00",
        "payable:KC | 03-07 | Offset against debts | D2 | -5.00",
        "payable:KC | 03-11 | Payout, $5.00 withheld | rtm-2025-03-05.P1.KC | 0.00",
        "credit:KESTREL | 03-06 | Receipt | W1 | -30.00",
        "credit:KESTREL | 03-06 | Used to pay invoices | W1 | 0.00",
        "credit:KESTREL | 03-11 | Withheld from a payout | rtm-2025-03-05.P1.KC | -5.00",
        "credit:KESTREL | 03-11 | Used to pay invoices | rtm-2025-03-05.P1.KC | 0.00",
        "credit:KESTREL | 03-12 | Receipt | W3 | -50.00",
        "credit:KESTREL | 03-12 | Used to pay invoices | W3 | -15.00",
        "security:KESTREL:cash | 03-07 | Drawn | '=D1 | 0.00",
    ]


def test_a_payees_statement_for_a_period(market):
    statement = from_status(market, statement_of, "A", on("2025-03-07"), on("2025-03-12"))
    assert [f"{it['account']} {it['entry']} {it['balance']}" for it in rows(statement)] == [
        "payable:A Opening balance -80.00",
        "payable:A Cut, and kept as a claim -40.00",
        "payable:A Payout 0.00",
        "payable:A Closing balance 0.00",
        "claims:A Opening balance 0.00",
        "claims:A Cut from a payout -40.00",
        "claims:A Paid from a recovery -35.00",
        "claims:A Closing balance -35.00",
        "security:ALDER:guarantee Opening balance -70.00",
        "security:ALDER:guarantee Closing balance -70.00",
    ]
    text = text_of(as_pdf(statement, Fonts()))
    for shown in (
        "Alder Participant id: A Counter-party: ALDER",
        "March 7, 2025 to March 12, 2025",
        "still owed 0.00 5.00 40.00 -35.00",
        "Net -150.00 85.00 40.00 -105.00",
        "2025-03-07 Cut from a payout dam-2025-03-03.C.A 40.00 -40.00",
    ):
        assert shown in text


def test_opening_balances_matches_returns_financing_and_write_offs(tmp_path):
    market = Market(tmp_path, receipts="W1 2025-03-04T09:00 - 30\nW2 2025-03-05T09:00 K 10")
    market.add_table(
        """
        date balance cycle_kind invoice_date due_date participant_id amount invoice_id funded
        2025-03-03 debt dam 2025-02-03 2025-02-06 K 100 OLD
        2025-03-03 claim dam 2025-02-03 2025-02-06 A 80
        2025-03-03 right dam 2025-02-03 2025-02-06 B 20 - 2025-02-20
        """
    ).add_table("returned_receipt_id time\nW2 2025-03-05T10:00")
    market.add_table(
        """
        decision_id time action subject target amount reason entered_by approved_by
        M 2025-03-04T10:00 match W1 K - called desk-1 desk-2
        F 2025-03-10T10:00 finance dam-2025-02-03-opening B 15 agreed desk-1 desk-2
        X 2025-03-12T10:00 write_off OLD - - wound-up desk-1 desk-2
        """
    ).play("2025-03-13")
    assert lines(market, "K") + lines(market, "B") == [
        "receivable:K | 03-03 | Invoice | OLD | 100.00",
        "receivable:K | 03-04 | Paid by receipt W1 | OLD | 70.00",
        "receivable:K | 03-05 | Paid by receipt W2 | OLD | 60.00",
        "receivable:K | 03-05 | Payment undone: receipt W2 | OLD | 70.00",
        "receivable:K | 03-12 | Written off | OLD | 0.00",
        "credit:KESTREL | 03-04 | Receipt, matched from suspense | W1 | -30.00",
        "credit:KESTREL | 03-04 | Used to pay invoices | W1 | 0.00",
        "credit:KESTREL | 03-05 | Receipt | W2 | -10.00",
        "credit:KESTREL | 03-05 | Used to pay invoices | W2 | 0.00",
        "credit:KESTREL | 03-05 | Payments undone | W2 | -10.00",
        "credit:KESTREL | 03-05 | Receipt returned | W2 | 0.00",
        "rights:B | 03-03 | Brought forward | dam-2025-02-03-opening.R1.B | -20.00",
        "rights:B | 03-10 | Financing | dam-2025-02-03-opening.R2.B | -35.00",
        "rights:B | 03-12 | Written off | dam-2025-02-03-opening | 0.00",
    ]
    classes = {gl_account_of(DEFAULT, it["account"]).account_class for it in market.rows("ledger")}
    assert "unclassified" not in classes


def test_a_wire_from_a_bank_file_and_a_payout_that_bounces(tmp_path):
    paid = bai2("2025-03-06", line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B"), opening=0)
    market = BankMarket(tmp_path).put("6.bai", paid).play("2025-03-07")
    asyncio.run(send(Target(market.store), market.out, ""))
    wire = market.instruction("E")["instruction_id"]
    market.add_table(f"bounced_instruction_id time\n{wire} 2025-03-10T09:00").play("2025-03-10")
    assert lines(market, "E")[-1] == f"bounced:E | 03-10 | Payout bounced | {wire} | -300.00"
    for receipt in market.rows("receipts"):
        assert f"Paid by receipt {receipt['receipt_id']} |" in lines(market, receipt["participant_id"])[1]


def test_a_participant_with_another_firms_id_sees_nothing_of_that_firm(market):
    assert {it.split()[0] for it in lines(market, "ALDER")} == {"receivable:ALDER", "credit:BIRCH"}
    assert {it.split()[0] for it in lines(market, "ALDER", None, None, True)} == {
        "payable:A",
        "claims:A",
        "security:ALDER:guarantee",
    }


def test_an_unknown_kind_of_transaction_shows_only_the_partys_own_references(market):
    party = from_status(market, statement_of, "A").party
    moved = Transaction(
        9, "2025-03-14T09:00:00-05:00", "R2 swapped for D3", {"kind": "swap", "subject": "D3"}, {"claims:A": 5}
    )
    assert EntryWriter(party).entries(moved, party.account("claims:A")) == [("Adjustment", "D3", 5)]


@pytest.mark.parametrize("name", sorted(it.name for it in MARKETS.iterdir()))
def test_every_statement_ties_to_the_books_and_names_no_other_firm(example, name):
    books = example(name)
    firms = {it["participant_id"]: it["counter_party"] for it in books.rows("participants")}
    owners = dict(firms) | {firm: firm for firm in firms.values()}
    for noun in ("invoice", "receipt", "payout", "claim", "right"):
        owners |= {it[f"{noun}_id"]: firms.get(it["participant_id"]) for it in books.rows(f"{noun}s")}
    closing, left = {}, Counter()
    for party in {*firms, *firms.values()}:
        found = rows(from_status(books, statement_of, party))
        words = {word for it in found for cell in it.values() for word in re.split("[ :]", cell)}
        assert {owners[it] for it in words & owners.keys()} <= {owners[party]}
        assert all(it["entry"] != "Adjustment" for it in found)
        balance = Decimal(0)
        for it in found:
            moved = Decimal(it["debit"] or 0) - Decimal(it["credit"] or 0)
            balance = 0 if it["entry"] == "Opening balance" else balance + moved
            assert Decimal(it["balance"]) == balance
            if it["entry"] == "Closing balance":
                assert closing.setdefault(it["account"], balance) == balance
            if party in firms and it["account"].startswith("receivable:") and moved:
                left[it["reference"]] += moved
    kinds = ("receivable", "payable", "claims", "rights", "credit", "security")
    assert {account: amount for account, amount in closing.items() if amount} == {
        it["account"]: Decimal(it["debit"]) - Decimal(it["credit"])
        for it in books.rows("trial-balance")
        if it["account"].startswith(kinds) and "operator:" not in it["account"]
    }
    owed = {it["invoice_id"]: Decimal(it["outstanding"]) for it in books.rows("invoices") if it["amount"][0] != "-"}
    assert dict(left) == owed


def test_the_command_saves_a_workbook_of_real_numbers_and_dates(market, tmp_path):
    assert wattfall("statement", "K", "--store", market.store, "-o", tmp_path / "k.xlsx").returncode == 0
    book = openpyxl.load_workbook(tmp_path / "k.xlsx")
    _, day, _, _, reference, debit, _, _ = book["statement"][3]
    assert (day.value, debit.value, reference.value, reference.data_type) == (datetime(2025, 3, 3), 100, "=D1", "s")
    assert list(book["balances"].values)[-1] == ("Net", 0, 180, 195, -15)


def test_an_unknown_party_is_refused_with_a_suggestion(market):
    problem = refused(from_status, market, statement_of, "KESTRAL")
    assert problem.code == "unknown_name" and "KESTREL" in problem.cause


def test_a_period_after_the_books_is_refused(market):
    problem = refused(from_status, market, statement_of, "K", on("2025-04-01"))
    assert (problem.file, problem.code) == ("--from", "bad_argument") and "2025-03-14" in problem.cause


def test_no_report_that_grows_with_the_books_is_loaded_whole(market):
    class Unlisted(SqliteStatus):
        async def listing(self, collection):
            assert collection == "participants"
            return await super().listing(collection)

    assert rows(from_status(market, statement_of, "KESTREL", seen_through=Unlisted))


def test_no_line_depends_on_a_description(market):
    for party in ("KESTREL", "A"):
        statement = from_status(market, statement_of, party, seen_through=Reworded)
        assert rows(statement) == rows(from_status(market, statement_of, party))


def test_a_store_of_0_1_0_gives_the_same_statement_before_its_documents_are_renewed(tmp_path):
    release = Release(HERE / "0.1.0")
    older, renewed = release.thawed(tmp_path / "older"), Books(release.market, tmp_path / "renewed")
    wattfall("import", release.export, "--store", renewed.store)
    firm = older.rows("debts")[0]["participant_id"]
    with pytest.raises(OSError, match="older release"):  # so the command below must have read the journal
        from_status(older, statement_of, firm)
    done = wattfall("statement", firm, "--store", older.store, "--format", "csv")
    assert list(csv.DictReader(io.StringIO(done.stdout))) == rows(from_status(renewed, statement_of, firm))
    assert "Invoice" in done.stdout and (older.store / FILE).read_bytes() == release.read(f"store/{FILE}")
