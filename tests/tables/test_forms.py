"""Tables as people save them."""

from contextlib import suppress
from datetime import UTC, date, datetime

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from wattfall_core.problems import BadInput

HEAD = "invoice_id,kind,invoice_date,participant_id,amount"
ROW = "D-1,dam,2026-01-07,PEÑA,1234.50"
PLAIN = f"{HEAD}\n{ROW}\n"
CELLS = ["D-1", "dam", date(2026, 1, 7), "PEÑA"]


@pytest.mark.parametrize(
    ("name", "content", "row"),
    [
        ("x.CSV", PLAIN, 2),
        ("x.tsv", PLAIN.replace(",", "\t"), 2),
        ("x.txt", PLAIN.replace(",", "\t").encode("utf-16"), 2),
        ("x.csv", PLAIN.replace(",", "|"), 2),
        ("x.csv", "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","), 3),
        *(("x.csv", PLAIN.encode(it), 2) for it in ("utf-8-sig", "cp1252", "utf-16-be", "utf-32")),
        ("x.csv", PLAIN.replace("\n", "\r\n"), 2),
        ("x.csv", PLAIN.replace("\n", "\r"), 2),
        ("x.csv", f"Invoices; January, 2026\n\n{HEAD}\n,,,,\n \n{ROW}\n\n", 6),
        ("x.csv", 'Amount, Invoice Id ,KIND,InvoiceDate,participant-id\n "1,234.50" , D-1 ,DAM,1/7/2026,PEÑA', 2),
        ("x.csv", f",{HEAD},notes,\n0,{ROW},late,\n", 2),
        ("x.csv", f"{HEAD},rmr\n{HEAD},rmr\n{ROW}\n", 3),
        (
            "x.XLSX",
            {"Empty": [], "S": [[], ["Title"], [None, *HEAD.split(",")], [None, *CELLS, 1234.4999999999998]]},
            4,
        ),
        ("x.zip", {"a/x.csv": PLAIN, "__MACOSX/a/._x.csv": b"\0", "notes.txt": "Hello"}, 2),
        ("x.zip", {"y.zip": {"x.csv": PLAIN}}, 2),
    ],
)
def test_the_same_invoice(folder, name, content, row):
    [it] = folder.read({name: content})
    assert (it.invoice_id, it.kind, it.invoice_date, it.participant_id, it.amount) == (*CELLS, 123450)
    assert it.source.row == row


def test_a_sheet_of_notes_is_no_table_but_pasted_csv_is_refused(folder):
    table = [HEAD.split(","), [*CELLS, 1]]
    assert len(folder.read({"x.xlsx": {"Read me": [["Exported on Monday"]], "S": table}})) == 1
    assert folder.fault({"x.xlsx": {"Pasted": [[HEAD], [ROW]], "S": table}}) == (
        "bad_header",
        "x.xlsx[Pasted]",
        1,
        None,
    )


def test_rows_keep_their_numbers_through_a_long_untidy_file(folder):
    lines = [f"{HEAD},notes"]
    for n in range(3000):
        lines += {700: [""], 1300: [",,,,,"], 1900: [lines[0]]}.get(n, [])
        lines.append(f"{len(lines) + 1},dam,2026-01-07,K,1,{'n' * 30}")
        if n == 2500:
            lines[-1:] = [lines[-1].replace(",n", ',"n'), 'wrapped"']
    inputs = folder.read({"x.csv": "\r\n".join(lines)})
    assert len(inputs) == 3000
    assert [it.source.row for it in inputs] == [int(it.invoice_id) for it in inputs]


def test_a_no_break_space_in_an_id_is_a_space(folder):
    assert folder.read({"x.csv": "point,zone\nHB\u00a0WEST,W"})[0].point == "HB WEST"


def test_xml_beside_an_auctions_results_is_passed_over(folder):
    head = "CRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,StartDate,EndDate,TimeOfUse,MW,ShadowPricePerMWH"
    results = {"Common_MarketResults_A.csv": head, "Common_MarketResults_A.xml": "<Results/>"}
    files = {"a.csv": "auction_id,kind,completed,results\nA,monthly,2026-01-08,r.zip", "r.zip": results}
    assert [it.key for it in folder.read(files)] == ["A"]


def test_a_header_alone_is_no_rows(folder):
    assert folder.read({"x.csv": HEAD, "x.xlsx": {"S": [HEAD.split(",")]}}) == []


@pytest.mark.parametrize(
    ("header", "column", "advice"),
    [
        (HEAD + ",admin_fees", "admin_fees", "did you mean admin_fee?"),
        (HEAD + ",RMR amount", "RMR amount", "did you mean rmr?"),
        (HEAD + ",rnr", "rnr", "did you mean rmr?"),
        (HEAD + ",Amount", "Amount", "repeats the column amount of the invoices table"),
        (HEAD.replace("amount", "amuont"), "amuont", "invoices table; did you mean amount?"),
        (HEAD.replace("kind,", ""), "kind", "missing from the invoices table"),
        ("receipt_id,time,participant_id,amount,invoce_id", "invoce_id", "receipts table; did you mean invoice_id?"),
        ("hour_strat,amount", "hour_strat", "congestion_rent table; did you mean hour_start?"),
        ("colour,size", None, "is not the header of any table; add a header"),
        ("invoice_id,colour,size", None, "is not the header of any table; the nearest is"),
    ],
)
def test_a_faulty_header_is_refused_with_advice(folder, header, column, advice):
    assert advice in folder.refusal({"x.csv": f"\n{header}\n"}, "bad_header", "x.csv", 2, column)


def test_extra_columns_that_resemble_nothing_are_allowed(folder):
    assert folder.read({"r.csv": "receipt_id,time,participant_id,amount,notes,memo,invoice_date,bank_ref"}) == []


@pytest.mark.parametrize(
    ("text", "code", "row", "column"),
    [
        (f"{HEAD}\nD-1,dam,2026-01-07,K,1,234.50\n", "bad_row", 2, None),
        (f"{HEAD},\nD-1,dam,2026-01-07,K,1,234.50\n", "bad_row", 2, None),
        (f'{HEAD},notes\n{ROW},"open\n{ROW},\n', "bad_row", 2, None),
        (f'{HEAD},notes\n{ROW},"two\r\nlines"\nD-2,dam,2026-01-07,K', "missing_value", 4, "amount"),
        (f"{ROW}\n{HEAD}\n", "stray_row", 1, None),
        (PLAIN.replace("D-1", "D\0"), "bad_value", 2, "invoice_id"),
        (PLAIN.replace("D-1", "-"), "bad_value", 2, "invoice_id"),
        (f"{PLAIN}Total,,,,1234.50\n", "stray_row", 3, None),
        (f"{PLAIN}Exported on Monday\n", "stray_row", 3, None),
        (f"{HEAD}\n,,,,$\n{ROW}\n", "stray_row", 2, None),
        ("", "unreadable_file", None, None),
    ],
)
def test_faulty_rows(folder, text, code, row, column):
    assert folder.fault({"x.csv": text}) == (code, "x.csv", row, column)


def test_a_row_that_fits_no_columns_is_quoted(folder):
    assert "'234.50'" in folder.refusal({"x.csv": f"{HEAD}\nD-1,dam,2026-01-07,K,1,234.50\n"}, "bad_row", "x.csv", 2)
    assert "'Exported on Monday'" in folder.refusal({"x.csv": f"{PLAIN}Exported on Monday\n"}, "stray_row", "x.csv")


@pytest.mark.parametrize(("number", "cents"), [(1234567890.13, 123456789013), (0.1 + 0.2, 30), ("1,234.50", 123450)])
def test_a_workbooks_numbers(folder, number, cents):
    assert folder.read({"x.xlsx": {"S": [HEAD.split(","), [*CELLS, number]]}})[0].amount == cents


@pytest.mark.parametrize("fee", [10.005, "#N/A", "=1+1", True])
def test_a_workbooks_faults_are_placed_by_member_sheet_and_row(folder, fee):
    book = {"Jan": [[], [None, *HEAD.split(","), "Admin Fee"], [], [None, *CELLS, 50, fee]]}
    assert folder.fault({"x.zip": {"x.xlsx": book}}) == ("bad_value", "x.zip/x.xlsx[Jan]", 4, "Admin Fee")


def test_a_workbooks_date_cell_is_a_receipt_with_only_a_date(folder):
    rows = [["receipt_id", "time", "participant_id", "amount"], [1, date(2026, 1, 7), "K", 1]]
    inputs = folder.read({"r.xlsx": {"S": [*rows, [2, datetime(2026, 1, 7, 17), "K", 1]]}})
    assert [(it.key, it.received) for it in inputs] == [
        ("1", datetime(2026, 1, 7, 14, tzinfo=UTC)),
        ("2", datetime(2026, 1, 7, 23, tzinfo=UTC)),
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.xls", PLAIN),
        ("x.ods", b"PK"),
        ("x.xlsx", b"\xd0\xcf\x11\xe0"),
        ("x.xlsx", b"PK\x03\x04 cut short"),
        ("x.zip", {"x.pdf": "%PDF"}),
        ("x.csv", bytes(range(256))),
    ],
)
def test_files_that_cannot_be_read(folder, name, content):
    assert folder.fault({name: content}) == ("unreadable_file", name, None, None)


@settings(deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(PLAIN)), st.binary(max_size=20) | st.text('",;\t\r\n\0 -.e9', max_size=8).map(str.encode))
def test_no_bytes_raise_anything_but_bad_input(folder, position, noise):
    with suppress(BadInput):
        folder.read({"x.csv": PLAIN.encode()[:position] + noise + PLAIN.encode()[position:]})
