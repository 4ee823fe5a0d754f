"""What each column of a report holds, as its declaration says."""

import re
from collections.abc import Iterable
from typing import Literal

from wattfall_core.declaration import Report
from wattfall_runtime.reports.listing import Row

ColumnType = Literal["text", "amount", "number", "date", "time"]

_MARKS: dict[str, ColumnType] = {"$": "amount", "#": "number", "@": "date"}
# The columns that hold an instant, unless their report marks them otherwise.
_TIMES = {
    *("time", "raised", "cleared", "sent", "due", "closed", "approved", "effective", "hour_start", "market_time"),
    *("filed", "bids_close", "noticed", "cure_by", "defaulted", "decided"),
}
# The numbers that are whole.
COUNTS = {
    *("allowance", "awards", "bids", "count", "days", "evergreen", "hours", "instructions", "invoices", "level"),
    *("number", "revision", "scenarios", "step", "transaction", "turn", "version"),
}


def types_of(report: Report) -> dict[str, ColumnType]:
    marked = zip(report.columns, report.spec.split(), strict=True)
    return {name: _MARKS.get(it[-1], "time" if name in _TIMES else "text") for name, it in marked}


def typed_rows(report: Report, rows: Iterable[Row]) -> list[dict[str, str | int | float | None]]:
    """Rows for JSON, in which a number is a number, and a blank cell is None unless it is text. Amounts stay text."""
    others = {name: kind for name, kind in types_of(report).items() if kind != "text"}
    return [{**row, **{name: _typed(row[name], kind) for name, kind in others.items()}} for row in rows]


def _typed(cell: str, kind: ColumnType) -> str | int | float | None:
    if cell and kind == "number":
        return float(cell) if "." in cell else int(cell)
    return cell or None


def description_of(report: Report, column: str) -> str:
    """An amount's unit, and what the report's notes say of the column."""
    unit = ["Dollars."] if column in report.marked("$") else []
    return " ".join([*unit, *sentences_on(column, report.notes)])


def sentences_on(column: str, notes: str) -> list[str]:
    """The sentences of a declaration's notes that name a column."""
    return [it for it in re.split(r"(?<=\.) ", f"{notes}.") if f"`{column}`" in it]
