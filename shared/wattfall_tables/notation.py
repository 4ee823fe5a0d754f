"""What a file's form says about how to read its numbers and dates."""

from collections.abc import Callable
from typing import Any, NamedTuple


class DateOrder(NamedTuple):
    day_first: bool = False  # of dates with slashes or dashes
    dotted: bool = False  # whether 07.01.2026 surely has the day first
    doubt: str = ""  # why a date that reads both ways is refused
    settable: bool = False  # whether market.toml's `dates` could mend a refusal


class Notation(NamedTuple):
    separator: str = ","
    decimal_mark: str = "."  # decides 1,234 and 1.234; blank where the file gives no clue
    workbook: bool = False
    dates: DateOrder = DateOrder()


# Reads a trimmed cell that is not blank. Its ValueError finishes a sentence that begins with the cell's text.
Parser = Callable[[str, Notation], Any]
