import csv
import io
import json
from datetime import datetime

import openpyxl
import pytest

from random_markets import RandomMarket
from support import Market, wattfall
from wattfall_core.catalogue import REPORTS
from wattfall_runtime.reports.formats import tabular, write_csv, write_json, write_table
from wattfall_runtime.reports.listing import ordered

HUGE = "123456789012345.67"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Market(
        tmp_path_factory.mktemp("reported"),
        participants='K =SUM(A1) qse KESTREL\nA <script>,"Ä" qse ALDER',
        invoices=f"007 dam 2025-03-03 K {HUGE}\nD2 dam 2025-03-03 A -1234.5",
    ).play("2025-03-04")


def report(market, *arguments, **options):
    done = wattfall("report", *arguments, "--store", market.store, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_csv_and_json_have_plain_amounts_and_iso_dates(market):
    rows = list(csv.DictReader(io.StringIO(report(market, "invoices", "--format", "csv"))))
    assert [(it["invoice_id"], it["due_date"], it["amount"]) for it in rows] == [
        ("D2", "2025-03-06", "-1234.50"),
        ("007", "2025-03-06", HUGE),
    ]
    assert json.loads(report(market, "invoices", "--format", "json", "--where", "participant_id=K")) == rows[1:]


def test_a_workbook_has_real_numbers_and_dates_and_never_rounds(market, tmp_path):
    report(market, "invoices", "--format", "xlsx", cwd=tmp_path)
    header, *values = openpyxl.load_workbook(tmp_path / "invoices.xlsx").active.values
    small, large = (dict(zip(header, row, strict=True)) for row in values)
    assert (small["amount"], small["due_date"]) == (-1234.5, datetime(2025, 3, 6))
    assert (large["invoice_id"], large["amount"]) == ("007", HUGE)


def test_a_name_that_looks_like_a_formula_stays_text(market, tmp_path):
    rows = csv.DictReader(io.StringIO(report(market, "participants", "--format", "csv")))
    assert [it["name"] for it in rows] == ['<script>,"Ä"', "'=SUM(A1)"]
    report(market, "participants", "-o", tmp_path / "who.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "who.xlsx").active["B3"]
    assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")


def test_an_empty_report_prints_its_header(market, tmp_path):
    header = "claim_id,kind,invoice_date,participant_id,cut,written_off,outstanding\n"
    assert report(market, "claims", "--format", "csv") == header
    claims, table, listed = REPORTS["claims"], io.StringIO(), io.StringIO()
    write_table(claims, [], table)
    write_json(claims, [], listed)
    (tmp_path / "claims.xlsx").write_bytes(tabular("xlsx", "claims", claims, []))
    assert table.getvalue().splitlines()[0].split() == claims.columns
    assert json.loads(listed.getvalue()) == []
    assert list(openpyxl.load_workbook(tmp_path / "claims.xlsx").active.values) == [tuple(claims.columns)]


def test_every_report_of_a_busy_market_can_be_written(tmp_path):
    market = RandomMarket(tmp_path, seed=8)
    market.play(market.end)
    for name, spec in REPORTS.items():
        rows, text = market.rows(name), io.StringIO()
        write_csv(spec, rows, text)
        (tmp_path / "report.xlsx").write_bytes(tabular("xlsx", name, spec, rows))
        assert len(ordered(spec, rows, [(it, True) for it in spec.columns])) == len(rows)
        assert list(csv.DictReader(io.StringIO(text.getvalue()))) == rows
        assert openpyxl.load_workbook(tmp_path / "report.xlsx").active.max_row == len(rows) + 1


@pytest.mark.parametrize(
    "arguments", [["nonsense"], ["claims", "--where", "colour=red"], ["claims", "--store", "nowhere"]]
)
def test_a_bad_request_exits_2(market, tmp_path, arguments):
    done = wattfall("report", "--store", market.store, *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Traceback" not in done.stderr
