"""Auction results, and other ways in which CRRs come to be held."""

from dataclasses import replace
from typing import get_args

from wattfall_auctions.inputs.awards import AUCTIONS, AWARDS, RESULTS
from wattfall_auctions.inputs.holdings import HoldingsLists
from wattfall_auctions.inputs.strips import Pcrrs, Transfers
from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.crrs import OptionsBid, Resource
from wattfall_core.model import Hedge
from wattfall_tables import dates
from wattfall_tables.numbers import ENERGY, POWER, PRICE
from wattfall_tables.table import Column, Table, as_rows, optional
from wattfall_tables.words import one_of, serial

_ONLY_IN_RESULTS = ("BidType", "StartDate", "EndDate")
HOLDINGS = Table(
    "holdings",
    (*(it for it in RESULTS.columns if it.name not in _ONLY_IN_RESULTS), optional("Month", dates.month)),
    HoldingsLists,
    unless=(*_ONLY_IN_RESULTS, "CRRType", "OriginalCRR_ID", "Bid24Hour", "auction_id", "resource"),
)

_STRIP = (
    Column("hedge", one_of(get_args(Hedge))),
    Column("source"),
    Column("sink"),
    Column("block", one_of(BLOCKS)),
    Column("first_month", dates.month),
    Column("last_month", dates.month),
    Column("mw", replace(POWER, least=1)),
)
PCRRS = Table(
    "pcrrs",
    (
        Column("auction_id"),
        Column("crr_id", serial),
        Column("participant_id"),
        Column("resource", one_of(get_args(Resource))),
        *_STRIP,
        Column("price", PRICE),
    ),
    Pcrrs,
)
OPTION_BIDS = Table(
    "option_bids",
    (Column("auction_id"), Column("participant_id"), Column("month", dates.month), Column("option_mwh", ENERGY)),
    as_rows(OptionsBid, energy="option_mwh"),
)
TRANSFERS = Table(
    "transfers", (Column("transfer_id"), Column("date", dates.day), Column("from"), Column("to"), *_STRIP), Transfers
)
# A folder has an auction's row and its results in two files; a message has them side by side.
TABLES = (AWARDS, AUCTIONS, RESULTS, PCRRS, OPTION_BIDS, HOLDINGS, TRANSFERS)
