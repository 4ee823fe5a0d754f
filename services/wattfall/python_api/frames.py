"""Data frames: a report as one, and prices from one."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from wattfall_core.declaration import Report
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.money import CENT_PLACES, PRICE_PLACES
from wattfall_core.problems import BadInput, Problem
from wattfall_credit.inputs.prices import ALL_PRICES, PriceReader
from wattfall_runtime.reports.columns import COUNTS
from wattfall_runtime.reports.listing import Row
from wattfall_tables.files import read_bytes
from wattfall_tables.findings import Findings
from wattfall_tables.sheets import SheetParser

Frame = Any  # of pandas, which is no dependency, or of polars

_DIGITS = 38


def prices_in(argument: str, frames: Frame | Sequence[Frame]) -> list[PricesPublished]:
    """The prices in data frames. Each is read as the CSV that it would save, so both take and refuse the same."""
    is_list = isinstance(frames, list | tuple)
    named = {f"{argument}[{n}]": it for n, it in enumerate(frames)} if is_list else {argument: frames}
    findings, reader = Findings(), PriceReader()
    for name, given in named.items():
        for grid in read_bytes(_as_csv(name, given).encode(errors="replace"), name, findings, ALL_PRICES):
            reader.add(SheetParser(findings).parse(grid))
    prices = list(reader.rest())
    findings.raise_any()
    return prices


def _as_csv(name: str, given: Frame) -> str:
    if isinstance(given, pl.DataFrame):
        unwritable = (it for it, kind in given.schema.items() if kind.is_nested() or kind in (pl.Duration, pl.Object))
        return given.drop(*unwritable).write_csv()
    if hasattr(given, "to_csv"):
        return str(given.to_csv())  # with its index, which may be the time
    raise BadInput(
        [Problem(name, f"is a {type(given).__name__}; give a data frame of pandas or polars", code="bad_argument")]
    )


def frame(report: Report, rows: Sequence[Row]) -> pl.DataFrame:
    """A report as a data frame. A column's type comes from the report's declaration, so an empty one has it too."""
    return pl.DataFrame(
        _typed(report, pl.Series(name, [row[name] or None for row in rows], pl.String)) for name in report.columns
    )


def _typed(report: Report, cells: pl.Series) -> pl.Series:
    if cells.name in report.marked("@"):
        return cells.str.to_date("%Y-%m-%d")
    if cells.name in report.marked("#") & COUNTS:
        return cells.cast(pl.Int64)
    if cells.name in report.marked("$#"):
        usual = CENT_PLACES if cells.name in report.marked("$") else PRICE_PLACES
        written = cells.str.extract(r"\.(\d+)").str.len_bytes().drop_nulls().unique()
        return cells.cast(pl.Decimal(_DIGITS, max([usual, *written])))  # a cast to fewer places would round
    return cells
