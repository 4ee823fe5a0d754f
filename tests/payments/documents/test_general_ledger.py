import csv
import io
from collections import Counter
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from bank_support import refused
from documents_support import from_status
from support import Market, wattfall
from wattfall_core.catalogue import REPORTS
from wattfall_payments.documents.general_ledger import DEFAULT, gl_account_of, journal_entries, read_chart
from wattfall_payments.documents.transactions import transactions_in
from wattfall_runtime.reports.workbook import workbook


def entries(books, first=None, last=None, chart=DEFAULT, daily=False):
    return journal_entries(*from_status(books, transactions_in, first, last), chart, daily)


def net(rows, key):
    totals = Counter()
    for it in rows:
        totals[key(it)] += Decimal(it["debit"] or 0) - Decimal(it["credit"] or 0)
    return {name: total for name, total in totals.items() if total}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Market(
        tmp_path_factory.mktemp("exported"),
        invoices="D1 dam 2025-03-03 K 100 - 1\nD2 dam 2025-03-03 A -99",
        receipts="W1 2025-03-06T09:00 K 100 D1",
    ).play("2025-03-07")


@pytest.mark.parametrize("daily", [False, True])
def test_entries_balance_and_sum_to_the_trial_balance(example, daily):
    books = example("many-defaults")
    rows = entries(books, daily=daily)
    assert net(rows, lambda it: it["entry_id"]) == {}
    assert net(rows, lambda it: it["code"]) == net(
        books.rows("trial-balance"), lambda it: gl_account_of(DEFAULT, it["account"]).code
    )
    assert {it["class"] for it in rows} <= {"asset", "liability", "revenue", "memorandum"}
    cut = date(2026, 1, 14)
    assert entries(books, None, cut, daily=daily) + entries(books, date(2026, 1, 15), daily=daily) == rows


def test_a_day_is_summed_only_once_it_is_over(market):
    assert [
        " ".join(it[c] or "-" for c in ("entry_id", "code", "debit", "credit")) for it in entries(market, daily=True)
    ] == [
        "WF-D20250303 1200 100.00 -",
        "WF-D20250303 2000 - 99.00",
        "WF-D20250303 4000 - 1.00",
        "WF-D20250306 1000 100.00 -",
        "WF-D20250306 1200 - 100.00",
    ]
    assert entries(market)[-1]["date"] == "2025-03-07"


def test_the_users_own_chart(market, tmp_path):
    path = tmp_path / "chart.csv"
    path.write_text("Account;Code;Name\n*;0999;Other\nreceivable:*;0120;AR\nreceivable:K;0121;=Kestrel\n")
    done = wattfall("general-ledger", "--store", market.store, "--chart", path, "--to", "2025-03-03")
    assert [(it["entry_id"], it["code"], it["name"]) for it in csv.DictReader(io.StringIO(done.stdout))] == [
        ("WF-00000001", "0121", "'=Kestrel"),
        ("WF-00000001", "0999", "Other"),
        ("WF-00000001", "0999", "Other"),
    ]


@pytest.mark.parametrize(
    ("lines", "place", "code"),
    [
        ("*,1\n*,2", (3, "account"), "repeated"),
        ("*:*,1", (2, "account"), "bad_value"),
        ("*,", (2, "code"), "missing_value"),
    ],
)
def test_a_chart_that_leaves_doubt_is_refused(tmp_path, lines, place, code):
    (tmp_path / "chart.csv").write_text(f"account,code\n{lines}\n")
    problem = refused(read_chart, tmp_path / "chart.csv")
    assert ((problem.row, problem.column), problem.code) == (place, code)


def test_a_chart_that_lacks_an_account_is_told_the_line_to_add(market):
    problem = refused(entries, market, chart={it: to for it, to in DEFAULT.items() if it not in ("*", "credit:*")})
    assert problem.code == "unknown_name" and "credit:KESTREL" in problem.cause and "credit:*" in problem.cause


def test_the_default_chart_can_be_saved_and_read_back(tmp_path):
    assert wattfall("general-ledger", "--show-chart", "-o", tmp_path / "chart.xlsx").returncode == 0
    assert read_chart(tmp_path / "chart.xlsx") == DEFAULT


def test_only_cash_security_is_on_the_balance_sheet():
    accounts = ("security:A:cash", "security:cash:guarantee", "collateral:cash", "collateral:surety_bond")
    assert [gl_account_of(DEFAULT, it).account_class for it in accounts] == [
        "liability",
        "memorandum",
        "asset",
        "memorandum",
    ]


def test_a_workbook_has_real_times_and_keeps_ids_and_huge_amounts_as_text(market):
    (row,) = market.rows("receipts")
    row |= {"receipt_id": row["time"], "applied": "123456789012345.67"}
    data = workbook({"receipts": (REPORTS["receipts"], [row])})
    cells = dict(zip(*openpyxl.load_workbook(io.BytesIO(data)).active.values, strict=True))
    assert [cells[it] for it in ("receipt_id", "time", "amount", "applied")] == [
        "2025-03-06T09:00:00-06:00",
        datetime(2025, 3, 6, 9),
        100,
        "123456789012345.67",
    ]
