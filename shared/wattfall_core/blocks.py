"""Time-of-use blocks, and the NERC calendar behind them."""

from calendar import FRIDAY, SUNDAY
from datetime import date, datetime
from functools import cache
from typing import Literal

from wattfall_core.calendars import labor_day, memorial_day, thanksgiving
from wattfall_core.times import CENTRAL, DAY, Month, days, first_day, hours_in, last_day

Block = Literal["PeakWD", "PeakWE", "Off-peak"]
BLOCKS: tuple[Block, ...] = ("PeakWD", "PeakWE", "Off-peak")
PEAK_HOURS_ENDING = range(7, 23)


@cache
def nerc_holidays(year: int) -> frozenset[date]:
    fixed = (date(year, 1, 1), date(year, 7, 4), date(year, 12, 25))
    observed = (day + DAY if day.weekday() == SUNDAY else day for day in fixed)
    return frozenset((*observed, memorial_day(year), labor_day(year), thanksgiving(year)))


def peak_block(day: date) -> Block:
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
    return hours_between(first_day(month), last_day(month))
