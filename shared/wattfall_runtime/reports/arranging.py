"""The columns of a report that a reader wants, and its rows in the reader's order."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from wattfall_core.declaration import Report
from wattfall_runtime.reports.listing import Row


def columns_named(report: Report, text: str) -> list[str]:
    """Raises ValueError for a name that is not the report's."""
    return [report.column(it) for it in _names(text)]


def order_named(report: Report, text: str) -> list[tuple[str, bool]]:
    """Each column, and whether it descends, as `-COLUMN` does. Raises ValueError likewise."""
    return [(report.column(it.removeprefix("-")), it.startswith("-")) for it in _names(text)]


def narrowed(report: Report, rows: Sequence[Row], columns: Sequence[str]) -> tuple[Report, list[Row]]:
    return report.only(columns), [{it: row[it] for it in columns} for row in rows]


def ordered(report: Report, rows: list[Row], order: Sequence[tuple[str, bool]]) -> list[Row]:
    """Blanks go last, either way."""
    for column, descends in reversed(order):
        filled = sorted((row for row in rows if row[column]), key=_key(report, column), reverse=descends)
        rows = filled + [row for row in rows if not row[column]]
    return rows


def _names(text: str) -> list[str]:
    return list(dict.fromkeys(text.replace(",", " ").split()))


def _key(report: Report, column: str) -> Callable[[Row], Decimal | str]:
    if column in report.marked("$#"):
        return lambda row: Decimal(row[column])
    return lambda row: row[column].casefold()
