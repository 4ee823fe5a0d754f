"""Reads DAM settlement point prices and their corrections, as ERCOT publishes them and as gridstatus gives them.

The rows of all files are gathered into one input for each day, and one more for each time that it was corrected.
The layouts are at the end.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import groupby
from typing import Any, NamedTuple

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_core.times import HOUR, at, day_of, hours_in, local
from wattfall_credit.inputs.price_arrays import ByPoint, days_in
from wattfall_tables import dates
from wattfall_tables.bulk import Coded, listed
from wattfall_tables.dates import are_counted, elapsed, hour_ending
from wattfall_tables.findings import quoted
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import PRICE
from wattfall_tables.table import Column, Reader, Sheet, Table, optional
from wattfall_tables.words import folded

_Hours = list[dict[Point, Price]]
_Version = tuple[date, datetime | None]  # a day, and the time of the correction if it is one

# What the layouts call their columns.
_POINT = "SettlementPoint", "Location"
_PRICE = "SettlementPointPrice", "SPP", "SPPCorrected", "SPP Corrected"
_ENDING = "HourEnding", "DeliveryHour"
_START, _END = ("Interval Start", "interval_start_utc"), ("Interval End", "interval_end_utc")
_CORRECTED = "PriceCorrectionTime", "Price Correction Time"
_DAY_AHEAD = {"", "dayaheadhourly", "dayahead", "dam"}
_ONLY_DAM = "CRRs settle at DAM prices, so keep only the rows of DAY_AHEAD_HOURLY"


class _HourRows(NamedTuple):
    """Adjacent rows of one hour. ERCOT lists all of an hour's points together, so they are taken together."""

    day: date
    elapsed: int  # hours since midnight
    lines: slice
    hour: str  # as messages name it
    is_unflagged: bool = False  # it is an hour that comes twice, and is not marked as the second


class PriceReader(Reader):
    """Gathers the sheets of any price layout into PricesPublished, which `rest` gives once all have been added.

    Within a file an hour has one price, and a later file replaces an earlier one's. The corrections of each time are
    an input of their own, so the order of their files does not count.
    """

    def __init__(self) -> None:
        self._days: dict[_Version, ByPoint] = {}  # a fifth the size of their _Hours
        self._sources: dict[_Version, Source] = {}
        self._file = ""
        self._in_file: dict[_Version, _Hours] = {}
        self._in_bulk: dict[_Version, ByPoint] = {}  # the file's other days, which came as arrays
        self._shared: dict[Price, Price] = {}

    def add(self, sheet: Sheet) -> tuple[()]:
        if sheet.file != self._file:
            self._close_file()
            self._file = sheet.file
        if isinstance(sheet.values.get("DeliveryDate"), Coded):
            if self._took_in_bulk(sheet):
                return ()
            sheet = replace(sheet, values={name: listed(it) for name, it in sheet.values.items()})
        times = _column(sheet, _CORRECTED)
        for run in _hours_by_start(sheet) if _column_name(sheet, _START) else _hours_by_ending(sheet):
            for corrected, lines in _runs(times[run.lines], run.lines.start) if times else [(None, run.lines)]:
                version = run.day, corrected and corrected.replace(microsecond=0)
                if version not in self._in_file:
                    self._in_file[version] = _by_hour(self._in_bulk.pop(version, {}), hours_in(run.day))
                    self._sources[version] = Source(file=sheet.name, row=sheet.rows[lines.start])
                _add_hour(sheet, run._replace(lines=lines), self._in_file[version][run.elapsed])
        return ()

    def _took_in_bulk(self, sheet: Sheet) -> bool:
        days = days_in(sheet.values, self._shared)
        if days is None or any((day, None) in self._in_file or (day, None) in self._in_bulk for day in days):
            return False
        for day, (line, prices) in days.items():
            self._in_bulk[day, None], self._sources[day, None] = prices, Source(file=sheet.name, row=sheet.rows[line])
        return True

    def rest(self) -> Iterator[PricesPublished]:
        self._close_file()
        for version in sorted(self._days, key=lambda it: (it[0], it[1] is not None, it[1])):
            prices = dict(sorted(self._days.pop(version).items()))
            yield PricesPublished(source=self._sources[version], day=version[0], corrected=version[1], prices=prices)

    def _close_file(self) -> None:
        while self._in_file:
            version, hours = self._in_file.popitem()
            points = set[Point]().union(*hours)
            prices = dict(zip(points, zip(*(map(hour.get, points) for hour in hours), strict=True), strict=True))
            self._in_bulk[version] = prices
        while self._in_bulk:
            version, prices = self._in_bulk.popitem()
            self._days[version] = _overlaid(self._days.get(version, {}), prices)


def _by_hour(prices: ByPoint, hours: int) -> _Hours:
    return [{point: price for point, its in prices.items() if (price := its[n]) is not None} for n in range(hours)]


def with_prices(inputs: Iterable[Input], later: Iterable[PricesPublished]) -> list[Input]:
    """Merge further prices into a folder's inputs, as if they had come in files that were read last."""
    merged = list(inputs)
    places = {it.key: (n, it) for n, it in enumerate(merged) if isinstance(it, PricesPublished)}
    for published in later:
        place, earlier = places.get(published.key, (len(merged), None))
        prices = _overlaid(earlier.prices if earlier else {}, published.prices)
        whole = published.model_copy(update={"prices": dict(sorted(prices.items()))})
        merged[place : place + 1], places[published.key] = [whole], (place, whole)
    return merged


def _overlaid(earlier: ByPoint, later: ByPoint) -> ByPoint:
    """One day's prices, with each hour from `later` where that has it."""
    both = {
        point: tuple(old if new is None else new for old, new in zip(earlier[point], later[point], strict=True))
        for point in earlier.keys() & later.keys()
    }
    return earlier | later | both


def _column_name(sheet: Sheet, names: tuple[str, ...]) -> str:
    """Whichever of the names the sheet has, or blank."""
    return next((it for it in names if it in sheet.values), "")


def _column(sheet: Sheet, names: tuple[str, ...]) -> Sequence[Any]:
    return sheet.values.get(_column_name(sheet, names), [])


def _runs(values: Iterable[Any], end: int = 0) -> Iterator[tuple[Any, slice]]:
    """Each value with the adjacent lines that have it."""
    for value, lines in groupby(values):
        start, end = end, end + len(list(lines))
        yield value, slice(start, end)


def _hours_by_ending(sheet: Sheet) -> Iterator[_HourRows]:
    """Split a sheet into hours, in ERCOT's layouts, which give the day and the hour ending."""
    days: dict[date, list[tuple[int, bool, bool, slice]]] = {}
    whens = zip(sheet.values["DeliveryDate"], _column(sheet, _ENDING), sheet.values["DSTFlag"], strict=True)
    for (day, ending, flagged), lines in _runs(whens):
        days.setdefault(day, []).append((ending.hour, ending.repeated, flagged, lines))
    for day, runs in days.items():
        counted = are_counted(day, {hour for hour, *_ in runs})
        for hour, suffixed, flagged, lines in runs:
            try:
                slot = elapsed(day, hour, suffixed or flagged, counted)
            except ValueError as error:
                for row in sheet.rows[lines]:
                    sheet.refuse(row, "DSTFlag" if flagged else _column_name(sheet, _ENDING), str(error))
            else:
                is_unflagged = hours_in(day) == 25 and hour == 2 and not (flagged or suffixed)
                yield _HourRows(day, slot, lines, f"hour ending {hour} of {day}", is_unflagged)


def _hours_by_start(sheet: Sheet) -> Iterator[_HourRows]:
    """Split a data frame into hours. Real-time prices have the same columns: the first such row refuses the sheet."""
    markets = sheet.values.get("Market", [""] * len(sheet.rows))
    for (start, end, market), lines in _runs(zip(_column(sheet, _START), _column(sheet, _END), markets, strict=True)):
        if (kind := folded(market)) not in _DAY_AHEAD:
            what = "real-time prices" if kind.startswith("realtime") else "no DAM prices"
            sheet.refuse(sheet.rows[lines.start], "Market", f"{quoted(market)} marks {what}; {_ONLY_DAM}", "bad_value")
            return
        if start.minute or (end and end - start != HOUR):
            cause = f"the interval from {local(start)} is not a whole hour, so these may be real-time prices"
            sheet.refuse(sheet.rows[lines.start], _column_name(sheet, _START), f"{cause}; {_ONLY_DAM}")
            return
        yield _HourRows(day := day_of(start), (start - at(day)) // HOUR, lines, f"the hour from {local(start)}")


def _add_hour(sheet: Sheet, run: _HourRows, hour: dict[Point, Price]) -> None:
    """Add the rows' prices to those that the file has given for their hour, and refuse a point that comes twice."""
    points, given = _column(sheet, _POINT)[run.lines], _column(sheet, _PRICE)[run.lines]
    prices = dict(zip(points, given, strict=True))
    if len(prices) < len(points) or not hour.keys().isdisjoint(prices.keys()):
        fix = (
            "flag the second one Y in DSTFlag" if run.is_unflagged else "keep one, or put a correction in a later file"
        )
        column = _column_name(sheet, _ENDING + _START)
        for row, point, price in zip(sheet.rows[run.lines], points, given, strict=True):
            # Frames that overlap are often joined. With an hour ending, a repeat is more likely a wrong hour.
            if point in hour and (hour[point] != price or column in _ENDING):
                cause = f"{quoted(point)} already has a price in this file for {run.hour}; {fix}"
                sheet.refuse(row, column, cause, "repeated")
            hour[point] = price
    hour.update(prices)


_OFFSET = re.compile(r":[0-9.]+ ?(?:[AP]M ?)?(Z|UTC|GMT|[-+][0-9:]+)$", re.IGNORECASE)
PRICES = Table(
    "prices",
    (
        Column("DeliveryDate", dates.day),
        Column("HourEnding", hour_ending),
        Column("SettlementPoint"),
        Column("SettlementPointPrice", PRICE),
        optional("DSTFlag", dates.dst_flag, False, alias="Repeated Hour Flag"),
    ),
    PriceReader,
    makes=PricesPublished,
    in_bulk=True,
    notes="An hour's DAM price. When the clocks change, either number the hours 1 to 23 or 25, or leave out 03:00 "
    "and flag the second 02:00. Can be corrected",
)
# ERCOT's report NP4-196-M. Its report of real-time corrections differs by the interval.
CORRECTIONS = Table(
    "price_corrections",
    (
        Column("DeliveryDate", dates.day),
        Column("DeliveryHour", hour_ending, alias="HourEnding"),
        Column("SettlementPoint", alias="SettlementPointName"),
        Column("SPPCorrected", PRICE),
        Column("PriceCorrectionTime", dates.receipt_time),
        optional("SPPOriginal", PRICE),
        optional("DSTFlag", dates.dst_flag, False, alias="Repeated Hour Flag"),
    ),
    PriceReader,
    makes=PricesPublished,
    unless=("DeliveryInterval",),
    notes="A correction of a DAM price. `SPPOriginal` is not checked",
)


def _in_utc(text: str, notation: Notation) -> datetime:
    return dates.minute_start(text if _OFFSET.search(text) else f"{text}Z", notation)


# Data frames as gridstatus gives them, in which an hour is known by its start. Its hosted API names the zone.
_LOCATION = Column("Location")
_INTERVAL_START = Column("Interval Start", dates.minute_start, alias="interval_start_local")
_INTERVAL_END = optional("Interval End", dates.minute_start, alias="interval_end_local")
_SPP = Column("SPP", PRICE), optional("Market")
FRAMES = (
    Table(
        "gridstatus_prices",
        (_INTERVAL_START, _INTERVAL_END, _LOCATION, *_SPP),
        PriceReader,
        unless=("interval_start_utc",),
        passes_over=("Time", "Location Type"),
        in_messages=False,
        notes="A row of gridstatus's `get_spp` or `get_dam_spp`, for a whole day-ahead hour",
    ),
    Table(
        "gridstatus_utc_prices",
        (Column("interval_start_utc", _in_utc), optional("interval_end_utc", _in_utc), _LOCATION, *_SPP),
        PriceReader,
        passes_over=("interval_start_local", "interval_end_local", "location_type"),
        in_messages=False,
        notes="A row of the hosted gridstatus API's `ercot_spp_day_ahead_hourly`",
    ),
    Table(
        "gridstatus_corrections",
        (
            _INTERVAL_START,
            Column("Interval End", dates.minute_start),  # nothing else tells real-time corrections apart
            _LOCATION,
            Column("SPP Corrected", PRICE),
            Column("Price Correction Time", dates.receipt_time),
            optional("SPP Original", PRICE),
        ),
        PriceReader,
        passes_over=("Location Type",),
        in_messages=False,
        notes="A row of gridstatus's `get_dam_price_corrections`",
    ),
)
ALL_PRICES = (PRICES, CORRECTIONS, *FRAMES)
