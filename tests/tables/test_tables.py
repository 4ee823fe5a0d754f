import pytest

INVOICES = "invoice_id,kind,invoice_date,participant_id,amount,rmr,admin_fee\n"
RECEIPTS = "receipt_id,time,participant_id,amount,method\n"
LOAD = "interval_start,participant_id,zone,mwh,run\n"


def test_participants_keep_their_text_and_bank_details(folder):
    text = "participant_id,name,role,counter_party,routing_number,bank_name\nA,=SUM(A1),QSE,NA,011000015,\n"
    first, second = folder.read({"p.csv": text + "B,<script>,crrah,B,,\n"})
    assert (first.name, first.role, first.counter_party) == ("=SUM(A1)", "qse", "NA")
    assert (first.bank_details, second.bank_details) == ({"routing_number": "011000015"}, {})
    assert second.name == "<script>"


def test_security_ids_count_like_rows_over_all_files(folder):
    head, row = "date,counter_party,form,amount,security_id\n", "1/7/2026,K,Letter of Credit,5,"
    inputs = folder.read({"a.csv": f"{head}{row}\n{row}S-1\n1/7/2026,K,cash,-5,\n", "b.csv": head + row})
    stem = "2026-01-07 K letter_of_credit"
    assert [it.key for it in inputs] == [f"{stem} #1", "S-1", "2026-01-07 K cash #1", f"{stem} #2"]


def test_parts_of_an_invoice(folder):
    inputs = folder.read({"i.csv": INVOICES + "A,dam,2026-01-07,K,-5,5,0\nB,RTM,2026-01-07,K,5,,1.25\n"})
    assert [(it.kind, it.amount, it.rmr, it.admin_fee) for it in inputs] == [
        ("dam", -500, 500, 0),
        ("rtm", 500, 0, 125),
    ]


@pytest.mark.parametrize(
    ("cells", "column"),
    [("5,1,", "rmr"), ("-5,5.01,", "rmr"), ("-5,-1,", "rmr"), ("-5,,1", "admin_fee"), ("5,,5.01", "admin_fee")],
)
def test_refused_parts(folder, cells, column):
    assert folder.places({"i.csv": f"{INVOICES}A,dam,2026-01-07,K,{cells}"}) == [("i.csv", 2, column)]


def test_a_receipt_may_have_no_payer(folder):
    inputs = folder.read({"r.csv": RECEIPTS + "A,2026-01-07,,5,\nB,2026-01-07,K,5,ACH\n"})
    assert [(it.participant_id, it.method) for it in inputs] == [("", "wire"), ("K", "ach")]


def test_all_problems_are_reported_with_the_files_own_spelling(folder):
    files = {
        "r.csv": "Receipt Id,Time,Participant Id,AMOUNT\nA,2026-01-07,K,0\n\n,soon,K,5\n",
        "c.csv": "hour_start,amount\n2026-01-07T10:30,5\n",
        "a.csv": "month,participant_id,determinant,mwh\n2026-01-15,K,URTMX,-1\n",
    }
    assert folder.places(files) == [
        ("a.csv", 2, "month"),
        ("a.csv", 2, "determinant"),
        ("a.csv", 2, "mwh"),
        ("c.csv", 2, "hour_start"),
        ("r.csv", 2, "AMOUNT"),
        ("r.csv", 4, "Receipt Id"),
        ("r.csv", 4, "Time"),
    ]


def test_problems_are_capped_for_each_column(folder):
    problems = folder.problems({"r.csv": RECEIPTS + "".join(f"W{n},x{n},K,y,\n" for n in range(5000))})
    times = [(it.code, it.row) for it in problems if it.column == "time"]
    assert times == [*(("bad_value", row) for row in range(2, 22)), ("more_problems", None)]
    assert len(problems) == 42


def test_load_is_merged_into_days_and_runs(folder):
    initial, final = folder.read(
        {
            "a.csv": LOAD + "2025-11-02T01:15-06:00,K,WEST,1,\n2025-11-02T01:15-06:00,K,WEST,2,final\n",
            "b.csv": LOAD + "2025-11-02T01:15-05:00,K,West,3.000001,initial\n",
        }
    )
    assert (initial.key, initial.minute, initial.energy) == ("2025-11-02 initial", (75, 135), (3_000_001, 1_000_000))
    assert [str(initial.places.source(line)) for line in (0, 1)] == ["b.csv, row 2", "a.csv, row 2"]
    assert initial.zone == ("WEST", "WEST")
    assert (final.key, final.energy) == ("2025-11-02 final", (2_000_000,))


def test_a_load_line_may_not_repeat(folder):
    files = {"a.csv": LOAD + "2026-01-07T06:00Z,K,W,1,\n", "b.csv": LOAD + "1/7/2026 0:00,K,W,2,\n"}
    assert "a.csv, row 2" in folder.refusal(files, "repeated", "b.csv", 2, "interval_start")
