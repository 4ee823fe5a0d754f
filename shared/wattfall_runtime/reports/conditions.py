"""Conditions on a report's rows, such as `status=call` or `date>=2025-03-01`."""

import operator
import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from wattfall_core.declaration import Report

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
    """Raises ValueError with what is wrong. A blank cell meets only `COLUMN=`."""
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
    """At the coarser of the two, so that a month takes in its days, and a day its times."""
    if not _PERIOD.match(cell):
        return False
    length = min(len(cell), len(value))
    return compare(cell[:length], value[:length])
