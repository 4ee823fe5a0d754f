"""However often the bank reports a payment, it is one receipt."""

import pytest

from bank_support import BankMarket, bai2, camt, charge, detail, entry, line, read, refused

pytestmark = pytest.mark.usefixtures("eager_snapshots")  # what the bank said earlier must be found in one

DAY = "2025-03-06"
WIRE = entry(f"{DAY}T10:15:00-06:00", 600, detail("INV-1001", "A"), reference="R1")
PARTS = detail("INV-1001", "A", 600), detail("INV-1002", "B", 400)
ONE, BOTH = ["A 600.00"], ["A 600.00", "B 400.00"]

# An earlier report, a later one, and the receipts that they come to.
PAIRS = {
    "the same file": (bai2(DAY, line(600, "INV-1001", "", "A")), bai2(DAY, line(600, "INV-1001", "", "A")), ONE),
    "other text and time": (
        bai2(DAY, line(600, "WIRE IN", "R1", "A", time="1015"), final=False),
        bai2(DAY, line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B")),
        BOTH,
    ),
    "no reference at first": (
        bai2(DAY, line(600, "INV-1001", "", "A"), final=False),
        bai2(DAY, line(600, "INV-1001", "R1", "A")),
        ONE,
    ),
    "renumbered, beside an equal payment": (
        bai2(DAY, line(600, "INV-1001", "T7", "A"), final=False),
        bai2(DAY, line(600, "", "R1", "K"), line(600, "INV-1001", "R2", "A")),
        ["A 600.00", "K 600.00"],
    ),
    "no references, in another order": (
        bai2(DAY, line(600, "INV-1001", "", "A"), final=False),
        bai2(DAY, line(600, "", "", "K"), line(600, "INV-1001", "", "A")),
        ["A 600.00", "K 600.00"],
    ),
    "two equal payments": (
        bai2(DAY, line(300, "", "", "A"), final=False),
        bai2(DAY, line(300, "", "", "A"), line(300, "", "", "A")),
        ["A 300.00", "A 300.00"],
    ),
    "a notification and a statement": (
        camt(DAY, WIRE),
        camt(DAY, entry(DAY, 600, detail("", "A"), reference="R1"), balances=(0, 600)),
        ONE,
    ),
    "two formats": (camt(DAY, WIRE), bai2(DAY, line(600, "INV1001", "000123", "A")), ONE),
    "a batch in parts and as a sum": (
        camt(DAY, entry(DAY, 1000, *PARTS, reference="R1")),
        camt(DAY, entry(DAY, 1000, reference="R1"), balances=(0, 1000)),
        BOTH,
    ),
}


@pytest.mark.parametrize("case", PAIRS)
@pytest.mark.parametrize("arrival", ["together", "in turn", "replaced", "the final first"])
def test_two_reports_of_one_day(tmp_path, case, arrival):
    earlier, later, expected = PAIRS[case]
    market = BankMarket(tmp_path)
    if arrival == "the final first":
        market.put("2.txt", later).play(DAY, audited=False).put("1.txt", earlier)
    elif arrival == "together":
        market.put("1.txt", earlier).put("2.txt", later)
    else:
        market.put("1.txt", earlier).play(DAY, audited=False).put("1.txt" if arrival == "replaced" else "2.txt", later)
    assert market.play(DAY).received() == expected
    assert market.total("reconciliation", "unexplained") == 0


def test_a_final_report_keeps_the_time_that_an_intraday_one_gave():
    [merged, _] = read(
        camt(DAY, entry(DAY, 600, detail("FULL TEXT"), reference="R1"), balances=(0, 600)), camt(DAY, WIRE)
    )
    assert (merged.text, merged.party_account, merged.booked.hour) == ("FULL TEXT", "70001010", 16)


def test_notifications_add_to_each_other_and_a_copy_adds_nothing():
    payment = entry(DAY, 300, detail("", "A"))
    first, second = camt(DAY, payment), camt(DAY, payment, message="M2")
    copy = camt(DAY, payment, message="M3", more="<CpyDplctInd>DUPL</CpyDplctInd>")
    assert [it.entry_id for it in read(first, second, first, copy)] == [
        it.entry_id for it in read(camt(DAY, payment, payment))
    ]


def test_a_thousand_equal_payments_in_two_wordings_stay_a_thousand():
    early = bai2(DAY, *(line(5, f"EARLY {n}") for n in range(1000)), final=False)
    assert len(read(early, bai2(DAY, *(line(5, f"FINAL {n}") for n in reversed(range(1000)))))) == 1000


ROWS = "entry_id bank_account booking_date amount party_account text\n"


def test_a_table_gives_entries_too_and_the_banks_file_adds_none(tmp_path):
    market = BankMarket(tmp_path).add_table(f"{ROWS}E1 5550001 {DAY} 600 70001010 INV-1001").play(DAY)
    market.put("final.bai", bai2(DAY, line(600, "INV-1001", "R1", "A"))).play(DAY)
    assert market.lines("receipts", "receipt_id invoice_id applied") == ["bank-E1 INV-1001 600.00"]
    assert sorted(market.lines("bank-entries", "outcome matches")) == ["receipt bank-E1", "repeat E1"]


def test_a_known_entry_with_another_amount_is_refused(tmp_path):
    market = BankMarket(tmp_path).put("rows.csv", f"{ROWS}E1 5550001 {DAY} 600 1 x".replace(" ", ",")).play(DAY)
    problem = refused(market.put("rows.csv", f"{ROWS}E1 5550001 {DAY} 601 1 x".replace(" ", ",")).play, DAY)
    assert (problem.file, problem.row, problem.code) == ("rows.csv", 2, "id_reused")


def test_a_receipt_that_was_typed_in_is_not_taken_again_from_the_bank(tmp_path):
    market = BankMarket(tmp_path, receipts=f"T1 {DAY}T16:50 A 600 INV-1001").play(DAY)
    market.put("final.bai", bai2(DAY, line(600, "", "R1", "A"), line(600, "", "R2", "K"), opening=0)).play(DAY)
    assert market.received() == ["A 600.00", "K 600.00"]
    assert market.lines("bank-entries", "matches", outcome="already_entered") == ["T1"]
    assert market.lines("reconciliation", "bank ledger unexplained") == ["1200.00 1200.00 0.00"]


def test_a_receipt_that_is_typed_in_after_the_banks_own_raises_an_alert(tmp_path):
    market = BankMarket(tmp_path, receipts=f"T1 {DAY}T16:50 A 600 INV-1001")
    market.put("final.bai", bai2(DAY, line(600, "INV-1001", "R1", "A"))).play(DAY)
    assert market.alerts() == ["overpayment T1", "receipt_entered_twice T1"]


def test_an_id_stays_when_a_later_intraday_report_says_more():
    first = bai2(DAY, line(600, "WIRE"), final=False, created="1000")
    second = bai2(DAY, line(600, "INV-1001", "R1", "A"), final=False, created="1400")
    assert [it.entry_id for it in read(second, first)] == [it.entry_id for it in read(first)]


NEXT_DAY = "2025-03-07"
NOTIFIED = camt(DAY, entry(f"{DAY}T18:20:00-06:00", 600, detail("INV-1001", "A"), reference="FW240117"))
INTRADAY = bai2(DAY, line(600, "INV-1001", "T7", "A"), final=False)
STATED = camt(DAY, entry(DAY, 600, detail("INV-1001", "A"), reference="FW240117"), balances=(0, 600))
SERIAL = line(600, "WIRE", "000001", "A")


def final(day, *lines, opening=0):
    return bai2(day, *lines, opening=opening)


# Reports that give one amount under two ids, and how many payments that is.
LOOKALIKES = {
    "notified in UTC": (
        [
            NOTIFIED.replace(f"{DAY}T18:20:00-06:00", f"{NEXT_DAY}T00:20:00Z"),
            final(DAY, line(600, "", "FW240117", "A")),
        ],
        1,
    ),
    "booked on the next day": ([NOTIFIED, final(DAY), final(NEXT_DAY, line(600, "INV-1001", "FW240117", "A"))], 1),
    "the next day's other invoice": ([NOTIFIED, bai2(NEXT_DAY, line(600, "INV-1004", "FW240117", "A"))], 2),
    "in two final reports": (
        [final(DAY, line(600, "", "FW240117", "A")), final(NEXT_DAY, line(600, "", "FW240117", "A"), opening=600)],
        2,
    ),
    "a daily serial number": ([INTRADAY, bai2(NEXT_DAY, line(600, "INV-1001", "T7", "A"))], 2),
    "intraday in two formats": ([INTRADAY, NOTIFIED], 1),
    "two of them in two formats": (
        [INTRADAY, NOTIFIED, NOTIFIED.replace("FW240117", "FW240118").replace("M1", "M2")],
        2,
    ),
    "intraday and final in two formats": (
        [INTRADAY, NOTIFIED, final(DAY, line(600, "INV-1001", "T7", "A")), STATED],
        1,
    ),
    "an intraday report after another format's final one": ([NOTIFIED, STATED, INTRADAY], 1),
    "two senders in two formats": ([INTRADAY, NOTIFIED.replace("70001010", "70002020")], 2),
    "hours apart in two formats": ([bai2(DAY, line(600, "", "T7", "A", time="0900"), final=False), NOTIFIED], 2),
    "two references in one format": ([INTRADAY, INTRADAY.replace("T7", "T8")], 2),
    # The first reports of these look like repeats, and the final ones show that they are not.
    "a long serial number": (
        [final(DAY, SERIAL), bai2(NEXT_DAY, SERIAL, final=False), final(NEXT_DAY, SERIAL, opening=600)],
        2,
    ),
    "a long serial number that was notified": (
        [bai2(DAY, SERIAL, final=False), final(DAY, SERIAL), final(NEXT_DAY, SERIAL, opening=600)],
        2,
    ),
    "an evening's wire beside an equal one": (
        [NOTIFIED, final(DAY, SERIAL), final(NEXT_DAY, line(600, "INV-1001", "FW240117", "A"), opening=600)],
        2,
    ),
    "each in one intraday format": (
        [INTRADAY, NOTIFIED, final(DAY, line(600, "INV-1001", "T7", "A"), line(600, "INV-1001", "FW240117", "A"))],
        2,
    ),
}


@pytest.mark.parametrize("case", LOOKALIKES)
@pytest.mark.parametrize("arrival", ["together", "in turn"])
def test_one_amount_under_two_ids(tmp_path, case, arrival):
    reports, count = LOOKALIKES[case]
    market = BankMarket(tmp_path)
    for number, report in enumerate(reports):
        market.put(f"{number}.txt", report)
        if arrival == "in turn":
            market.play(NEXT_DAY, audited=False)
    assert market.play(NEXT_DAY).total("receipts") == 600 * count
    assert set(market.lines("reconciliation", "unexplained")) <= {"0.00"}


def statement(reference, opening, message):
    return camt(
        DAY, entry(DAY, 300, detail("", "A"), reference=reference), balances=(opening, opening + 300), message=message
    )


def test_a_days_statements_add_to_each_other_though_each_is_read_alone(tmp_path):
    market = BankMarket(tmp_path).put("day.xml", statement("R1", 0, "M1")).play(DAY, audited=False)
    assert market.put("day.xml", statement("R2", 300, "M2")).play(DAY).received() == ["A 300.00", "A 300.00"]


@pytest.mark.parametrize(("first", "paid"), [("gross", 600), ("net", 585)])
def test_a_wire_less_a_charge_is_one_payment_in_two_formats(tmp_path, first, paid):
    reports = {
        "gross": camt(DAY, entry(DAY, 585, detail("INV-1001", "A", 600, more=charge(15)), reference="R1")),
        "net": final(DAY, line(585, "INV-1001", "X1", "A")),
    }
    market = BankMarket(tmp_path).put("1.txt", reports.pop(first)).play(DAY, audited=False)
    assert market.put("2.txt", *reports.values()).play(DAY).received() == [f"A {paid}.00"]
    assert market.lines("reconciliation", "opening unexplained") == ["0.00 0.00"]


@pytest.mark.parametrize("arrival", ["together", "the sum first", "the parts first"])
def test_a_notification_may_give_a_batchs_payments_as_entries(tmp_path, arrival):
    parts = camt(DAY, entry(DAY, 600, PARTS[0], reference="B1"), entry(DAY, 400, PARTS[1], reference="B1"))
    whole = camt(DAY, entry(DAY, 1000, reference="B1"), balances=(0, 1000))
    market = BankMarket(tmp_path).put("1.xml", parts if arrival == "the parts first" else whole)
    if arrival != "together":
        market.play(DAY, audited=False)
    assert market.put("1.xml", whole).put("2.xml", parts).play(DAY).received() == BOTH
