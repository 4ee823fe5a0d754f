"""ERCOT's DAM settlement point prices."""

from wattfall.blocks import BLOCKS
from wattfall.files import dates
from wattfall.files.hours import hour_ending
from wattfall.files.numbers import PRICE
from wattfall.files.readers.prices import Prices
from wattfall.files.table import Column, Table, optional
from wattfall.files.words import one_of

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
TABLES = (PRICES,)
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
)
