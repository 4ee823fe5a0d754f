"""Reading BAI2 and camt: totals hold, or nothing is taken."""

import zipfile
from contextlib import suppress
from datetime import date

import pytest

from bank_support import BankMarket, bai2, camt, detail, entry, line, read, refused
from support import PUBLIC_DATA
from wattfall_core.problems import BadInput
from wattfall_core.times import local
from wattfall_tables import limits

DAY = "2025-03-06"


def sample(name):
    if not (path := PUBLIC_DATA / "bank" / name).exists():
        pytest.skip(f"the public sample {name} is not beside the clone")
    return path.read_bytes()


def refusal(*files, name="bank.txt"):
    problem = refused(read, *files, name=name)
    return problem.row, problem.code


def assert_refused(file, row, code, named):
    """`named` are the values that the message must give."""
    problem = refused(read, file)
    assert (problem.row, problem.code) == (row, code)
    assert all(it in problem.cause for it in named.split())


def figures(inputs):
    return [(type(it).__name__[4:-8], it.account, str(it.day), it.amount) for it in inputs]


def test_a_real_bai2_file_gives_its_entries_and_closing_balances():
    inputs = read(sample("svb_us_example.bai2"))
    assert figures(inputs) == [
        ("Entry", "1234567890", "2022-02-01", 4_901_96),
        ("Entry", "1234567890", "2022-02-02", 9_058_00),
        ("Balance", "1234567890", "2022-02-01", 347_269_79 + 4_901_96),
        ("Balance", "1234567890", "2022-02-02", 347_269_79 + 4_901_96 + 9_058_00),
    ]
    assert (inputs[0].method, inputs[0].bank_reference, inputs[0].text) == ("ach", "172629", "SOME PAYMENT ACH OFFSET")


def test_a_bai2_file_with_every_funds_type_and_continued_summaries():
    inputs = read(sample("sample2.txt"))
    assert figures(inputs) == [
        ("Entry", "0123456789", "2004-06-20", 4_500_00),
        ("Entry", "9876543210", "2004-06-20", 5_000_00),
        ("Entry", "4589761203", "2004-06-20", 200_000_00),
        ("Entry", "4589761203", "2004-06-20", 100_000_00),
    ]
    assert (inputs[2].bank_reference, inputs[2].reference) == ("SP4738", "YRC065321")
    assert inputs[1].text == "LOCK BOX NO.68751"


@pytest.mark.parametrize(
    ("name", "row", "code", "named"),
    [
        # 68,658.98 + 19.12 in its summary, and 600.00 + 1,435.00 + 9,286.50 in its transactions
        ("sample4-continuations-newline-delimited.txt", 22, "totals_differ", "-$12,601,613,417.62 $79,999.60"),
        ("sample1.txt", 3, "wrong_currency", "CAD"),
        ("citi_example.bai2", 3, "wrong_currency", "GBP"),
        ("camt053.v2.minimal.xml", 40, "wrong_currency", "EUR"),
        ("camt053.v2.multi.statement.xml", 40, "wrong_currency", "EUR"),
        ("camt053.v4.xml", 68, "wrong_currency", "EUR"),
        ("camt053.v8.xml", 68, "wrong_currency", "EUR"),
        ("camt054.v8.xml", 64, "wrong_currency", "SEK"),
        ("ccd-debit.ach", None, "unreadable_file", "NACHA"),
        ("return-WEB.ach", None, "unreadable_file", "NACHA"),
    ],
)
def test_the_other_samples_are_refused_for_a_true_reason(name, row, code, named):
    assert_refused(sample(name), row, code, named)  # under another name, so only the content tells


def test_samples_of_other_banks_and_versions_are_read_once_they_are_in_dollars():
    camt_inputs = read(sample("camt053.v2.multi.statement.xml").replace(b'"EUR"', b'"USD"').replace(b">EUR<", b">USD<"))
    assert [it.amount for it in camt_inputs] == [8_85, -7_00, 20_00]
    amounts = [it.amount for it in read(sample("sample1.txt").replace(b"CAD", b"USD"))]
    assert (len(amounts), sum(it for it in amounts if it > 0), sum(amounts)) == (17, 2_085_00 + 1_115_00, 0)


def wrapped(*records, total):
    head = ["01,B,O,250306,2300,1,,,2/", "02,O,B,1,250306,,USD,2/"]
    count = len(records)
    return "\n".join(
        [*head, *records, f"49,{total},{count + 1}/", f"98,{total},1,{count + 3}/", f"99,{total},1,{count + 5}/"]
    )


def test_a_continuation_starts_a_new_field():
    assert read(wrapped("03,1,USD,045/", "88,4626045", total=4626045)) == []
    [balance] = read(wrapped("03,1,USD,045,7,,,015/", "88,4626045", total=4626052))
    assert balance.amount == 46_260_45


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", ""])
def test_slashes_and_commas_in_text_leave_it_whole(ending):
    text = wrapped("03,1,USD/", "16,195,100,,R1,,PAID 13/05/24, IN FULL/", "88,A/C 16,17/", total=100)
    [only] = read(text.replace("\n", ending))
    assert (only.amount, only.text) == (100, "PAID 13/05/24, IN FULL A/C 16,17")


def test_a_bai2_transaction_gives_its_sender_and_time():
    lines = (
        "16,195,100,V,250306,1659,R1,NONREF,Incoming Wire",
        "88,DBNM: ALDER ENERGY",
        "88,DACT: 70001010",
        "88,CACT: 1",
    )
    [it] = read(wrapped("03,1,USD/", *lines, total=100))
    assert (it.party_name, it.party_account, it.reference) == ("ALDER ENERGY", "70001010", "")
    assert local(it.booked) == "2025-03-06T16:59:00-06:00"


GOOD = bai2(DAY, line(600, "INV-1001", "R1"), line(-25, "FEE", code=698), opening=1000)


@pytest.mark.parametrize(
    ("old", "new", "row", "code", "named"),
    [
        ("16,195,60000", "16,195,60001", 6, "totals_differ", "$3,200.00 $3,200.01"),
        ("98,320000", "98,320001", 7, "totals_differ", "$3,200.01 $3,200.00"),
        ("99,320000", "99,1", 8, "totals_differ", "$0.01 $3,200.00"),
        ("49,320000,4", "49,320000,5", 6, "totals_differ", "5 4"),
        ("98,320000,1", "98,320000,2", 7, "totals_differ", "2 1"),
        ("16,698", "16,398", 3, "totals_differ", "$1,575.00 $1,625.00"),
        ("16,195,60000", "16,195,600.00", 4, "bad_value", "'600.00'"),
        ("16,195,60000", "16,195," + "9" * 20, 4, "out_of_range", ""),
        ("16,195", "16,WIRE", 4, "bad_value", "'WIRE'"),
        (",1,250306", ",1,251306", 2, "bad_value", "251306"),
        (",1,250306", ",4,250306", 2, "unreadable_file", "test"),
        ("5550001,USD", "5550001,EUR", 3, "wrong_currency", "EUR"),
        ("49,320000,4/\n", "", 6, "unreadable_file", "98 49"),
    ],
)
def test_a_faulty_bai2_file_is_refused_by_line(old, new, row, code, named):
    assert_refused(GOOD.replace(old, new), row, code, named)


STATEMENT = camt(
    DAY,
    entry(DAY, 429.56, detail("INV-1", "A", 329.56), detail("INV-2", "B", 100), reference="R1"),
    entry(DAY, 50, status="PDNG"),
    balances=(0, 429.56),
    more="<TxsSummry><TtlNtries><NbOfNtries>1</NbOfNtries><Sum>429.56</Sum></TtlNtries></TxsSummry>",
)


def test_a_batch_gives_each_payment_and_a_pending_entry_gives_none():
    first, second, balance = read(STATEMENT)
    assert [(it.amount, it.text, it.party_account) for it in (first, second)] == [
        (329_56, "INV-1", "70001010"),
        (100_00, "INV-2", "70002020"),
    ]
    assert (balance.day, balance.amount) == (date(2025, 3, 6), 429_56)


@pytest.mark.parametrize(
    ("old", "new", "row", "code", "named"),
    [
        (">329.56<", ">329.57<", 5, "totals_differ", "$429.56 $429.57"),
        (">0</Amt>", ">1</Amt>", 4, "totals_differ", "$429.56 $430.56"),
        ("<NbOfNtries>1", "<NbOfNtries>3", 4, "totals_differ", "3 1"),
        ("<Sum>429.56", "<Sum>429.00", 4, "totals_differ", "$429.00 $429.56"),
        ('"USD">50<', '"EUR">50<', 6, "wrong_currency", "EUR"),
        (">100<", ">100.005<", 5, "bad_value", "'100.005'"),
        (">100<", ">1e2<", 5, "bad_value", "'1e2'"),
        ("<BookgDt><Dt>2025-03-06", "<BookgDt><Dt>6 March", 5, "bad_value", "March"),
    ],
)
def test_a_faulty_camt_file_is_refused_by_line(old, new, row, code, named):
    assert_refused(STATEMENT.replace(old, new), row, code, named)


@pytest.mark.parametrize(("whole", "name"), [(GOOD.rstrip("/\n"), "a.bai2"), (STATEMENT, "a.camt")])
def test_a_file_that_is_cut_anywhere_is_refused(whole, name):
    for size in range(0, len(whole), len(whole) // 200 or 1):
        with pytest.raises(BadInput):
            read(whole[:size], name=name)


@pytest.mark.parametrize(("whole", "name"), [(GOOD, "a.bai2"), (STATEMENT, "a.camt")])
def test_a_damaged_file_never_gives_other_money(whole, name):
    right = [it.amount for it in read(whole) if hasattr(it, "entry_id")]
    for place in range(0, len(whole), len(whole) // 200 or 1):
        with suppress(BadInput):
            inputs = read(whole[:place] + whole[place + 1 :], name=name)
            assert sum(it.amount for it in inputs if hasattr(it, "entry_id")) == sum(right), whole[: place + 1]


def test_entities_are_never_read(tmp_path):
    (own := tmp_path / "own.txt").write_text("PRIVATE")
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    for declared in (f'<!ENTITY e9 SYSTEM "{own.as_uri()}">', f'<!ENTITY e0 "ha">{laughs}'):
        text = STATEMENT.replace("<Document", f"<!DOCTYPE Document [{declared}]><Document").replace("INV-1", "&e9;")
        for file in (text, text.replace("UTF-8", "UTF-16").encode("utf-16")):
            problem = refused(read, file)
            assert problem.code == "unreadable_file" and "DOCTYPE" in problem.cause


def test_size_and_depth_are_limited(monkeypatch):
    assert_refused(STATEMENT.replace("INV-1", "<a>" * 5000 + "</a>" * 5000), 5, "too_large", "32")
    assert refusal(STATEMENT.replace("INV-1", "<a/>" * 300_000))[1] == "too_large"
    assert_refused(GOOD + "16,195,1/\n" * 500_000, None, "too_large", "500,000")
    monkeypatch.setattr(limits, "BANK_FILE_BYTES", 100)
    assert [refusal(it) for it in (GOOD, STATEMENT)] == [(None, "too_large")] * 2


def test_a_folder_takes_bank_files_from_a_zip(tmp_path):
    market = BankMarket(tmp_path)
    with zipfile.ZipFile(market.folder / "march.zip", "w") as archive:
        archive.writestr("0306.BAI", GOOD)
    assert market.play(DAY).lines("bank-entries", "amount source", outcome="receipt") == [
        "600.00 march.zip/0306.BAI, row 4"
    ]


def test_one_faulty_file_keeps_every_entry_out(tmp_path):
    market = BankMarket(tmp_path).play("2025-03-05").put("good.bai", GOOD).put("cut.xml", STATEMENT[:-30])
    problem = refused(market.play, DAY)
    assert (problem.file, problem.code) == ("cut.xml", "unreadable_file") and problem.row
    assert market.rows("bank-entries") == market.rows("receipts") == []
