"""The tables of load, congestion rent and CRR totals."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.metering import CrrTotalsReported, LoadMetered, RentReported
from wattfall_core.times import local
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.numbers import AMOUNT, ENERGY, PART_OF_AMOUNT
from wattfall_tables.table import Column, DayOfRows, Reader, Sheet, Table, as_rows, day_and_minute, optional
from wattfall_tables.words import one_of, zone


class LoadReader(Reader):
    """Gathers the load rows of all files into one input for each day and run."""

    def __init__(self) -> None:
        self._runs: dict[tuple[date, Any], DayOfRows] = defaultdict(DayOfRows)

    def add(self, sheet: Sheet) -> tuple[()]:
        placed = cache(day_and_minute)
        for row, start, participant_id, load_zone, energy, run in zip(sheet.rows, *sheet.values.values(), strict=True):
            day, minute = placed(start)
            if first := self._runs[day, run].add((minute, participant_id, load_zone), (energy,), sheet, row):
                what = f"the {run} load of {quoted(participant_id)} in {quoted(load_zone)} at {local(start)}"
                sheet.refuse(row, "interval_start", f"{what} is already in {first}; keep only one", "repeated")
        return ()

    def rest(self) -> Iterator[Input]:
        for day, run in sorted(self._runs, key=lambda it: (it[0], it[1] == "final")):
            yield LoadMetered(
                day=day, run=run, **self._runs[day, run].fields("minute", "participant", "zone", "energy")
            )


class CrrTotalsReader(Reader):
    """Gathers upstream's hourly credits and charges from all files into one input for each day."""

    def __init__(self) -> None:
        self._days: dict[date, DayOfRows] = defaultdict(DayOfRows)

    def add(self, sheet: Sheet) -> tuple[()]:
        placed = cache(day_and_minute)
        for row, start, holder, credit, charge in zip(sheet.rows, *sheet.values.values(), strict=True):
            day, minute = placed(start)
            if first := self._days[day].add((minute // 60, holder), (credit, charge), sheet, row):
                what = f"the totals of {quoted(holder)} for {local(start)}"
                sheet.refuse(
                    row, "hour_start", f"{what} are already in {first}; give one row with their sums", "repeated"
                )
        return ()

    def rest(self) -> Iterator[Input]:
        for day in sorted(self._days):
            yield CrrTotalsReported(day=day, **self._days[day].fields("hour", "participant", "credit", "charge"))


LOAD = Table(
    "load",
    (
        Column("interval_start", dates.minute_start),
        Column("participant_id"),
        Column("zone", zone),
        Column("mwh", ENERGY),
        optional("run", one_of(["initial", "final"]), "initial"),
    ),
    LoadReader,
    makes=LoadMetered,
    notes="A QSE's load in one interval and zone. Edit the row itself to correct it",
)
RENT = Table(
    "congestion_rent",
    (Column("hour_start", dates.hour_start), Column("amount", AMOUNT)),
    as_rows(RentReported),
    unless=("credit", "charge"),
    notes="An hour's congestion rent",
)
CRR_TOTALS = Table(
    "crr_totals",
    (
        Column("hour_start", dates.hour_start),
        Column("participant_id", alias="holder"),
        Column("credit", PART_OF_AMOUNT, blank=0),
        Column("charge", PART_OF_AMOUNT, blank=0),
    ),
    CrrTotalsReader,
    makes=CrrTotalsReported,
    notes="What a holder is owed and owes on its CRRs in an hour. Can be corrected",
)

TABLES = LOAD, RENT, CRR_TOTALS
