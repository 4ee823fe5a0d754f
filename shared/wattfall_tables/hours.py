"""ERCOT's names for the hours of a day, the two days when the clock changes included."""

import re
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from wattfall_core.times import hours_in
from wattfall_tables.notation import Notation

# A workbook gives a time cell as a moment of its day zero, and 24:00 as the start of the day after.
_ENDING = re.compile(r"(?:HE ?|1899-12-3[01] )?([0-9]{1,2})(?:\.0+|:00(?::00)?)?( ?DST)?", re.IGNORECASE)
_END_OF_DAY_ZERO = "1900-01-01 00:00:00"


class Ending(NamedTuple):
    hour: int
    repeated: bool


def hour_ending(text: str, notation: Notation) -> Ending:
    found = _ENDING.fullmatch("24" if text == _END_OF_DAY_ZERO else text)
    if not found or not 1 <= int(found[1]) <= 25:
        raise ValueError("is not an hour ending; write 01:00 to 24:00")
    return Ending(int(found[1]), bool(found[2]))


def are_counted(day: date, hours: Collection[int]) -> bool:
    """Whether a day's hours are numbered 1 to 23 or 1 to 25, and not named after the clock."""
    return max(hours) == hours_in(day) and (hours_in(day) != 23 or 3 in hours)


def elapsed(day: date, hour: int, repeated: bool, counted: bool) -> int:
    """The hours from midnight to the start of this one."""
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
