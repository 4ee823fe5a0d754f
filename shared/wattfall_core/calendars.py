"""Which days count: bank days and business days for payments, and the time-of-use blocks of CRRs."""

from calendar import FRIDAY, MONDAY, SATURDAY, SUNDAY, THURSDAY, isleap
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from functools import cache
from typing import Literal

from wattfall_core.times import CENTRAL, DAY, YEARS, Month, days, first_day, hours_in, last_day

_LAST_PUBLISHED_YEAR = 2100  # the holidays package stops here, and a large uplift runs for longer
_MOST_CLOSED_DAYS = 366 * (len(YEARS) + 1)  # holidays can be listed only in YEARS, so an open day comes sooner


def weekday_from(day: date, weekday: int) -> date:
    """The first such weekday on or after `day`."""
    return day + timedelta(days=(weekday - day.weekday()) % 7)


def memorial_day(year: int) -> date:
    return weekday_from(date(year, 5, 25), MONDAY)


def labor_day(year: int) -> date:
    return weekday_from(date(year, 9, 1), MONDAY)


def thanksgiving(year: int) -> date:
    return weekday_from(date(year, 11, 22), THURSDAY)


def _nearest_weekday(day: date) -> date:
    return day + DAY * {SATURDAY: -1, SUNDAY: 1}.get(day.weekday(), 0)


@cache
def usual_business_holidays(year: int) -> frozenset[date]:
    """The operator's holidays in a year for which the market gives no list."""
    christmas = {MONDAY: (25, 26), SATURDAY: (24, 27), SUNDAY: (23, 26)}.get(date(year, 12, 25).weekday(), (24, 25))
    holidays = {
        _nearest_weekday(date(year, 1, 1)),
        weekday_from(date(year, 1, 15), MONDAY),
        memorial_day(year),
        _nearest_weekday(date(year, 7, 4)),
        labor_day(year),
        thanksgiving(year),
        thanksgiving(year) + DAY,
        *(date(year, 12, day) for day in christmas),
        _nearest_weekday(date(year + 1, 1, 1)),
    }
    return frozenset(day for day in holidays if day.year == year)


@cache
def usual_bank_holidays(year: int) -> frozenset[date]:
    """The Federal Reserve's holidays."""
    import holidays

    if year <= _LAST_PUBLISHED_YEAR:
        return frozenset(holidays.financial_holidays("FED", years=year))
    twin = next(it for it in range(_LAST_PUBLISHED_YEAR, 0, -1) if _shape(it) == _shape(year))
    return frozenset(day.replace(year=year) for day in usual_bank_holidays(twin))


def _shape(year: int) -> tuple[int, bool]:
    return date(year, 1, 1).weekday(), isleap(year)


class _OpenDays:
    """Weekdays less holidays: those listed, or the usual ones in a year with none listed."""

    def __init__(self, listed: Iterable[date], usual: Callable[[int], frozenset[date]]) -> None:
        self._listed = frozenset(listed)
        self._years = {day.year for day in self._listed}
        self._usual = usual

    def __call__(self, day: date) -> bool:
        return day.weekday() <= FRIDAY and day not in (
            self._listed if day.year in self._years else self._usual(day.year)
        )


class Calendar:
    """Counts days for payment terms.

    A bank day is one on which the Federal Reserve is open, a business day one on which the operator is, and a joint day
    is both. Money moves only on joint days. A method named `..._from` gives the day itself if that qualifies.
    """

    def __init__(self, bank_holidays: Iterable[date] = (), business_holidays: Iterable[date] = ()) -> None:
        self.is_bank_day = _OpenDays(bank_holidays, usual_bank_holidays)
        self.is_business_day = _OpenDays(business_holidays, usual_business_holidays)

    def is_joint_day(self, day: date) -> bool:
        return self.is_bank_day(day) and self.is_business_day(day)

    def business_day_from(self, day: date) -> date:
        return _roll(day, self.is_business_day)

    def business_day_before(self, day: date) -> date:
        return _roll(day - DAY, self.is_business_day, -DAY)

    def joint_day_from(self, day: date) -> date:
        return _roll(day, self.is_joint_day)

    def next_joint_day(self, day: date) -> date:
        return self.joint_day_from(day + DAY)

    def business_days_after(self, day: date, count: int) -> date:
        return _count(day, count, self.is_business_day)

    def bank_days_after(self, day: date, count: int) -> date:
        """Count bank days, then roll forward to a joint day (Protocols 9.4.1)."""
        return self.joint_day_from(_count(day, count, self.is_bank_day))


def _roll(day: date, is_open: Callable[[date], bool], step: timedelta = DAY) -> date:
    """The first open day from `day` on."""
    for _ in range(_MOST_CLOSED_DAYS):
        if is_open(day):
            return day
        day += step
    raise ValueError(f"the calendar has no open day in the {_MOST_CLOSED_DAYS:,} days to {day}")


def _count(day: date, count: int, is_open: Callable[[date], bool]) -> date:
    for _ in range(count):
        day = _roll(day + DAY, is_open)
    return day


Block = Literal["PeakWD", "PeakWE", "Off-peak"]
BLOCKS: tuple[Block, ...] = ("PeakWD", "PeakWE", "Off-peak")
PEAK_HOURS_ENDING = range(7, 23)


@cache
def nerc_holidays(year: int) -> frozenset[date]:
    """The six holidays whose peak hours count as a weekend's. One on a Sunday is kept on the Monday."""
    fixed = (date(year, 1, 1), date(year, 7, 4), date(year, 12, 25))
    observed = (day + DAY if day.weekday() == SUNDAY else day for day in fixed)
    return frozenset((*observed, memorial_day(year), labor_day(year), thanksgiving(year)))


@cache  # credit counts the hours that remain of two months, every day
def peak_block(day: date) -> Block:
    """The block of a day's peak hours: PeakWD on a working day, and PeakWE on a weekend or a NERC holiday."""
    return "PeakWD" if day.weekday() <= FRIDAY and day not in nerc_holidays(day.year) else "PeakWE"


def block_of(hour_start: datetime) -> Block:
    clock = hour_start.astimezone(CENTRAL)
    return peak_block(clock.date()) if clock.hour + 1 in PEAK_HOURS_ENDING else "Off-peak"


def hours_between(first: date, last: date) -> dict[Block, int]:
    """Each block's hours from the start of `first` to the end of `last`."""
    hours = dict.fromkeys(BLOCKS, 0)
    for day in days(first, last):
        hours[peak_block(day)] += len(PEAK_HOURS_ENDING)
        hours["Off-peak"] += hours_in(day) - len(PEAK_HOURS_ENDING)
    return hours


@cache
def hours_of(month: Month) -> dict[Block, int]:
    """How many hours each block has in a month."""
    return hours_between(first_day(month), last_day(month))
