"""A report as a data frame. A column's type comes from the report, so an empty one has it too."""

from collections.abc import Sequence

import polars as pl

from wattfall.money import CENT_PLACES, PRICE_PLACES
from wattfall.reports.listing import Row
from wattfall.reports.report import Report

_COUNTS = {"allowance", "awards", "bids", "hours", "instructions", "revision", "step", "transaction", "turn"}
_DIGITS = 38


def frame(report: Report, rows: Sequence[Row]) -> pl.DataFrame:
    return pl.DataFrame(
        _typed(report, pl.Series(name, [row[name] or None for row in rows], pl.String)) for name in report.columns
    )


def _typed(report: Report, cells: pl.Series) -> pl.Series:
    if cells.name in report.marked("@"):
        return cells.str.to_date("%Y-%m-%d")
    if cells.name in report.marked("#") & _COUNTS:
        return cells.cast(pl.Int64)
    if cells.name in report.marked("$#"):
        usual = CENT_PLACES if cells.name in report.marked("$") else PRICE_PLACES
        written = cells.str.extract(r"\.(\d+)").str.len_bytes().drop_nulls().unique()
        return cells.cast(pl.Decimal(_DIGITS, max([usual, *written])))  # a cast to fewer places would round
    return cells
