"""The reports and alerts of auctions: bids, results and the CRRs held."""

from wattfall_core.declaration import Alert, Report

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
        audience="public",
    ),
    "bids": Report(
        "Bids and offers, and what became of each",
        "bid_id auction_id participant_id portfolio side hedge source sink time_of_use first_month last_month mw#"
        " price# state awarded_mw# clearing_price# reason detail",
        audience="own",
    ),
    "auction-results": Report(
        MARKET_RESULTS.about, f"{MARKET_RESULTS.spec} auction_id", "auction_id CRR_ID", audience="public"
    ),
    "binding-constraints": Report(CONSTRAINTS.about, f"auction_id {CONSTRAINTS.spec}", audience="public"),
    "auction-credit": Report(
        "Each bidder's credit limit, and how much of it the awards used",
        "auction_id counter_party available$ own_limit$ limit$ used$ shadow_price#",
        audience="own",
    ),
    "network-remarks": Report("What clearing had to work around", "auction_id kind subject text"),
    "positions": Report("CRRs held", "month participant_id hedge source sink block mw# oversold_mw#", audience="own"),
    "invoice-lines": Report(
        "The awards and PCRRs on each auction invoice",
        "invoice_id month participant_id crr_id hedge source sink block mw# hours# price# amount$ option_charge$"
        " auction_id pcrr",
        audience="own",
    ),
    "transfers": Report(
        "Transfers of CRRs, a row for each month",
        "transfer_id date@ decided@ from to month hedge source sink block mw# moved_mw# state reason",
        "date transfer_id month",
    ),
}

ALERTS = {
    "bids_refused": Alert(
        "A portfolio failed a check. The last one of its name still stands",
        "Have the holder send it again before the close, or acknowledge",
    ),
    "auction_held": Alert(
        "Bids have closed, and the network has not come or HiGHS found no solution",
        "Send or mend the network, or cancel the notice. It is tried again at 17:00 on each business day",
    ),
    "auction_awaited": Alert(
        "PCRRs or option bids name an auction that has not completed",
        "Wait. If the id is wrong, correct the PCRRs and set the bids to 0",
    ),
    "pcrr_is_award": Alert(
        "A PCRR has the id, holder and product of a purchase in its auction's results. It counts once, as the award",
        "If it should have paid only a part, settle the difference outside Wattfall",
    ),
    "pcrr_changed": Alert(
        "A row changed after it was invoiced. The invoice stands",
        "Put the row back",
    ),
    "option_bids_changed": Alert(
        "A row changed after it was invoiced. The invoice stands",
        "Put the row back",
    ),
    "awards_not_listed": Alert(
        "A holdings list includes an auction that is invoiced here, and lacks some of its purchases",
        "Add them, or acknowledge if they were sold or renumbered",
    ),
    "holdings_after_transfers": Alert(
        "A month's list came after transfers in that month",
        "Make sure that the list does not already show them. It clears when the month ends",
    ),
    "transfer_refused": Alert(
        "The giver lacks the MW in some month, a month has ended, or its firm is frozen or in default",
        "Send a new transfer",
    ),
    "transfer_held_back": Alert(
        "The giver no longer has all the MW that it gave",
        "Collect its auction invoice, or correct the holdings",
    ),
    "transfer_unchecked": Alert(
        "A corrected holdings list takes CRRs from a frozen or defaulted firm, or it gave them away with the controls"
        " off",
        "Put the list back, or have the receiver transfer them back. Acknowledge",
    ),
}
