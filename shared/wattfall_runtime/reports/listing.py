"""A report's rows: read from status documents, filtered by conditions such as `date>=2025-03-01`, and sorted."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter
from typing import Any, NamedTuple

from wattfall_core.catalogue import REPORTS
from wattfall_core.declaration import Report
from wattfall_runtime.ports import StatusStore

_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    ">=": operator.ge,
    "<=": operator.le,
    ">": operator.gt,
    "<": operator.lt,
    "=": operator.eq,
}
_CONDITION = re.compile(rf"\s*(\w+)\s*({'|'.join(_COMPARISONS)})\s*(.*)", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(\d++\.?\d*|\.\d+)")
_PERIOD = re.compile(r"\d{4}-\d\d(-\d\d(T[\d:]+)?)?")


class Condition(NamedTuple):
    column: str
    holds: Callable[[str], bool]


def condition(report: Report, text: str) -> Condition:
    """Parse `COLUMN=VALUE` or a comparison. Raises ValueError if it is wrong. A blank cell meets only `COLUMN=`."""
    if not (match := _CONDITION.fullmatch(text)):
        raise ValueError("give COLUMN=VALUE, or in quotes 'COLUMN>=VALUE' or 'COLUMN<=VALUE'")
    name, sign, value = match.groups()
    column, compare = report.column(name), _COMPARISONS[sign]
    if not value and sign == "=":
        return Condition(column, lambda cell: not cell)
    if column in report.marked("$#"):
        if not _NUMBER.fullmatch(value):
            raise ValueError(f"{value!r} is not a number like -1234.50")
        number = Decimal(value)
        return Condition(column, lambda cell: bool(cell) and compare(Decimal(cell), number))
    if _is_period(value):
        return Condition(column, lambda cell: _compare_periods(compare, cell, value))
    if column in report.marked("@"):
        raise ValueError(f"{value!r} is not a date like 2026-01-31, or a month like 2026-01")
    if sign != "=":
        raise ValueError(f"{column} holds no numbers, so {sign} needs a date like 2026-01-31, or a month like 2026-01")
    return Condition(column, lambda cell: cell == value)


def _is_period(text: str) -> bool:
    try:
        return bool(_PERIOD.fullmatch(text) and date.fromisoformat(f"{text}-01"[:10]))
    except ValueError:
        return False


def _compare_periods(compare: Callable[[str, str], bool], cell: str, value: str) -> bool:
    """Compare at the coarser of the two, so that a month takes in its days, and a day its times."""
    if not _PERIOD.match(cell):
        return False
    length = min(len(cell), len(value))
    return compare(cell[:length], value[:length])


Row = dict[str, str]


async def rows_of(
    status: StatusStore, name: str, where: Mapping[str, str] | None = None, conditions: Sequence[Condition] = ()
) -> list[Row]:
    """A report's rows, or those that have the given values and meet the conditions.

    A column is blank in the documents of an older release that did not have it.
    """
    report, wanted = REPORTS[name], (where or {}).items()
    columns = report.columns
    rows = [
        {column: str(row.get(column, "")) for column in columns}
        for document in await status.listing(name)
        if all(str(document.get(column, value)) == value for column, value in wanted)
        and all(it.holds(str(document[it.column])) for it in conditions if it.column in document)
        for row in _unpacked(document)
        if all(str(row.get(column, "")) == value for column, value in wanted)
        and all(it.holds(str(row.get(it.column, ""))) for it in conditions)
    ]
    return sorted(rows, key=itemgetter(*report.order.split())) if report.order else rows


def _unpacked(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A document is one row, or holds several as `rows` or `columns` beside the values that they share."""
    if "rows" in document:
        return (document | row for row in document["rows"])
    if table := document.get("columns"):
        return (document | dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True))
    return iter([document])


def columns_named(report: Report, text: str) -> list[str]:
    """The columns in a list such as `a,b`. Raises ValueError for a name that is not the report's."""
    return [report.column(it) for it in _names(text)]


def order_named(report: Report, text: str) -> list[tuple[str, bool]]:
    """Each column in a list such as `a,-b`, and whether it descends. Raises ValueError for a wrong name."""
    return [(report.column(it.removeprefix("-")), it.startswith("-")) for it in _names(text)]


def narrowed(report: Report, rows: Sequence[Row], columns: Sequence[str]) -> tuple[Report, list[Row]]:
    return report.only(columns), [{it: row[it] for it in columns} for row in rows]


def ordered(report: Report, rows: list[Row], order: Sequence[tuple[str, bool]]) -> list[Row]:
    """The rows sorted by those columns. Blanks go last, either way."""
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
