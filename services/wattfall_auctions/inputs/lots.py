"""The table of bids for lots of repossessed or forfeited CRRs."""

from wattfall_core.events.resale import LotBid
from wattfall_tables import dates
from wattfall_tables.numbers import AMOUNT
from wattfall_tables.table import Column, Refusals, Table, as_rows

LOT_BIDS = Table(
    "lot_bids",
    (
        Column("lot_bid_id"),
        Column("time", dates.receipt_time),
        Column("lot_id"),
        Column("participant_id"),
        Column("price", AMOUNT),
    ),
    as_rows(LotBid, bid_id="lot_bid_id", sent="time"),
    refusals=Refusals("lot-bids", code_column="reason", cause_column="reason"),
    notes="A bid in dollars for a whole lot of repossessed or forfeited CRRs. It replaces the bidder's earlier one. "
    "Only a positive `price` can win, so 0 withdraws",
)
