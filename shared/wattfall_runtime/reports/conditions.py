"""Conditions on a report's rows, such as `date>=2025-03-01`, `state!=open` or `kind in dam,rtm`."""

import csv
import operator
import re
from collections.abc import Callable, Collection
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
_CONDITION = re.compile(rf"\s*+(\w++)\s*+(!=|{'|'.join(_COMPARISONS)}|(?:not\s++)?in\s)\s*(.*)", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(\d++\.?\d*|\.\d+)")
_PERIOD = re.compile(r"\d{4}-\d\d(-\d\d(T[\d:]+)?)?", re.ASCII)


class Condition(NamedTuple):
    """A test of one cell. Two that have the same `text` are the same test."""

    column: str
    holds: Callable[[str], bool]
    text: str
    equals: str | None = None  # the only cell that meets it, if there is just one
    compares: tuple[str, str] | None = None  # the sign and the value, if it compares numbers or dates


def condition(report: Report, text: str, carried: Collection[str] = ()) -> Condition:
    """Parse a condition, or raise ValueError. `carried` names further fields of the documents, which hold plain text.

    A blank cell meets `COLUMN=` and no other comparison. `!=` and `not in` keep the rows that `=` and `in` leave out.
    """
    if not (match := _CONDITION.fullmatch(text)):
        raise ValueError(
            "give COLUMN=VALUE, or in quotes 'COLUMN!=VALUE', 'COLUMN>=VALUE', 'COLUMN<=VALUE' or 'COLUMN in A,B'"
        )
    name, sign, value = match[1], " ".join(match[2].split()), match[3]
    column = name if name in carried else report.column(name)

    def compared(sign: str, value: str) -> Condition:
        is_text = sign == "=" and column not in report.columns
        return equal_to(column, value) if is_text else _comparison(report, column, sign, value)

    if sign in _COMPARISONS:
        return compared(sign, value)
    choices = [compared("=", it) for it in ([value] if sign == "!=" else _values(value))]
    texts, values = {it.equals for it in choices}, [it.compares[1] for it in choices if it.compares]
    is_among, is_wanted = (_among_numbers if column in report.marked("$#") else _among_periods)(values), sign == "in"
    return Condition(column, lambda cell: (cell in texts or is_among(cell)) == is_wanted, f"{column} {sign} {value}")


def _among_numbers(values: Collection[str]) -> Callable[[str], bool]:
    """A look-up, since a list may have a thousand values and is tried on every row."""
    numbers = set(map(Decimal, values))
    return lambda cell: bool(numbers and cell) and Decimal(cell) in numbers


def _among_periods(values: Collection[str]) -> Callable[[str], bool]:
    """The same for dates. A cell equals one if either begins with the other."""
    periods = tuple(set(values))
    coarser = {it[:length] for it in periods for length in range(len("2026-01"), len(it))}
    return lambda cell: cell in coarser or cell.startswith(periods)


def equal_to(column: str, value: str) -> Condition:
    """The cell is exactly this text."""
    return Condition(column, value.__eq__, f"{column} is {value}", value)


def _values(text: str) -> list[str]:
    try:
        [values] = csv.reader([text], skipinitialspace=True, strict=True)
    except csv.Error:
        values = []
    if not values:
        raise ValueError('give values with commas between, and put "double quotes" around one that has a comma')
    return values


def _comparison(report: Report, column: str, sign: str, value: str) -> Condition:
    compare, text = _COMPARISONS[sign], f"{column} {sign} {value}"
    if not value and sign == "=":
        return equal_to(column, "")
    if column in report.marked("$#"):
        if not _NUMBER.fullmatch(value):
            raise ValueError(f"{value!r} is not a number like -1234.50")
        number = Decimal(value)
        return Condition(column, lambda cell: bool(cell) and compare(Decimal(cell), number), text, None, (sign, value))
    if _is_period(value):
        return Condition(column, lambda cell: _compare_periods(compare, cell, value), text, None, (sign, value))
    if column in report.marked("@"):
        raise ValueError(f"{value!r} is not a date like 2026-01-31, or a month like 2026-01")
    if sign != "=":
        raise ValueError(f"{column} holds no numbers, so {sign} needs a date like 2026-01-31, or a month like 2026-01")
    return equal_to(column, value)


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
