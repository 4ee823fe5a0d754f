"""Months, days and hours in the market's time zone. Instants are kept in UTC, so the repeated hour sorts right."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

CENTRAL = ZoneInfo("America/Chicago")
DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
YEARS = range(2000, 2100)  # of any date that is taken in
LAST_DAY = date(2999, 12, 31)  # of anything that is planned: the calendar itself ends in 9999
LONGEST_STEP = 400 * DAY  # the clock never goes back, so a step that looks like a mistyped year is doubted
_MOST_KEPT = 4096  # the timetable and the forecast ask for the same months again and again

Month = str  # "2025-07", which sorts by time


def at(day: date, clock: time = time.min) -> datetime:
    """The instant when the market's clocks show `clock` on `day`."""
    return datetime.combine(day, clock, CENTRAL).astimezone(UTC)


def end_of(day: date) -> datetime:
    return at(day, time.max)


@lru_cache(maxsize=16)  # each service asks it of the same instant
def day_of(instant: datetime) -> date:
    return instant.astimezone(CENTRAL).date()


def iso_day(text: str) -> date:
    """Read a date like 2026-01-31, within YEARS. Its ValueError is a message for the user."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a date like 2026-01-31") from None
    if day.year not in YEARS:
        raise ValueError(f"{text} is not in the years {YEARS[0]} to {YEARS[-1]}")
    return day


def local(instant: datetime) -> str:
    """An instant as reports show it: Central time, with its offset."""
    return instant.astimezone(CENTRAL).isoformat(timespec="seconds")


@cache
def hours_in(day: date) -> int:
    """24, or 23 or 25 when the clock changes."""
    return (at(day + DAY) - at(day)) // HOUR


def days(first: date, last: date) -> Iterator[date]:
    """Each day from `first` to `last`, both included."""
    return (first + timedelta(days=n) for n in range((last - first).days + 1))


@lru_cache(_MOST_KEPT)
def month_of(day: date) -> Month:
    return f"{day.year:04d}-{day.month:02d}"


@lru_cache(_MOST_KEPT)
def add_months(month: Month, count: int) -> Month:
    year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + count, 12)
    return f"{year:04d}-{index + 1:02d}"


@lru_cache(_MOST_KEPT)
def first_day(month: Month) -> date:
    return date(int(month[:4]), int(month[5:]), 1)


@lru_cache(_MOST_KEPT)
def last_day(month: Month) -> date:
    return first_day(add_months(month, 1)) - DAY


@cache
def months(first: Month, last: Month) -> tuple[Month, ...]:
    """Each month from `first` to `last`, both included."""
    count = (int(last[:4]) - int(first[:4])) * 12 + int(last[5:]) - int(first[5:])
    return tuple(add_months(first, n) for n in range(count + 1))


def months_later(day: date, count: int) -> date:
    """The same day of the month `count` months on, or that month's last day if it is shorter."""
    last = last_day(add_months(month_of(day), count))
    return last.replace(day=min(day.day, last.day))
