"""Readings that are easy to get wrong, each with the right values."""

import json
from datetime import date
from decimal import Decimal

import pytest
from tests.intake.folder.test_validation import checked
from tests.tables.test_limits import parts, zipped

from folders import faults_of
from wattfall_tables.reading import read_rows

PRICES = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
SECURITY = "date,counter_party,form,amount\n"
LATER = [(f"{hour:02d}:00", "") for hour in range(3, 25)]


@pytest.mark.parametrize(
    "hours",
    [
        [("01:00", "N"), ("02:00", "N"), ("02:00", "Y"), *LATER],
        [("01:00", "false"), ("02:00", "false"), ("02:00", "true"), *LATER],
        [("01:00", ""), ("02:00", ""), ("02:00 DST", ""), *LATER],
        [(hour, "") for hour in range(1, 26)],
    ],
)
def test_the_clock_change_has_25_hours_with_the_unflagged_one_first(folder, hours):
    rows = [f"11/02/2025,{hour},HB,{n},{flag}\n" for n, (hour, flag) in enumerate(hours)]
    [day] = folder.read({"p.csv": PRICES + "".join(reversed(rows))})
    assert day.prices["HB"] == tuple(range(0, 25_000_000, 1_000_000))


def test_a_space_before_the_price(folder):
    assert folder.read({"p.csv": PRICES + "01/07/2026,01:00,HB, 18.42,N\n"})[0].prices["HB"][0] == 18_420_000


def test_us_dates_a_capital_suffix_and_a_header_alone(folder):
    inputs = folder.read({"s.CSV": SECURITY + "1/7/2026,K,cash,1\n01/07/2026,K,cash,1\n", "none.csv": SECURITY})
    assert [it.day for it in inputs] == [date(2026, 1, 7)] * 2


def test_amounts_as_people_and_workbooks_write_them(folder):
    rows = [SECURITY.strip().split(","), ["2026-01-07", "K", "cash", 1234.4999999999998]]
    files = {
        "a.csv": SECURITY + '2026-01-07,K,cash,"$1,234.50"\n2026-01-07,K,cash,"(1,234.50)"\n',
        "b.csv": SECURITY.replace(",", ";") + "2026-01-07;K;cash;1234,50\n",
        "c.xlsx": {"S": rows},
    }
    assert [it.amount for it in folder.read(files)] == [123450, -123450, 123450, 123450]


def test_a_workbook_float_with_all_its_stored_digits(folder):
    cells = ["hour_start", "amount", "2026-01-07T01:00"]
    rows = '<row r="2"><c r="A2" t="s"><v>2</v></c><c r="B2"><v>1234.4999999999998</v></c></row>'
    strings = {"xl/sharedStrings.xml": f"<sst>{''.join(f'<si><t>{it}</t></si>' for it in cells)}</sst>"}
    assert folder.read({"x.xlsx": zipped(parts(rows) | strings)})[0].amount == 123450


def test_a_fraction_of_a_cent_and_a_time_that_happens_twice(folder):
    text = "receipt_id,time,participant_id,amount\nA,2025-11-03T09:00,K,10.005\nB,2025-11-02T01:30,K,1\n"
    assert folder.faults({"r.csv": text}) == [("bad_value", "r.csv", 2, "amount"), ("bad_value", "r.csv", 3, "time")]


@pytest.mark.parametrize("number", [Decimal, float])
def test_a_json_amount_is_never_rounded(number):
    text = '{"receipt_id": "A", "time": "2026-01-07", "participant_id": "K", "amount": 12345678901234567.89}'
    [(_, *place)] = faults_of(read_rows, "receipts", [json.loads(text, parse_float=number)], "record")
    assert place == ["record", 1, "amount"]


def test_a_missing_hour_is_flagged_and_a_later_file_corrects(folder):
    def day(price):
        return PRICES + "".join(f"01/07/2026,{hour}:00,HB,{price},N\n" for hour in range(1, 25) if hour != 5)

    files = {"a.csv": day(1), "b.csv": day(2)}
    assert folder.read(files)[0].prices["HB"] == (*[2_000_000] * 4, None, *[2_000_000] * 19)
    [gap] = [it for it in checked(folder).warnings if it.code == "price_gap"]
    assert (gap.file, gap.row) == ("b.csv", 2) and all(it in gap.cause for it in ("2026-01-07", "05:00", "HB"))


@pytest.mark.parametrize("name", ["=SUM(A1)", "<script>"])
def test_a_name_stays_text(folder, name):
    assert folder.read({"p.csv": f"participant_id,name,role,counter_party\nA,{name},qse,A"})[0].name == name
