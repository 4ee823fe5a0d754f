"""ERCOT's DAM settlement point prices and their corrections, as it publishes them and as gridstatus gives them."""

import re
from datetime import datetime

from wattfall_core.calendars import BLOCKS
from wattfall_credit.inputs.price_days import Prices
from wattfall_tables import dates
from wattfall_tables.dates import hour_ending
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import PRICE
from wattfall_tables.table import Column, Table, optional
from wattfall_tables.words import one_of

_OFFSET = re.compile(r":[0-9.]+ ?(?:[AP]M ?)?(Z|UTC|GMT|[-+][0-9:]+)$", re.IGNORECASE)
_FLAG = one_of({"N": False, "Y": True, "false": False, "true": True, "no": False, "yes": True, "0": False, "1": True})
PRICES = Table(
    "prices",
    (
        Column("DeliveryDate", dates.day),
        Column("HourEnding", hour_ending),
        Column("SettlementPoint"),
        Column("SettlementPointPrice", PRICE),
        optional("DSTFlag", _FLAG, False, alias="Repeated Hour Flag"),
    ),
    Prices,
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
        optional("DSTFlag", _FLAG, False, alias="Repeated Hour Flag"),
    ),
    Prices,
    unless=("DeliveryInterval",),
)
TABLES = (PRICES, CORRECTIONS)


def _in_utc(text: str, notation: Notation) -> datetime:
    return dates.minute_start(text if _OFFSET.search(text) else f"{text}Z", notation)


# Data frames as gridstatus gives them, in which an hour is known by its start. Its hosted API names the zone.
_LOCATION = Column("Location")
_START = Column("Interval Start", dates.minute_start, alias="interval_start_local")
_END = optional("Interval End", dates.minute_start, alias="interval_end_local")
_SPP = Column("SPP", PRICE), optional("Market")
FRAMES = (
    Table(
        "gridstatus_prices",
        (_START, _END, _LOCATION, *_SPP),
        Prices,
        unless=("interval_start_utc",),
        passes_over=("Time", "Location Type"),
        in_messages=False,
    ),
    Table(
        "gridstatus_utc_prices",
        (Column("interval_start_utc", _in_utc), optional("interval_end_utc", _in_utc), _LOCATION, *_SPP),
        Prices,
        passes_over=("interval_start_local", "interval_end_local", "location_type"),
        in_messages=False,
    ),
    Table(
        "gridstatus_corrections",
        (
            _START,
            Column("Interval End", dates.minute_start),  # nothing else tells real-time corrections apart
            _LOCATION,
            Column("SPP Corrected", PRICE),
            Column("Price Correction Time", dates.receipt_time),
            optional("SPP Original", PRICE),
        ),
        Prices,
        passes_over=("Location Type",),
        in_messages=False,
    ),
)
ALL_PRICES = (*TABLES, *FRAMES)
# Only `wattfall adders` reads this one.
PATHS = Table(
    "paths",
    (
        Column("TargetDate", dates.day, alias="date"),
        Column("Source"),
        Column("Sink"),
        Column("TimeOfUse", one_of(BLOCKS), alias="block"),
        optional("ACI99", PRICE),
    ),
    passes_over=("StartDate", "ACP"),
    in_folder=False,
    in_messages=False,
)
