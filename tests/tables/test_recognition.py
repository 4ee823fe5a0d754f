"""No file passes for a table that it is not."""

import pytest

from wattfall_core.catalogue import REPORTS
from wattfall_tables.catalogue import folder_tables
from wattfall_tables.headers import find_header

each_table = pytest.mark.parametrize("table", folder_tables(), ids=lambda it: it.name)


def headers(table):
    return {table.required, table.required + table.optional}


@each_table
def test_a_table_is_known_by_its_header(table):
    for cells in headers(table):
        header = find_header([cells[::-1]])
        assert (header.table.name, list(header.faults())) == (table.name, [])


@each_table
def test_a_misspelt_column_is_refused(table):
    for cells in headers(table):
        for name in cells:
            misspelt = name[:-1] + name[-2:]
            header = find_header([[misspelt if it == name else it for it in cells]])
            assert (header.table.name, [column for _, column in header.faults()]) == (table.name, [misspelt])


@each_table
def test_a_missing_column_is_refused(table):
    for cells in headers(table):
        for name in table.required:
            header = find_header([[it for it in cells if it != name]])
            assert any(header.faults()), f"without {name} it passes for {header.table.name}"


@pytest.mark.parametrize("name", REPORTS)
def test_a_report_is_named_unless_it_is_a_table_as_it_stands(name):
    header = find_header([REPORTS[name].columns])
    if header.unread or header.missing:
        [(cause, _)] = header.faults()
        assert header.misfit == cause and " report" in cause


@pytest.mark.parametrize(
    "columns", [REPORTS["invoices"].columns, REPORTS["invoices"].columns[:9]], ids=["now", "0.1.0"]
)
def test_an_exported_report_is_not_taken_for_new_invoices(folder, columns):
    message = folder.refusal({"x.csv": ",".join(columns) + "\nD-1,dam,,2026-01-07,,,K,5,5"}, "bad_header", "x.csv", 1)
    assert "invoices report" in message


def test_the_columns_of_two_tables(folder):
    text = "receipt_id,time,participant_id,amount,invoice_id,kind,invoice_date\nW,2026-01-09,K,5,D,dam,2026-01-07"
    assert "both the invoices and the receipts table" in folder.refusal({"x.csv": text}, "bad_header", "x.csv", 1)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("x.xml", '<?xml version="1.0"?><Invoice/>', "XML"),
        ("x.xml", '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"/>', "a workbook saved as XML"),
        ("x.csv", "<!DOCTYPE html><html>Sign in</html>", "a web page"),
    ],
)
def test_markup_that_is_no_bank_file(folder, name, text, cause):
    assert cause in folder.refusal({name: text}, "unreadable_file", name)
