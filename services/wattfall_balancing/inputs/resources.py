"""The tables about resources: their types and fuel for hedge values, and their output for CRRs with refund."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from typing import get_args

from wattfall_balancing.events import FuelPricePublished, OutputReported, RefundShareSet, ResourceTyped
from wattfall_balancing.formulas import ResourceType
from wattfall_balancing.inputs.constraints import SHARE
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.times import local
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.numbers import POWER, PRICE, Whole
from wattfall_tables.table import (
    Column,
    DayOfRows,
    Reader,
    Row,
    Sheet,
    Table,
    as_rows,
    day_and_minute,
    each_row,
    optional,
)
from wattfall_tables.words import one_of


def _with_days(sheet: Sheet, source: Source, row: Row) -> Row:
    """A row's cells without a blank first or last day, which then has no bound."""
    if row["first_day"] and row["last_day"] and row["last_day"] < row["first_day"]:
        sheet.refuse(source.row, "last_day", f"is before first_day, {row['first_day']}; swap or mend them")
    return {name: value for name, value in row.items() if value != ""}


def _typed(sheet: Sheet, source: Source, row: Row) -> ResourceTyped:
    prices = {name: row.pop(name) for name in ("lsl_price", "hsl_price")}
    is_rmr = row["resource_type"] == "rmr"
    for name, price in prices.items():
        if is_rmr and price == "":
            sheet.refuse(source.row, name, "is needed for an RMR resource; give its contract's offer", "missing_value")
        elif not is_rmr and price != "":
            sheet.refuse(source.row, name, "is only for an RMR resource; leave it blank")
    low, high = (price or 0 for price in prices.values())
    if is_rmr and "" not in prices.values() and high < low:
        sheet.refuse(source.row, "hsl_price", "is below lsl_price, and an offer curve never falls; swap or mend them")
    return ResourceTyped(source=source, rmr_prices=(low, high) if is_rmr else None, **_with_days(sheet, source, row))


def _share(sheet: Sheet, source: Source, row: Row) -> RefundShareSet:
    path = row.pop("source"), row.pop("sink")
    return RefundShareSet(source=source, path=path, **_with_days(sheet, source, row))


class OutputReader(Reader):
    """Gathers the output of all files into one input for each day. A minute has one schedule and one telemetry."""

    def __init__(self) -> None:
        self._days: dict[date, DayOfRows] = defaultdict(DayOfRows)
        self._covered: dict[tuple[date, str, bool], int] = defaultdict(int)  # a bit for each minute of the day

    def add(self, sheet: Sheet) -> tuple[()]:
        placed = cache(day_and_minute)
        for row, start, resource, is_schedule, power, length in zip(sheet.rows, *sheet.values.values(), strict=True):
            day, minute = placed(start)
            key, minutes = (day, resource, is_schedule), (1 << length) - 1 << minute
            if minute % 60 + length > 60:
                sheet.refuse(row, "minutes", "runs past the end of the hour; give each hour its own rows")
            elif self._covered[key] & minutes:
                cause = f"overlaps another row of {quoted(resource)}, from {local(start)}; give each minute once"
                sheet.refuse(row, "interval_start", cause, "repeated")
            else:
                self._covered[key] |= minutes
                self._days[day].add((minute, resource, is_schedule), (length, power), sheet, row)
        return ()

    def rest(self) -> Iterator[Input]:
        for day in sorted(self._days):
            fields = self._days[day].fields("minute", "resource", "is_schedule", "minutes", "power")
            del fields["places"]  # it names no participant, for intake to look up
            yield OutputReported(day=day, **fields)


_DAYS = optional("first_day", dates.day), optional("last_day", dates.day)
RESOURCE_TYPES = Table(
    "resource_types",
    (
        Column("resource"),
        Column("point"),
        Column("resource_type", one_of((*get_args(ResourceType), "hub_or_zone"))),
        optional("lsl_price", PRICE),
        optional("hsl_price", PRICE),
        *_DAYS,
    ),
    each_row(_typed),
    makes=ResourceTyped,
    notes="A resource's node and type, for hedge values. A large unit is over 90 MW. `rmr` needs its contract's offer "
    "at the low and high sustained limits. `hub_or_zone` marks one whose name does not start with HB_, LZ_ or DC_. "
    "Can be corrected",
)
FUEL_PRICES = Table(
    "fuel_index_prices",
    (Column("operating_day", dates.day), Column("fuel_index_price", replace(PRICE, unit="dollars per MMBtu"))),
    as_rows(FuelPricePublished, day="operating_day", price="fuel_index_price"),
    notes="A day's Fuel Index Price of gas, which stands until the next. Can be corrected",
)
REFUND_SHARES = Table(
    "refund_shares",
    (
        Column("participant_id"),
        Column("hedge", one_of(["OBL", "OPT"])),
        Column("source"),
        Column("sink"),
        Column("resource"),
        Column("resource_share", SHARE),
        Column("path_share", SHARE),
        *_DAYS,
    ),
    each_row(_share),
    makes=RefundShareSet,
    notes="A resource that uses an owner's CRRs with refund on a path: the owner's share of the resource, and the "
    "path's share of its nominated capacity, each from 0 to 1. Can be corrected",
)
OUTPUT = Table(
    "resource_output",
    (
        Column("interval_start", dates.minute_start),
        Column("resource"),
        Column("output_basis", one_of({"schedule": True, "telemetry": False})),
        Column("output_mw", replace(POWER, least=None)),
        optional("minutes", Whole(1, 60), 60),
    ),
    OutputReader,
    makes=OutputReported,
    notes="A resource's output schedule or telemetry in an interval within one hour, for CRRs with refund. Can be "
    "corrected",
)
TABLES = RESOURCE_TYPES, FUEL_PRICES, REFUND_SHARES, OUTPUT
