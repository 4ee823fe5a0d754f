"""How one table writes its numbers and dates. One answer holds for the whole table, and it is never guessed."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from wattfall_tables.findings import quoted


class DateOrder(NamedTuple):
    """How a table's all-numeric dates, such as 1/7/2026, are read."""

    day_first: bool = False  # of dates with slashes or dashes
    dotted: bool = False  # whether 07.01.2026 surely has the day first
    ambiguity: str = ""  # why a date that reads both ways is refused
    settable: bool = False  # whether market.toml's `dates` could mend a refusal


class Notation(NamedTuple):
    """What a cell's parser needs to know of the table around it."""

    separator: str = ","
    decimal_mark: str = "."  # decides 1,234 and 1.234; blank where the file gives no clue
    workbook: bool = False
    dates: DateOrder = DateOrder()


# Reads a trimmed cell that is not blank. Its ValueError finishes a sentence that begins with the cell's text.
Parser = Callable[[str, Notation], Any]


ORDERS = ("month_first", "day_first")
ERCOT_DATES = {"DeliveryDate", "StartDate", "EndDate", "TargetDate", "startDate"}  # month first in any market
_NUMERIC = re.compile(r"\s*([0-9]{1,2})([-/.])([0-9]{1,2})\2[0-9]{2}")


def date_order(cells: Iterable[str | None], setting: str | None, separator: str, decimal_mark: str) -> DateOrder:
    """Whether 1/7/2026 is in January or July in a table with these cells, or why that cannot be told.

    The market's setting decides, and cells that contradict it make dates that read both ways a fault.

    `setting` is market.toml's `dates`, or blank. It is None for a table that no setting governs.
    """
    day_first = setting == "day_first"
    shown: dict[tuple[bool, bool], str] = {}  # a date that reads only one way, by whether day first and dotted
    for found in filter(None, map(_NUMERIC.match, filter(None, cells))):
        first, second = int(found[1]), int(found[3])
        if 1 <= min(first, second) <= 12 < max(first, second) <= 31:
            kind, text = (first > 12, found[2] == "."), found.string.strip()
            shown[kind] = min(shown.get(kind, text), text)
    against, agrees = shown.get((not day_first, False)), (day_first, False) in shown
    ambiguity = ""
    if against and not agrees:
        ambiguity = f"{quoted(against)} in this table has the {'month' if day_first else 'day'} first"
    elif setting == "" and not agrees and (separator, decimal_mark) == (";", ","):
        ambiguity = "a file with decimal commas often has the day first"
    dotted = (day_first or separator == ";" or (True, True) in shown) and (False, True) not in shown
    return DateOrder(day_first, dotted, ambiguity, settable=setting is not None and not agrees)
