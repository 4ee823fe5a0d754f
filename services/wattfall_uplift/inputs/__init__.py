"""The tables that uplift reads: activity by month or by interval, exemptions, and those of securitization."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import get_args

from wattfall_core import ranges
from wattfall_core.events.billing import Charge
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.metering import (
    QUANTITIES,
    ActivityReported,
    Determinant,
    VolumesMetered,
)
from wattfall_core.money import ENERGY_PLACES
from wattfall_core.times import local
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.numbers import ENERGY, PART_OF_AMOUNT, Number
from wattfall_tables.table import (
    Column,
    DayOfRows,
    Inputs,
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
from wattfall_uplift.events import (
    ChargeNoticed,
    DailyLoadReported,
    Exclusion,
    Exemption,
    LoadExcluded,
    LoadRun,
    NewLoadEstimated,
    ParticipantExempted,
)
from wattfall_uplift.inputs import announced

NET_ENERGY = Number(ENERGY_PLACES, ranges.MEGAWATT_HOURS, "MWh")  # adjusted metered load can be negative
_YES_OR_NO = one_of({"yes": True, "no": False})


class VolumesReader(Reader):
    """Checks each row of interval data against its quantity, and gathers all files into one input for each day."""

    def __init__(self) -> None:
        self._days: dict[date, DayOfRows] = defaultdict(DayOfRows)

    def add(self, sheet: Sheet) -> tuple[()]:
        placed, rows = cache(day_and_minute), zip(sheet.rows, *sheet.values.values(), strict=True)
        for row, start, participant_id, name, value, location, service, is_negative in rows:
            value = -value if is_negative else value
            (day, minute), quantity = placed(start), QUANTITIES[name]
            if minute % quantity.minutes:
                period = "on the hour" if quantity.minutes == 60 else "at :00, :15, :30 or :45"
                sheet.refuse(
                    row, "interval_start", f"{local(start)} starts no interval; those of {name} start {period}"
                )
            elif is_negative and name != "RTAML":
                sheet.refuse(row, "negative", f"{name} cannot be negative; only RTAML can")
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


def _exemption(sheet: Sheet, source: Source, row: Row) -> Input:
    exempted = ParticipantExempted(source=source, **row)
    if exempted.last_month and exempted.last_month < exempted.first_month:
        sheet.refuse(source.row, "last_month", f"'{exempted.last_month}' is before the first month")
    return exempted


def _notice(sheet: Sheet, source: Source, row: Row) -> Input:
    since, amount, announced = row.pop("effective"), row.pop("market_amount"), row.pop("announced") or None
    if row["charge"] == "default" and since.day != 1:
        sheet.refuse(source.row, "effective", f"'{since}': the default charge is monthly; give a month's first day")
    return ChargeNoticed(source=source, since=since, amount=amount, announced=announced, **row)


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
        optional("negative", _YES_OR_NO, False),
    ),
    VolumesReader,
    makes=VolumesMetered,
    notes="One interval of a determinant, which is named without its U. `RTMG`, `RTAML`, `SOG` (settlement-only "
    "generation) and `WSL` (storage load) are MWh in 15 minutes, `RTDCIMP`, `RTDCEXP`, `RTQQES` and "
    "`RTQQEP` are MW in 15 minutes, and the rest MW in an hour. Uplift leaves out exports and rows with a "
    "`service`, but `ercot-2026` keeps RMR sales. `negative` is `yes` for an `RTAML` that is so "
    "much below zero. Can be corrected",
)
EXEMPTIONS = Table(
    "exemptions",
    (
        Column("participant_id"),
        Column("exemption", one_of(get_args(Exemption))),
        Column("first_month", dates.month),
        optional("last_month", dates.month),
        optional("withdrawn", _YES_OR_NO, False),
    ),
    each_row(_exemption),
    makes=ParticipantExempted,
    notes="A participant whose activity in these months is left out. A `clearing_house` bears no uplift and no "
    "securitization default charge. The other two each exempt from one securitization charge. Can be corrected",
)
SECURITIZATION_AMOUNTS = Table(
    "securitization_amounts",
    (
        Column("charge", one_of(get_args(Charge))),
        Column("effective", dates.day),
        Column("market_amount", PART_OF_AMOUNT),
        optional("trustee"),
        optional("announced", dates.day),
    ),
    each_row(_notice),
    makes=ChargeNoticed,
    notes="TSDCMA for each month (`default`) or SUCDA for each day (`uplift`), until the charge's next row. Zero ends "
    "it. `trustee` is the participant that is paid it, and only a desk may leave it out. Can be corrected",
)
DAILY_LOAD = Table(
    "daily_load",
    (
        Column("operating_day", dates.day),
        Column("participant_id"),
        Column("load_mwh", NET_ENERGY),
        optional("run", one_of(get_args(LoadRun)), "initial"),
    ),
    as_rows(DailyLoadReported, day="operating_day", energy="load_mwh"),
    notes="A QSE's adjusted metered load on one of a day's RTM statements, where upstream issues those. It shares the "
    "securitization uplift charge. Can be corrected",
)
EXCLUDED_LOAD = Table(
    "excluded_load",
    (
        Column("operating_day", dates.day),
        Column("participant_id"),
        Column("reason", one_of(get_args(Exclusion))),
        Column("excluded_mwh", ENERGY),
    ),
    as_rows(LoadExcluded, day="operating_day", energy="excluded_mwh"),
    notes="A part of a QSE's load in a day that bears no securitization uplift charge. `exempt` load bears no default "
    "charge either. Can be corrected",
)
LOAD_ESTIMATES = Table(
    "load_estimates",
    (
        Column("date", dates.day),
        Column("counter_party"),
        Column("first_month", dates.month),
        Column("monthly_mwh", ENERGY),
    ),
    as_rows(NewLoadEstimated, day="date", energy="monthly_mwh"),
    notes="A new firm's expected load in a month, the floor of its share in the uplift charge's escrow. Can be "
    "corrected",
)
_OF_SECURITIZATION = SECURITIZATION_AMOUNTS, DAILY_LOAD, EXCLUDED_LOAD, LOAD_ESTIMATES
INPUTS = Inputs(tables=(ACTIVITY, VOLUMES, EXEMPTIONS, *_OF_SECURITIZATION, *announced.TABLES))
