"""What each column of a report holds, as its declaration says."""

import re
from typing import Literal

from wattfall_core.declaration import Report

ColumnType = Literal["text", "amount", "number", "date", "time"]

_MARKS: dict[str, ColumnType] = {"$": "amount", "#": "number", "@": "date"}
# The columns that hold an instant, unless their report marks them otherwise.
_TIMES = {"time", "raised", "cleared", "sent", "due", "closed", "approved", "effective", "hour_start", "market_time"}
_FORMS = {
    "amount": "Dollars, as a string with two decimals.",
    "number": "A decimal number.",
    "date": "An ISO date.",
    "time": "An ISO time, with the market's offset.",
}


def types_of(report: Report) -> dict[str, ColumnType]:
    marked = zip(report.columns, report.spec.split(), strict=True)
    return {name: _MARKS.get(it[-1], "time" if name in _TIMES else "text") for name, it in marked}


def description_of(report: Report, column: str) -> str:
    """How a column's cells are written, and the sentences of the report's notes that name it."""
    sentences = re.split(r"(?<=\.) ", f"{report.notes}.")
    form = _FORMS.get(types_of(report)[column], "")
    return " ".join([form, *(it for it in sentences if f"`{column}`" in it)]).strip()
