"""Days, months, instants and ERCOT's hours ending, as people and spreadsheets write them.

The spellings are listed here because dateutil guesses: it reads 13/01/2026 day first beside 07/01/2026 month first,
takes 1234.50 for a date, and fills in missing parts from today's. Each public function of a text and a Notation is a
Parser.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from wattfall_core.times import YEARS, Month, at, hours_in, last_day, month_of
from wattfall_tables.notation import DateOrder, Notation
from wattfall_tables.words import one_of

_RECEIPT_TIME = time(8)

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: n for n, name in enumerate(_NAMES.split(), 1) for size in (3, 9)} | {"sept": 9}
_Y, _M, _D, _NAME = r"(?P<y>\d{4}|\d\d)", r"(?P<m>\d\d?)", r"(?P<d>\d\d?)", r"(?P<m>[a-z]{3,9})\.?"


def _patterns(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.ASCII | re.IGNORECASE) for pattern in patterns]


_DAYS = _patterns(
    rf"(?P<y>\d{{4}})[-/.]{_M}[-/.]{_D}",
    r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
    rf"{_D}[- ]{_NAME}[- ]{_Y}",
    rf"(?:[a-z]+day, )?{_NAME} {_D},? (?P<y>\d{{4}})",
)
[_EITHER_WAY] = _patterns(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|(?<=/)\d\d)")
_BARE_MONTHS = _patterns(rf"(?P<y>\d{{4}})[-/]{_M}", rf"{_M}[-/](?P<y>\d{{4}})", rf"{_NAME}[- ]{_Y}")
[_CLOCK] = _patterns(
    r"(?P<day>.{6,30}?)(?:T|,? )(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<part>\d{1,6})0*)?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|C[SDP]?T|[-+]\d\d(?::?[0-5]\d)?)?"
)
_OFFSETS = {"Z": "+00", "UTC": "+00", "GMT": "+00", "CST": "-06", "CDT": "-05"}


def day(text: str, notation: Notation) -> date:
    """A date. A time is allowed only if it is midnight, as in a workbook's date cell."""
    written, clock = _day_and_clock(text, notation)
    if clock and clock.replace(tzinfo=None) != time.min:
        raise ValueError(f"has a time of day; write the date alone, like {written}")
    return written


def month(text: str, notation: Notation) -> Month:
    """A month, written as one or as its first day."""
    if first := _matched(_BARE_MONTHS, text):
        return month_of(first)
    with suppress(ValueError):
        return month_starting(text, notation)
    raise ValueError(f"is not a month from {YEARS[0]} to {YEARS[-1]}; write it like 2026-01")


def month_starting(text: str, notation: Notation) -> Month:
    """The month whose first day this is."""
    if (written := day(text, notation)).day != 1:
        raise ValueError(f"is not the first day of a month, like {written.replace(day=1):%m/%d/%Y}")
    return month_of(written)


def month_ending(text: str, notation: Notation) -> Month:
    """The month whose last day this is."""
    written = day(text, notation)
    if written != (last := last_day(month_of(written))):
        raise ValueError(f"is not the last day of a month, like {last:%m/%d/%Y}")
    return month_of(written)


def receipt_time(text: str, notation: Notation) -> datetime:
    """An instant. A date alone means 08:00 Central on that day."""
    written, clock = _day_and_clock(text, notation)
    if clock is None or (notation.workbook and clock == time.min):  # a workbook's date cell reads as midnight
        return at(written, _RECEIPT_TIME)
    return _instant(written, clock)


def minute_start(text: str, notation: Notation) -> datetime:
    """An instant on a whole minute. A date alone means midnight."""
    written, clock = _day_and_clock(text, notation)
    instant = _instant(written, clock or time.min)
    if instant.second or instant.microsecond:
        raise ValueError("has seconds; a period starts on a whole minute")
    return instant


def hour_start(text: str, notation: Notation) -> datetime:
    """An instant on the hour."""
    if (instant := minute_start(text, notation)).minute:
        raise ValueError("is not on the hour; give the hour's start, like 2026-01-31T14:00")
    return instant


def _instant(written: date, clock: time) -> datetime:
    """A date and time in UTC. With no offset it is Central, and is refused in the repeated or the skipped hour."""
    if clock.tzinfo:
        return datetime.combine(written, clock).astimezone(UTC)
    first, second = at(written, clock), at(written, clock.replace(fold=1))
    if first < second:
        raise ValueError("happens twice as the clocks go back; add -05:00 for the first or -06:00 for the second")
    if first > second:
        raise ValueError("never happens, as the clocks go forward from 02:00 to 03:00; correct it or add an offset")
    return first


def _day_and_clock(text: str, notation: Notation) -> tuple[date, time | None]:
    text = " ".join(text.split())
    timed = _CLOCK.fullmatch(text)
    bare = timed["day"] if timed else text
    numeric = _EITHER_WAY.fullmatch(bare)
    if written := _ordered(numeric, notation.dates) if numeric else _matched(_DAYS, bare):
        return written, _clock(timed) if timed else None
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        raise ValueError("looks like a spreadsheet's day number; format the cell as a date, or write 2026-01-31")
    raise ValueError("is not a date that can be read for sure; write it like 2026-01-31 or 2026-01-31T14:30")


def _matched(patterns: list[re.Pattern[str]], text: str) -> date | None:
    found = next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)
    if not found:
        return None
    number = int(found["m"]) if found["m"].isdigit() else _MONTHS.get(found["m"].lower(), 0)
    return _date(found["y"], number, int(found.groupdict().get("d", 1)))


def _ordered(found: re.Match[str], order: DateOrder) -> date:
    """The date of an all-numeric text, in the table's order. Raises ValueError if it does not fit, or is ambiguous."""
    first, second, dotted = int(found[1]), int(found[3]), found[2] == "."
    day_first = order.day_first or dotted
    number, day_number = (second, first) if day_first else (first, second)
    written = _date(found[4], *sorted((first, second)) if number > 12 else (number, day_number))
    if number > 12:
        has, read, other = ("month", "day", "month_first") if day_first else ("day", "month", "day_first")
        fix = f', or set dates = "{other}" in market.toml' if order.settable and not dotted else ""
        raise ValueError(f"has the {has} first, but such dates are read {read} first here; write {written}{fix}")
    ambiguity = ("" if order.dotted else "nothing shows which comes first") if dotted else order.ambiguity
    if ambiguity and number != day_number <= 12:
        fix = ', or set dates = "day_first" or "month_first" in market.toml' if order.settable and not dotted else ""
        raise ValueError(
            f"could be {written} or {_date(found[4], day_number, number)}, as {ambiguity}; write the one meant{fix}"
        )
    return written


def _date(year_text: str, number: int, day_number: int) -> date:
    year = int(year_text) + (2000 if len(year_text) == 2 else 0)
    if year not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")
    try:
        return date(year, number, day_number)
    except ValueError:
        raise ValueError("is not in the calendar; write it like 2026-01-31") from None


def _clock(timed: re.Match[str]) -> time:
    hour, microsecond = int(timed["h"]), int((timed["part"] or "").ljust(6, "0"))
    if timed["half"] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if timed["half"].upper() == "PM" else 0)
    elif timed["half"]:
        raise ValueError("mixes the 24-hour clock with AM or PM; use one of them")
    try:
        return time(hour, int(timed["m"]), int(timed["s"] or 0), microsecond, _zone((timed["zone"] or "").upper()))
    except ValueError:
        raise ValueError("has no such time of day or offset; write it like 14:30 or 14:30:00-06:00") from None


def _zone(name: str) -> tzinfo | None:
    offset = _OFFSETS.get(name, name).replace(":", "")
    if not offset.startswith(("+", "-")):
        return None
    return timezone(timedelta(hours=int(offset[:3]), minutes=int(offset[0] + (offset[3:] or "0"))))


# A workbook gives a time cell as a moment of its day zero, and 24:00 as the start of the day after.
_ENDING = re.compile(r"(?:HE ?|1899-12-3[01] )?([0-9]{1,2})(?:\.0+|:00(?::00)?)?( ?DST)?", re.IGNORECASE)
_END_OF_DAY_ZERO = "1900-01-01 00:00:00"


class Ending(NamedTuple):
    """An hour ending, and whether it is flagged as the repeated one of the day when the clocks go back."""

    hour: int
    repeated: bool


def hour_ending(text: str, notation: Notation) -> Ending:
    found = _ENDING.fullmatch("24" if text == _END_OF_DAY_ZERO else text)
    if not found or not 1 <= int(found[1]) <= 25:
        raise ValueError("is not an hour ending; write 01:00 to 24:00")
    return Ending(int(found[1]), bool(found[2]))


dst_flag = one_of(
    {"N": False, "Y": True, "false": False, "true": True, "no": False, "yes": True, "0": False, "1": True}
)


def are_counted(day: date, hours: Collection[int]) -> bool:
    """Whether a day's hours are numbered 1 to 23 or 1 to 25, and not named after the clock."""
    return max(hours) == hours_in(day) and (hours_in(day) != 23 or 3 in hours)


def elapsed(day: date, hour: int, repeated: bool, counted: bool) -> int:
    """The hours from midnight to the start of an hour ending. `counted` is what `are_counted` says of its day."""
    length = hours_in(day)
    if repeated and (length != 25 or hour != (3 if counted else 2)):
        raise ValueError(f"hour ending {hour} of {day} is flagged as repeated, but is not; clear the flag")
    if hour == 25 and length != 25:
        raise ValueError(f"{day} has no hour ending 25; only the day when the clocks go back has one")
    if counted or length == 24:
        return hour - 1
    if length == 25:
        return hour if hour > 2 or repeated else hour - 1
    if hour == 3:
        raise ValueError(f"{day} has no hour ending 03:00, as the clocks go forward; remove the row")
    return hour - 2 if hour > 3 else hour - 1
