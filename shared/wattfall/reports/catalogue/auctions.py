"""Auctions and the CRRs held."""

from wattfall.reports.report import Report

MARKET_RESULTS = Report(
    "Awards, as in ERCOT's MarketResults file",
    "CRR_ID OriginalCRR_ID AccountHolder HedgeType BidType CRRType Source Sink StartDate EndDate TimeOfUse Bid24Hour"
    " MW# ShadowPricePerMWH#",
)
CONSTRAINTS = Report(
    "The branches that an auction filled", "month block branch direction contingency limit_mw# flow_mw# shadow_price#"
)
REPORTS: dict[str, Report] = {
    "auctions": Report(
        "The auctions that are run here",
        "auction_id kind state first_month last_month bids_open@ bids_close@ deadline@ network capacity_percent#"
        " allowance# minimum_price# credit_adder# credit_multiplier# bids# awards# revenue$ overload_mw#",
        "bids_close auction_id",
    ),
    "bids": Report(
        "Bids and offers, and what became of each",
        "bid_id auction_id participant_id portfolio side hedge source sink time_of_use first_month last_month mw#"
        " price# state awarded_mw# clearing_price# reason detail",
    ),
    "auction-results": Report(MARKET_RESULTS.about, f"{MARKET_RESULTS.spec} auction_id", "auction_id CRR_ID"),
    "binding-constraints": Report(CONSTRAINTS.about, f"auction_id {CONSTRAINTS.spec}"),
    "auction-credit": Report(
        "Each bidder's credit limit, and how much of it the awards used",
        "auction_id counter_party available$ own_limit$ limit$ used$ shadow_price#",
    ),
    "network-remarks": Report("What clearing had to work around", "auction_id kind subject text"),
    "positions": Report("CRRs held", "month participant_id hedge source sink block mw# oversold_mw#"),
    "invoice-lines": Report(
        "The awards and PCRRs on each auction invoice",
        "invoice_id month participant_id crr_id hedge source sink block mw# hours# price# amount$ option_charge$"
        " auction_id pcrr",
    ),
    "transfers": Report(
        "Transfers of CRRs, a row for each month",
        "transfer_id date@ decided@ from to month hedge source sink block mw# moved_mw# state reason",
        "date transfer_id month",
    ),
}
