"""Auction results, and other ways in which CRRs come to be held."""

from dataclasses import replace
from typing import get_args

from wattfall.blocks import BLOCKS
from wattfall.events.inputs.crrs import AuctionKind, OptionsBid, Resource
from wattfall.files import dates
from wattfall.files.numbers import ENERGY, POWER, PRICE
from wattfall.files.readers.awards import Auctions
from wattfall.files.readers.holdings import HoldingsLists
from wattfall.files.readers.strips import Pcrrs, Transfers
from wattfall.files.table import Column, Table, as_rows, optional
from wattfall.files.words import one_of, serial
from wattfall.model import Hedge

_AUCTION = (Column("auction_id"), Column("kind", one_of(get_args(AuctionKind))), Column("completed", dates.day))
AUCTIONS = Table(
    "auctions",
    (*_AUCTION, Column("results")),
)
RESULTS = Table(
    "MarketResults",
    (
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
    ),
    passes_over=("OriginalCRR_ID", "CRRType", "Bid24Hour", "NumberOfHours", "MWh"),
)
AWARDS = Table("awards", (*_AUCTION, *RESULTS.columns), Auctions, passes_over=RESULTS.passes_over)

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
TABLES = (AWARDS, PCRRS, OPTION_BIDS, HOLDINGS, TRANSFERS)
