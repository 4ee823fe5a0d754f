"""Whether 1/7/2026 is in January or July. One answer holds for a whole table, and it is never guessed."""

import re
from collections.abc import Iterable

from wattfall_tables.findings import quoted
from wattfall_tables.notation import DateOrder

ORDERS = ("month_first", "day_first")
ERCOT_DATES = {"DeliveryDate", "StartDate", "EndDate", "TargetDate", "startDate"}  # month first in any market
_NUMERIC = re.compile(r"\s*([0-9]{1,2})([-/.])([0-9]{1,2})\2[0-9]{2}")


def date_order(cells: Iterable[str | None], setting: str | None, separator: str, decimal_mark: str) -> DateOrder:
    """`setting` is market.toml's `dates`, or blank. It is None for a table that no setting governs."""
    day_first = setting == "day_first"
    shown: dict[tuple[bool, bool], str] = {}  # a date that reads only one way, by whether day first and dotted
    for found in filter(None, map(_NUMERIC.match, filter(None, cells))):
        first, second = int(found[1]), int(found[3])
        if 1 <= min(first, second) <= 12 < max(first, second) <= 31:
            kind, text = (first > 12, found[2] == "."), found.string.strip()
            shown[kind] = min(shown.get(kind, text), text)
    against, agrees = shown.get((not day_first, False)), (day_first, False) in shown
    doubt = ""
    if against and not agrees:
        doubt = f"{quoted(against)} in this table has the {'month' if day_first else 'day'} first"
    elif setting == "" and not agrees and (separator, decimal_mark) == (";", ","):
        doubt = "a file with decimal commas often has the day first"
    dotted = (day_first or separator == ";" or (True, True) in shown) and (False, True) not in shown
    return DateOrder(day_first, dotted, doubt, settable=setting is not None and not agrees)
