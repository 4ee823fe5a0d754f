"""Load, congestion rent, CRR totals, and activity by month or by interval."""

from typing import get_args

from wattfall.events.inputs.metering import QUANTITIES, ActivityReported, Determinant, RentReported
from wattfall.files import dates
from wattfall.files.numbers import AMOUNT, ENERGY, PART_OF_AMOUNT
from wattfall.files.readers.metering import CrrTotals, Load, Volumes
from wattfall.files.table import Column, Table, as_rows, optional
from wattfall.files.words import one_of, zone

LOAD = Table(
    "load",
    (
        Column("interval_start", dates.minute_start),
        Column("participant_id"),
        Column("zone", zone),
        Column("mwh", ENERGY),
        optional("run", one_of(["initial", "final"]), "initial"),
    ),
    Load,
)
RENT = Table(
    "congestion_rent",
    (Column("hour_start", dates.hour_start), Column("amount", AMOUNT)),
    as_rows(RentReported),
    unless=("credit", "charge"),
)
CRR_TOTALS = Table(
    "crr_totals",
    (
        Column("hour_start", dates.hour_start),
        Column("participant_id", alias="holder"),
        Column("credit", PART_OF_AMOUNT, blank=0),
        Column("charge", PART_OF_AMOUNT, blank=0),
    ),
    CrrTotals,
)
ACTIVITY = Table(
    "activity",
    (
        Column("month", dates.month),
        Column("participant_id"),
        Column("determinant", one_of(get_args(Determinant))),
        Column("mwh", ENERGY),
    ),
    as_rows(ActivityReported, energy="mwh"),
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
    Volumes,
)
TABLES = (LOAD, RENT, CRR_TOTALS, ACTIVITY, VOLUMES)
