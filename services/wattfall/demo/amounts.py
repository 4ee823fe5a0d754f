"""The amounts in a report's rows, in cents."""

from collections.abc import Iterable
from decimal import Decimal

from wattfall_core.money import CENT_PLACES, Cents, scaled
from wattfall_runtime.reports.listing import Row


def cents(row: Row, column: str = "amount") -> Cents:
    return scaled(Decimal(row[column]), CENT_PLACES)


def total(rows: Iterable[Row], column: str = "amount") -> Cents:
    return sum(cents(row, column) for row in rows)
