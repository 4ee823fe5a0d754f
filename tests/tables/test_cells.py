from datetime import UTC, date, datetime

import pytest


def security(*amounts, day="2026-01-07", separator=","):
    rows = [("date", "counter_party", "form", "amount"), *((f'"{day}"', "K", "cash", f'"{it}"') for it in amounts)]
    return {"s.csv": "\n".join(map(separator.join, rows))}


def receipt(time):
    return {"r.csv": f'receipt_id,time,participant_id,amount\nW,"{time}",K,1\n'}


@pytest.mark.parametrize(
    ("text", "cents"),
    [
        ("$1,234.50", 123450),
        ("(1,234.50)", -123450),
        ("($1,234.50)", -123450),
        ("-$1,234.5", -123450),
        ("$-5", -500),
        ("−5", -500),
        ("5.00-", -500),
        ("+.5", 50),
        ("1,234", 123400),
        ("1\u00a0234.50 USD", 123450),
        ("1.2345E+3", 123450),
        ("10.0100", 1001),
        (" $ -  ", 0),
        ("999999999999999.99", 99999999999999999),
    ],
)
def test_amounts(folder, text, cents):
    assert folder.read(security(text))[0].amount == cents


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("10.005", "fraction of a cent"),
        ("1234.4999999999998", "fraction of a cent"),
        ("1e-999", "fraction of a cent"),
        ("1000000000000000", "too large"),
        ("1e999", "too large"),
        ("12,34", "comma"),
        ("#REF!", "spreadsheet's error"),
        *((it, "not a number") for it in ("NaN", "inf", "1_000", "(-5)", "--5", "5%", "€5", "1 2", "$", "-", "1$2")),
    ],
)
def test_a_refused_amount_is_quoted_with_its_cause(folder, text, cause):
    message = folder.refusal(security(text), "bad_value", "s.csv", 2, "amount")
    assert repr(text) in message and cause in message


def test_a_semicolon_file_may_have_decimal_commas(folder):
    inputs = folder.read(security("1234,50", "1.234,50", "1.234", separator=";", day="07.01.2026"))
    assert [it.amount for it in inputs] == [123450, 123450, 123400]
    assert inputs[0].day == date(2026, 1, 7)


def test_a_semicolon_file_may_have_decimal_points(folder):
    assert [it.amount for it in folder.read(security("1234.50", "1,234", separator=";"))] == [123450, 123400]


@pytest.mark.parametrize("others", [(), ("1,5", "1.5")])
def test_a_number_that_reads_two_ways_is_refused(folder, others):
    message = folder.refusal(security("1.230", *others, separator=";"), "bad_value", "s.csv", 2, "amount")
    assert "1230 or 1.2300" in message


@pytest.mark.parametrize(
    ("separator", "doubted", "others"),
    [
        *((it, "1,250", ("12,50",)) for it in "\t|;"),
        ("\t", "1,250", ("12,50", "7,5")),
        ("\t", "1.250", ("12,50",)),
        (";", "1.250", ("12.50",)),
    ],
)
def test_another_amounts_mark_does_not_make_thousands_a_fraction(folder, separator, doubted, others):
    message = folder.refusal(security(doubted, *others, separator=separator), "bad_value", "s.csv", 2, "amount")
    assert f"1250 or {doubted}0" in message


def test_one_decimal_comma_between_tabs_decides_nothing_but_two_do(folder):
    head = "interval_start\tparticipant_id\tzone\tmwh\n"
    rows = [f"2026-01-07T0{hour}:00\tK\tZ\t{it}\n" for hour, it in enumerate(("1,250", "12,5", "7,25"))]
    assert folder.fault({"l.tsv": head + "".join(rows[:2])}) == ("bad_value", "l.tsv", 2, "mwh")
    assert folder.read({"l.tsv": head + "".join(rows)})[0].energy[0] == 1_250_000


@pytest.mark.parametrize(
    "text", ["2026-01-07", "1/7/2026", "01/07/2026", "1/7/26", "20260107", "7-Jan-26", "Jan 7, 2026", "1/7/2026 0:00"]
)
def test_dates(folder, text):
    assert folder.read(security(1, day=text))[0].day == date(2026, 1, 7)


@pytest.mark.parametrize(
    "text", ["13/01/2026", "2026-02-30", "07.01.2026", "1999-12-31", "2100-01-01", "46029", "2026-01-07 09:00", ""]
)
def test_refused_dates(folder, text):
    assert folder.fault(security(1, day=text)) == ("bad_value" if text else "missing_value", "s.csv", 2, "date")


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2025-12-01T17:00:01", (2025, 12, 1, 23, 0, 1)),
        ("2025-12-01T17:00:00.5", (2025, 12, 1, 23, 0, 0, 500000)),
        ("7/1/2025 12:05 AM", (2025, 7, 1, 5, 5)),
        ("7/1/2025 5:00:00 PM", (2025, 7, 1, 22)),
        ("2025-12-01", (2025, 12, 1, 14)),
        ("2025-12-01T00:00", (2025, 12, 1, 6)),
        ("2025-12-01T10:00Z", (2025, 12, 1, 10)),
        ("2025-12-01T10:00-0330", (2025, 12, 1, 13, 30)),
        ("2025-11-02T01:30-05:00", (2025, 11, 2, 6, 30)),
        ("2025-11-02 01:30 CST", (2025, 11, 2, 7, 30)),
    ],
)
def test_times(folder, text, utc):
    assert folder.read(receipt(text))[0].received == datetime(*utc, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2025-11-02T01:30:00", "happens twice"),
        ("2025-03-09T02:30:00", "never happens"),
        ("2025-03-10T25:00", "no such time"),
        ("2025-03-10T10:00+99:00", "no such time"),
        ("2025-03-10 13:00 AM", "AM or PM"),
    ],
)
def test_a_refused_time_is_quoted_with_its_cause(folder, text, cause):
    message = folder.refusal(receipt(text), "bad_value", "r.csv", 2, "time")
    assert repr(text) in message and cause in message


@pytest.mark.parametrize("text", ["2025-07", "7/2025", "Jul-25", "July 2025", "2025-07-01"])
def test_months(folder, text):
    [activity] = folder.read({"a.csv": f"month,participant_id,determinant,mwh\n{text},K,urtmg,1.5\n"})
    assert (activity.month, activity.determinant, activity.energy) == ("2025-07", "URTMG", 1_500_000)
