"""Auctions that are run here: notices, networks, bids and credit limits."""

from typing import get_args

from wattfall_auctions.inputs.networks import BranchLists, ContingencyLists, FlowgateLists, PointMaps, circuit
from wattfall_auctions.inputs.portfolios import Portfolios
from wattfall_core.bids import TimeOfUse
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.bidding import AuctionAnnounced, CreditLimitChosen
from wattfall_core.events.inputs.crrs import AuctionKind
from wattfall_core.model import Hedge
from wattfall_core.times import add_months, first_day
from wattfall_tables import dates
from wattfall_tables.numbers import PART_OF_AMOUNT, POWER, PRICE, Real, Whole, percent
from wattfall_tables.table import Column, Row, Sheet, Table, each_row, optional
from wattfall_tables.words import one_of, serial

_LONGEST_AUCTION = 36  # months
_YES_OR_NO = one_of({"yes": True, "no": False, "true": True, "false": False, "1": True, "0": False})
_BUS = Whole(0, 10**15 - 1)
_NETWORK = optional("network")
_BRANCH = (Column("from_bus", _BUS), Column("to_bus", _BUS), optional("circuit", circuit, blank=1))


def _notice(sheet: Sheet, source: Source, row: Row) -> Input:
    notice = AuctionAnnounced(source=source, **row | {"announced": row["announced"] or row["bids_open"]})
    longest = 1 if notice.kind == "monthly" else _LONGEST_AUCTION
    if not notice.first_month <= notice.last_month < add_months(notice.first_month, longest):
        sold = "one month" if longest == 1 else f"from 1 to {longest} months"
        sheet.refuse(source.row, "last_month", f"a {notice.kind} auction sells {sold}, starting with first_month")
    if notice.bids_open < notice.announced:
        sheet.refuse(source.row, "announced", f"'{notice.announced}' must not be after bids_open")
    if not notice.bids_open <= notice.bids_close < first_day(notice.first_month):
        cause = f"'{notice.bids_close}' must be from bids_open on, and before {notice.first_month} begins"
        sheet.refuse(source.row, "bids_close", cause)
    return notice


def _limit(sheet: Sheet, source: Source, row: Row) -> Input:
    return CreditLimitChosen(source=source, **{name: value for name, value in row.items() if value != ""})


NOTICES = Table(
    "auction_notices",
    (
        Column("auction_id"),
        Column("kind", one_of(get_args(AuctionKind))),
        Column("first_month", dates.month),
        Column("last_month", dates.month),
        Column("bids_open", dates.day),
        Column("bids_close", dates.day),
        Column("network"),
        Column("capacity_percent", percent),
        optional("announced", dates.day),
        optional("cancelled", _YES_OR_NO, blank=False),
    ),
    each_row(_notice),
)
BRANCHES = Table(
    "branches",
    (
        Column("from_bus", _BUS),
        Column("to_bus", _BUS, blank=""),
        Column("reactance", Real(), blank=""),
        Column("rating", POWER, blank=""),
        optional("emergency_rating", POWER),
        optional("circuit", circuit),
        optional("in_service", _YES_OR_NO, blank=True),
        optional("winding", _YES_OR_NO, blank=False),
        _NETWORK,
    ),
    BranchLists,
)
POINT_BUSES = Table(
    "point_buses",
    (Column("point"), Column("bus", _BUS), optional("weight", Real(is_positive=True)), _NETWORK),
    PointMaps,
)
CONTINGENCIES = Table("contingencies", (Column("contingency"), *_BRANCH, _NETWORK), ContingencyLists)
FLOWGATES = Table("flowgates", (Column("flowgate"), *_BRANCH, _NETWORK), FlowgateLists)
# The names are those of ERCOT's XML, and the aliases those of its CSV.
BIDS = Table(
    "bids",
    (
        Column("accountHolder"),
        Column("source", serial),
        Column("sink", serial, blank=""),
        Column("mw", POWER),
        Column("pricePerMW", PRICE, alias="Price $/MWh"),
        Column("tou", one_of(get_args(TimeOfUse)), alias="Time of Use"),
        Column("type", one_of({"BUY": 1, "SELL": -1}), alias="Buy/Sell"),
        Column("hedgeType", one_of(get_args(Hedge))),
        Column("startDate", dates.month_starting),
        Column("endDate", dates.month_ending),
        optional("bidID", serial),
        optional("crrID", serial),
        optional("auctionName", alias="auction_id"),
        optional("portfolioName", alias="portfolio"),
        optional("submitted", dates.receipt_time),
    ),
    Portfolios,
    passes_over=("Description",),
    takes_file=True,
)
CREDIT_LIMITS = Table(
    "credit_limits",
    (Column("counter_party"), Column("credit_limit", PART_OF_AMOUNT, blank=""), optional("auction_id")),
    each_row(_limit),
)
TABLES = (BRANCHES, POINT_BUSES, CONTINGENCIES, FLOWGATES, NOTICES, CREDIT_LIMITS, BIDS)
