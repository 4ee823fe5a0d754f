"""The tables that uplift reads: activity, by month or by interval."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import get_args

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.metering import (
    QUANTITIES,
    ActivityReported,
    Determinant,
    VolumesMetered,
)
from wattfall_core.times import local
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.numbers import ENERGY
from wattfall_tables.table import Column, DayOfRows, Inputs, Reader, Sheet, Table, as_rows, day_and_minute, optional
from wattfall_tables.words import one_of


class VolumesReader(Reader):
    """Checks each row of interval data against its quantity, and gathers all files into one input for each day."""

    def __init__(self) -> None:
        self._days: dict[date, DayOfRows] = defaultdict(DayOfRows)

    def add(self, sheet: Sheet) -> tuple[()]:
        placed, rows = cache(day_and_minute), zip(sheet.rows, *sheet.values.values(), strict=True)
        for row, start, participant_id, name, value, location, service in rows:
            (day, minute), quantity = placed(start), QUANTITIES[name]
            if minute % quantity.minutes:
                period = "on the hour" if quantity.minutes == 60 else "at :00, :15, :30 or :45"
                sheet.refuse(
                    row, "interval_start", f"{local(start)} starts no interval; those of {name} start {period}"
                )
            elif service and service not in quantity.services:
                advice = f"write {' or '.join(quantity.services)}, or " if quantity.services else ""
                sheet.refuse(row, "service", f"{service} does not apply to {name}; {advice}leave the cell empty")
            elif first := self._days[day].add((minute, participant_id, name, location), (value, service), sheet, row):
                what = f"the {name} of {quoted(participant_id)} at {local(start)}"
                advice = "keep only one, or give each its own location"
                sheet.refuse(row, "interval_start", f"{what} is already in {first}; {advice}", "repeated")
        return ()

    def rest(self) -> Iterator[Input]:
        names = "minute", "participant", "quantity", "location", "value", "service"
        for day in sorted(self._days):
            yield VolumesMetered(day=day, **self._days[day].fields(*names))


ACTIVITY = Table(
    "activity",
    (
        Column("month", dates.month),
        Column("participant_id"),
        Column("determinant", one_of(get_args(Determinant))),
        Column("mwh", ENERGY),
    ),
    as_rows(ActivityReported, energy="mwh"),
    notes="A participant's monthly MWh of one determinant of uplift. Can be corrected",
)
VOLUMES = Table(
    "volumes",
    (
        Column("interval_start", dates.minute_start),
        Column("participant_id"),
        Column("quantity", one_of(list(QUANTITIES))),
        Column("value", ENERGY),
        optional("location"),
        optional("service", one_of(["rmr", "ruc", "emergency"])),
    ),
    VolumesReader,
    notes="One interval of a determinant, which is named without its U. `RTMG`, `RTAML`, `SOG` (settlement-only "
    "generation) and `WSL` (storage load) are MWh in 15 minutes, `RTDCIMP`, `RTDCEXP`, `RTQQES` and "
    "`RTQQEP` are MW in 15 minutes, and the rest MW in an hour. Uplift leaves out exports and rows with a "
    "`service`. Can be corrected",
)
INPUTS = Inputs(tables=(ACTIVITY, VOLUMES))
