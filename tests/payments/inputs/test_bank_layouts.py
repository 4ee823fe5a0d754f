"""Files as banks really lay them out: wrapped, idle, in several currencies and zones, and in batches."""

import pytest

from bank_support import OPERATOR, SETTLEMENT, BankMarket, bai2, camt, charge, detail, entry, line, read, refused
from serving import serving
from wattfall_core.times import local

DAY = "2025-03-06"
EASTERN = "America/New_York"


def bai2_of(*accounts):
    """Each account is its control total and its records, without their trailer."""
    records = ["01,B,O,250306,2300,1,,,2/", "02,O,B,1,250306,,USD,2/"]
    for total, *own in accounts:
        records += [*own, f"49,{total},{len(own) + 1}/"]
    whole, count = sum(total or 0 for total, *_ in accounts), len(records)
    return "\n".join([*records, f"98,{whole},{len(accounts)},{count}/", f"99,{whole},1,{count + 2}/"])


WIRE = (60000, f"03,{SETTLEMENT},USD/", "16,195,60000,,R1,,DACT:70001010 INV-1001")
CANADIAN = (730, "03,777,CAD/", "16,195,730,,R9,,DACT:70002020")


def test_records_of_a_fixed_length_need_no_line_breaks():
    records = bai2_of(WIRE).replace(",1,,,2/", ",1,80,10,2/").splitlines()
    [it] = read("".join(it.ljust(80) for it in records))
    assert (it.amount, it.text) == (60000, "DACT:70001010 INV-1001")


def test_the_end_of_a_day_may_be_its_hour_24():
    [it] = read(camt(DAY, entry(f"{DAY}T24:00:00", 600)))
    assert (str(it.day), it.booked) == (DAY, None)


@pytest.mark.parametrize("text", ["WIRE DACT:70001010 INV-1001", "WIRE FROM 70001010 2025 INV-1001"])
def test_a_text_may_be_wrapped_anywhere(tmp_path, text):
    cuts = range(1, len(text))
    records = [it for cut in cuts for it in (f"16,195,100,,R{cut},,{text[:cut]}", f"88,{text[cut:]}")]
    market = (
        BankMarket(tmp_path).put("day.bai", bai2_of((100 * len(cuts), f"03,{SETTLEMENT},USD/", *records))).play(DAY)
    )
    assert market.lines("receipts", "participant_id invoice_id") == ["A INV-1001"] * len(cuts)


def test_a_number_that_may_be_of_two_firms_names_neither(tmp_path):
    market = BankMarket(tmp_path).register(B="7000101099")
    market.put("day.bai", bai2_of((100, f"03,{SETTLEMENT},USD/", "16,195,100,,R1,,DACT:70001010", "88,99 THANKS")))
    assert market.play(DAY).lines("receipts", "state") == ["suspense"]


@pytest.mark.parametrize("end", ["/", "", ","])
def test_a_record_may_be_continued_before_its_amount(end):
    [it] = read(bai2_of((607, "03,1,USD,045" + end, "88,7,,/", "16,195" + end, "88,600,V/", "88,250306,1015,R1,,TEXT")))
    assert (it.amount, local(it.booked)[11:16], it.bank_reference, it.text) == (600, "10:15", "R1", "TEXT")


def test_headers_and_trailers_may_be_continued():
    text = """01,B,O/ 88,250306,2300,1,,,2/ 02,O,B,1/ 88,250306,,USD,2/ 03,1,USD/ 16,195,600,,R1/
        49,600/ 88,4/ 98,600,1/ 88,8/ 99,600/ 88,1,12/"""
    assert [it.amount for it in read("\n".join(text.split()))] == [600]


@pytest.mark.parametrize("created", ["050317", "05:03", "503", "", "2400"])
def test_the_headers_time_may_be_written_in_other_ways(created):
    assert [it.amount for it in read(bai2(DAY, line(6), created=created))] == [600]


def test_a_value_time_may_have_seconds():
    [it] = read(bai2(DAY, line(6, time="170001")))
    assert local(it.booked) == "2025-03-06T17:00:01-06:00"


def test_a_blank_control_total_is_zero_only_over_no_amounts():
    assert [it.amount for it in read(bai2_of(WIRE, ("", "03,2,USD,,,,/")))] == [600_00]
    problem = refused(read, bai2_of(("", *WIRE[1:])))
    assert (problem.row, problem.code) == (5, "missing_value")


def test_an_account_in_another_currency_is_passed_over():
    in_yen = camt(DAY, entry(DAY, 0.125), balances=(0, 0.125)).replace("USD", "JPY").replace(SETTLEMENT, "777")
    for operator in ({}, {"account_number": SETTLEMENT}):
        assert [it.amount for it in read(bai2_of(CANADIAN, WIRE), **operator)] == [600_00]
    assert read(bai2_of(CANADIAN), in_yen, account_number=SETTLEMENT) == []


def test_a_settlement_account_in_another_currency_is_refused():
    problem = refused(read, bai2_of(CANADIAN, WIRE), account_number="777")
    assert (problem.row, problem.code) == (3, "wrong_currency")


@pytest.mark.parametrize(
    ("booked", "created", "zone", "expected"),
    [
        ("2025-03-06T17:30:00", "23:00:00", "", "2025-03-06 17:30"),
        ("2025-03-06T17:30:00", "23:00:00", EASTERN, "2025-03-06 16:30"),
        ("2025-03-06T17:30:00", "23:00:00-05:00", "", "2025-03-06 16:30"),
        ("2025-03-06T17:30:00", "23:00:00Z", "", "2025-03-06 17:30"),
        ("2025-03-07T00:20:00Z", "23:00:00Z", "", "2025-03-06 18:20"),
        ("2025-03-07T05:20:00Z", "23:00:00Z", EASTERN, "2025-03-07 23:20"),
        ("2025-03-07T05:20:00Z", "23:00:00-05:00", "", "2025-03-07 23:20"),
        ("2025-03-07T00:20:00-05:00", "23:00:00Z", "", "2025-03-07 23:20"),
        ("2025-03-07T01:20:00+01:00", "23:00:00Z", EASTERN, "2025-03-06 18:20"),
    ],
)
def test_the_banks_day_and_the_markets_time(booked, created, zone, expected):
    [it] = read(camt(DAY, entry(booked, 1), created=created), bank_time_zone=zone)
    assert f"{it.day} {local(it.booked)[11:16]}" == expected


def test_a_statement_of_one_day_keeps_what_it_lists_under_that_date():
    statement = camt(DAY, entry(f"{DAY}T00:20:00Z", 1), balances=(0, 1))
    assert [str(it.day) for it in read(statement)] == [DAY, DAY]


def test_the_zone_holds_for_a_folder_and_for_an_upload(tmp_path):
    market = BankMarket(tmp_path, f'{OPERATOR}bank_time_zone = "{EASTERN}"')
    market.put("1.bai", bai2(DAY, line(600, "INV-1001", "R1", "A", time="1730"))).play(DAY)
    upload = {"files": ("2.bai", bai2(DAY, line(400, "INV-1002", "R2", "B", time="1745")))}
    with serving(market.store) as site:
        assert site.client("operator").post("/uploads", files=upload).is_success
    assert market.play(DAY).lines("receipts", "time") == [f"{DAY}T16:30:00-06:00", f"{DAY}T16:45:00-06:00"]


ALDERS, BIRCHS = detail("INV-1001", "A", 600), detail("INV-1002", "B", 400)
IN_EUROS = detail("INV-1002", "B", 370).replace("USD", "EUR")
COUNTER_VALUE = '<AmtDtls><CntrValAmt><Amt Ccy="USD">400</Amt></CntrValAmt></AmtDtls></TxDtls>'
SENT = '<AmtDtls><InstdAmt><Amt Ccy="USD">600</Amt></InstdAmt></AmtDtls>'
OF_THREE = "<Btch><NbOfTxs>3</NbOfTxs></Btch>"
BOTH = ["A 600.00", "B 400.00"]


@pytest.mark.parametrize(
    ("total", "details", "more", "received", "charges"),
    [
        (965, (ALDERS, BIRCHS), charge(35), BOTH, -35),
        (965, (ALDERS, BIRCHS), '<Chrgs><Amt Ccy="USD">35</Amt></Chrgs>', BOTH, -35),  # as version 2 has it
        (965, (detail("", "A", 600, more=charge(20)), detail("", "B", 400, more=charge(15))), charge(35), BOTH, -35),
        (585, (ALDERS,), charge(15), ["A 600.00"], -15),
        (585, (ALDERS,), charge(15, bearer="DEBT"), ["A 585.00"], 0),
        (585, (detail("", "A", 585, more=SENT + charge(15)),), "", ["A 600.00"], -15),
        (985, (detail("", "A", 585, more=SENT + charge(15)), BIRCHS), "", BOTH, -15),
        (585, (detail("", "A", 585, more=SENT + charge(15, bearer="DEBT")),), "", ["A 585.00"], 0),
        (965, (ALDERS, BIRCHS), charge(30), ["- 965.00"], 0),
        (1000, (ALDERS, IN_EUROS), "", BOTH, 0),
        (1000, (ALDERS, IN_EUROS.replace("</TxDtls>", COUNTER_VALUE)), "", BOTH, 0),
        (1000, (IN_EUROS, IN_EUROS), "", ["- 1000.00"], 0),
        (1500, (OF_THREE, ALDERS, BIRCHS), "", ["- 1500.00"], 0),
        (1500, (OF_THREE, ALDERS), "", ["- 1500.00"], 0),
    ],
)
def test_a_batch_is_split_where_its_parts_are_known(tmp_path, total, details, more, received, charges):
    statement = camt(DAY, entry(DAY, total, *details, reference="R1", more=more), balances=(0, total))
    market = BankMarket(tmp_path).put("day.xml", statement).play(DAY)
    assert market.received() == received
    assert market.lines("reconciliation", "charges unexplained") == [f"{charges}.00 0.00"]
