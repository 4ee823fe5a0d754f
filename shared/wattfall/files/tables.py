"""Each table's columns, and how their cells are read."""

from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

from wattfall.blocks import BLOCKS
from wattfall.events.inputs import Determinant, Hedge, Role, SecurityForm
from wattfall.files import dates
from wattfall.files.hours import hour_ending
from wattfall.files.notation import Parser
from wattfall.files.numbers import AMOUNT, ENERGY, PART_OF_AMOUNT, POSITIVE_AMOUNT, POWER, PRICE
from wattfall.files.words import one_of, prose, serial, text, zone


class Column(NamedTuple):
    name: str
    parse: Parser = text
    blank: Any = None  # what an empty cell means; with None it is refused
    optional: bool = False  # whether the header may lack it
    alias: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: tuple[Column, ...]

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if not column.optional)

    @property
    def optional(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.optional)


def _table(name: str, *columns: Column) -> Table:
    return Table(name, columns)


def _optional(name: str, parse: Parser = text, blank: Any = "", alias: str = "") -> Column:
    return Column(name, parse, blank, True, alias)


_FLAG = one_of({"N": False, "Y": True, "false": False, "true": True, "no": False, "yes": True, "0": False, "1": True})
_AUCTION = (Column("auction_id"), Column("kind", one_of(["monthly", "long_term"])), Column("completed", dates.day))

PARTICIPANTS = _table(
    "participants",
    Column("participant_id"),
    Column("name", prose),
    Column("role", one_of(get_args(Role))),
    Column("counter_party"),
    _optional("bank_name", prose),
    _optional("routing_number"),
    _optional("account_number"),
)
SECURITY = _table(
    "security",
    Column("date", dates.day),
    Column("counter_party"),
    Column("form", one_of(get_args(SecurityForm))),
    Column("amount", AMOUNT),
    _optional("security_id"),
)
INVOICES = _table(
    "invoices",
    Column("invoice_id"),
    Column("kind", one_of(["dam", "rtm"])),
    Column("invoice_date", dates.day),
    Column("participant_id"),
    Column("amount", AMOUNT),
    _optional("rmr", PART_OF_AMOUNT, 0),
    _optional("admin_fee", PART_OF_AMOUNT, 0),
)
RECEIPTS = _table(
    "receipts",
    Column("receipt_id"),
    Column("time", dates.receipt_time),
    Column("participant_id", blank=""),
    Column("amount", POSITIVE_AMOUNT),
    _optional("invoice_id"),
    _optional("method", one_of(["wire", "ach"]), "wire"),
)
AUCTIONS = _table("auctions", *_AUCTION, Column("results"))
RESULTS = _table(
    "MarketResults",
    Column("CRR_ID", serial),
    Column("AccountHolder"),
    Column("HedgeType", one_of(get_args(Hedge))),
    Column("BidType", one_of({"BUY": 1, "SELL": -1})),
    Column("Source"),
    Column("Sink"),
    Column("StartDate", dates.month_starting),
    Column("EndDate", dates.month_ending),
    Column("TimeOfUse", one_of(BLOCKS)),
    Column("MW", POWER),
    Column("ShadowPricePerMWH", PRICE),
)
AWARDS = _table("awards", *_AUCTION, *RESULTS.columns)
PRICES = _table(
    "prices",
    Column("DeliveryDate", dates.day),
    Column("HourEnding", hour_ending),
    Column("SettlementPoint"),
    Column("SettlementPointPrice", PRICE),
    _optional("DSTFlag", _FLAG, False, alias="Repeated Hour Flag"),
)
POINTS = _table("settlement_points", Column("point"), Column("zone", zone, blank=""), _optional("proxy"))
LOAD = _table(
    "load",
    Column("interval_start", dates.minute_start),
    Column("participant_id"),
    Column("zone", zone),
    Column("mwh", ENERGY),
    _optional("run", one_of(["initial", "final"]), "initial"),
)
RENT = _table("congestion_rent", Column("hour_start", dates.hour_start), Column("amount", AMOUNT))
ACTIVITY = _table(
    "activity",
    Column("month", dates.month),
    Column("participant_id"),
    Column("determinant", one_of(get_args(Determinant))),
    Column("mwh", ENERGY),
)

_EVERYWHERE = (PARTICIPANTS, SECURITY, INVOICES, RECEIPTS, PRICES, POINTS, LOAD, RENT, ACTIVITY)
# A folder has an auction's row and its results in two files; a message has them side by side.
FOLDER_TABLES = (*_EVERYWHERE, AUCTIONS, RESULTS)
TABLES = {table.name: table for table in (*_EVERYWHERE, AWARDS)}
