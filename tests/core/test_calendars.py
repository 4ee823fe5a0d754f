from collections import Counter
from datetime import date, datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import PUBLIC_DATA
from wattfall_core.calendars import Calendar, block_of, hours_between, hours_of
from wattfall_core.times import DAY, HOUR, add_months, at, days, first_day, last_day, month_of, months_later

seeded = settings(derandomize=True, deadline=None, database=None)
published = pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="ERCOT's public files are not beside the repository")
any_day = st.dates(date(2010, 1, 1), date(2130, 12, 31))
calendar, on = Calendar(), date.fromisoformat


def closed_weekdays(year, is_open):
    return " ".join(
        f"{it:%m-%d}" for it in days(date(year, 1, 1), date(year, 12, 31)) if it.weekday() < 5 and not is_open(it)
    )


@pytest.mark.parametrize(
    ("start", "count", "due"),
    [("2021-11-23", 3, "2021-11-29"), ("2010-12-27", 5, "2011-01-03"), ("2025-11-25", 2, "2025-12-01")],
)
def test_bank_days_are_counted_and_then_rolled(start, count, due):
    assert calendar.bank_days_after(on(start), count) == on(due)


def test_the_federal_reserve_does_not_move_a_saturday_holiday():
    asked = ["2020-07-03", "2021-12-24", "2026-07-03", "2022-12-26"]
    assert [calendar.is_bank_day(on(day)) for day in asked] == [True, True, True, False]


@pytest.mark.parametrize(
    ("year", "holidays"),
    [
        (2021, "01-01 01-18 05-31 07-05 09-06 11-25 11-26 12-24 12-27 12-31"),  # Christmas on a Saturday
        (2022, "01-17 05-30 07-04 09-05 11-24 11-25 12-23 12-26"),  # on a Sunday
        (2023, "01-02 01-16 05-29 07-04 09-04 11-23 11-24 12-25 12-26"),  # on a Monday
        (2026, "01-01 01-19 05-25 07-03 09-07 11-26 11-27 12-24 12-25"),
    ],
)
def test_business_holidays(year, holidays):
    assert closed_weekdays(year, calendar.is_business_day) == holidays


@pytest.mark.parametrize("year", [2025, 2121])  # they have the same weekdays, and a large uplift runs that long
def test_bank_holidays(year):
    holidays = "01-01 01-20 02-17 05-26 06-19 07-04 09-01 10-13 11-11 11-27 12-25"
    assert closed_weekdays(year, calendar.is_bank_day) == holidays


def test_a_markets_list_replaces_the_holidays_of_its_own_year_only():
    own = Calendar(business_holidays=[on("2025-03-05")])
    assert closed_weekdays(2025, own.is_business_day) == "03-05"
    assert not own.is_business_day(on("2026-01-01"))


@seeded
@given(any_day, st.integers(1, 20))
def test_counting_agrees_with_listing_the_days(start, count):
    coming = list(days(start + DAY, start + 60 * DAY))
    bank, business = (
        [day for day in coming if is_open(day)] for is_open in (calendar.is_bank_day, calendar.is_business_day)
    )
    joint = sorted({*bank} & {*business})
    assert all(day.weekday() < 5 for day in bank + business)
    assert calendar.business_days_after(start, count) == business[count - 1]
    assert calendar.bank_days_after(start, count) == next(day for day in joint if day >= bank[count - 1])
    assert calendar.next_joint_day(start) == joint[0]


@pytest.mark.parametrize(
    ("start", "block"),
    [
        ("2025-03-03T05:00-06:00", "Off-peak"),
        ("2025-03-03T06:00-06:00", "PeakWD"),
        ("2025-03-03T21:00-06:00", "PeakWD"),
        ("2025-03-03T22:00-06:00", "Off-peak"),
        ("2025-03-09T06:00-05:00", "PeakWE"),  # by the clock, though only five hours have passed
        ("2025-11-02T05:00-06:00", "Off-peak"),
        ("2022-12-26T12:00-06:00", "PeakWE"),  # a Sunday holiday moves
        ("2021-12-24T12:00-06:00", "PeakWD"),  # a Saturday one does not
        ("2025-11-28T12:00-06:00", "PeakWD"),
    ],
)
def test_the_block_of_an_hour(start, block):
    assert block_of(datetime.fromisoformat(start)) == block


def test_the_clock_changes_move_an_off_peak_hour():
    assert hours_of("2025-03") == {"PeakWD": 21 * 16, "PeakWE": 10 * 16, "Off-peak": 31 * 8 - 1}
    assert hours_of("2025-11") == {"PeakWD": 19 * 16, "PeakWE": 11 * 16, "Off-peak": 30 * 8 + 1}


@seeded
@given(any_day, st.integers(0, 40))
def test_block_hours_agree_with_counting_each_hour(first, length):
    last = first + length * DAY
    counted = Counter(block_of(at(first) + n * HOUR) for n in range((at(last + DAY) - at(first)) // HOUR))
    assert Counter(hours_between(first, last)) == counted


@seeded
@given(any_day, st.integers(-40, 40))
def test_months(day, count):
    month, later = month_of(day), months_later(day, count)
    assert first_day(month) <= day <= last_day(month) == first_day(add_months(month, 1)) - DAY
    assert (later.year - day.year) * 12 + later.month - day.month == count
    assert later.day == day.day or (later.day < day.day and (later + DAY).day == 1)


def sheet(name):
    return list(openpyxl.load_workbook(PUBLIC_DATA / "calendars" / name, data_only=True).worksheets[0].values)


@published
def test_ercots_auction_calendar():
    rows = [
        row for row in sheet("CRRActivityCalendar_2026-2028_UPD_02-13-2026_UPD.xlsx") if row[1] in ("Monthly", "Annual")
    ]
    assert len(rows) == 77
    for results, invoiced, assigned in ([cell.date() for cell in row[7:10]] for row in rows):
        assert calendar.business_days_after(results, 1) == invoiced
        assert calendar.next_joint_day(calendar.bank_days_after(invoiced, 3)) == assigned


@published
def test_ercots_block_hours():
    """Its rows for 2023 and 2024 have errors."""
    rows = [row for row in sheet("CRR-Time-of-Use-Hours_2024-2028.xlsx")[2:] if int(row[0]) >= 2025]
    assert len(rows) == 48
    for year, month, off_peak, weekday, weekend, *_ in rows:
        hours = hours_of(month_of(datetime.strptime(f"{year} {month}", "%Y %B")))
        assert hours == {"PeakWD": weekday, "PeakWE": weekend, "Off-peak": off_peak}
