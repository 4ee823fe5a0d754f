"""The reports, alerts and refusals of auctions: bids, results and the CRRs held."""

from wattfall_core.declaration import Alert, Report

MARKET_RESULTS = Report(
    "Awards, as in ERCOT's MarketResults file",
    "CRR_ID OriginalCRR_ID AccountHolder HedgeType BidType CRRType Source Sink StartDate EndDate TimeOfUse Bid24Hour"
    " MW# ShadowPricePerMWH#",
)
CONSTRAINTS = Report(
    "The branch limits that an auction filled, with their shadow prices",
    "month block branch direction contingency limit_mw# flow_mw# shadow_price#",
)
REPORTS: dict[str, Report] = {
    "auctions": Report(
        "The auctions that are run here, with their dates, terms and totals",
        "auction_id kind state first_month last_month bids_open@ bids_close@ deadline@ network capacity_percent#"
        " allowance# minimum_price# credit_adder# credit_multiplier# bids# awards# revenue$ overload_mw#",
        "bids_close auction_id",
        audience="public",
        notes="`state` is `announced`, `open`, `over_limit` (until `deadline`), `held`, `cleared` or `cancelled`. "
        "`overload_mw` is the most that truncation leaves over a limit",
    ),
    "bids": Report(
        "Bids and offers, and what became of each",
        "bid_id auction_id participant_id portfolio side hedge source sink time_of_use first_month last_month mw#"
        " price# state awarded_mw# clearing_price# reason detail",
        audience="own",
        notes="`state` is `waiting`, `standing`, `refused`, `cancelled`, `won`, `part` or `lost`. `reason` is a "
        "refusal's code, `price`, `margin`, `credit_limit`, `holder_limit`, `barred` or `unplaced`",
    ),
    "auction-results": Report(
        MARKET_RESULTS.about, f"{MARKET_RESULTS.spec} auction_id", "auction_id CRR_ID", audience="public"
    ),
    "binding-constraints": Report(CONSTRAINTS.about, f"auction_id {CONSTRAINTS.spec}", audience="public"),
    "auction-credit": Report(
        "Each bidder's credit limit, and how much of it the awards used",
        "auction_id counter_party available$ own_limit$ limit$ used$ shadow_price# screening$ locked$",
        audience="own",
        added="screening locked",
        notes="`limit` is the lesser of `available` and `own_limit`. `shadow_price` is what a further dollar would "
        "have gained. A `limit` that covers `screening` was left out of clearing, so `used`, which is at the prices "
        "bid, may pass it",
    ),
    "holder-credit": Report(
        "The limits that account holders set themselves, and how much of each the awards used",
        "auction_id counter_party participant_id limit$ used$ shadow_price# screening$",
        audience="own",
    ),
    "network-remarks": Report(
        "Faults of the network model that clearing worked around", "auction_id kind subject text"
    ),
    "positions": Report(
        "The CRRs that each holder owns, by month and product",
        "month participant_id hedge source sink block mw# oversold_mw#",
        audience="own",
        notes="`oversold_mw` is what the holder has sold beyond what it is known to own",
    ),
    "invoice-lines": Report(
        "The awards and PCRRs on each auction invoice",
        "invoice_id month participant_id crr_id hedge source sink block mw# hours# price# amount$ option_charge$"
        " auction_id pcrr",
        audience="own",
        notes="`amount` = `price` × `mw` × `hours`, with `mw` negative for a sale. `option_charge` is the top-up to "
        "the minimum price",
    ),
    "lots": Report(
        "Lots of repossessed or forfeited CRRs, and their one-time auctions",
        "lot_id origin state cause first_month last_month mwh# bids_close price$",
        audience="public",
        notes="`state` is `held`, `offered`, `sold` (invoiced), `paid`, `delivered` or `voided`. The `cause` of a "
        "voided lot is `decided`, `no_bid` or `empty`",
    ),
    "lot-crrs": Report(
        "The CRRs of each lot, by month and product",
        "lot_id month hedge source sink block mw# hours# fate",
        audience="public",
        notes="`fate` is `for_sale`, or `voided` for the month of the taking and for CRRs with refund",
    ),
    "lot-bids": Report(
        "Bids for lots, and what became of each",
        "lot_bid_id lot_id time participant_id price$ state reason invoice_id",
        "lot_id time lot_bid_id",
        audience="own",
        notes="`state` is `standing`, `refused`, `replaced`, `lapsed`, `won` or `lost`. `reason` is a refusal's code, "
        "`price` or `barred`",
    ),
    "lot-proceeds": Report(
        "Whose CRRs each lot was, what it brought, and where that went",
        "lot_id counter_party origin forfeited_invoice invoiced$ proceeds$ to_card$ applied$ held$",
        audience="own",
        notes="`proceeds` = `to_card` + `applied` + `held`. `applied` was credited to the former owner, debts first",
    ),
    "transfers": Report(
        "Transfers of CRRs, a row for each month",
        "transfer_id date@ decided@ from to month hedge source sink block mw# moved_mw# state reason code",
        "date transfer_id month",
        added="code",
        notes="`state` is `waiting`, `done`, `held_back` or `refused`",
    ),
}

ALERTS = {
    "bids_refused": Alert(
        "A portfolio of bids failed a check. The last version that was taken still stands",
        "Have the holder send it again before the close, or acknowledge",
    ),
    "auction_held": Alert(
        "Bids have closed, and the network has not come or the solver found no solution",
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
        "A PCRR's row changed after it was invoiced. The invoice stands",
        "Put the row back",
    ),
    "option_bids_changed": Alert(
        "A row of option bids changed after it was invoiced. The invoice stands",
        "Put the row back",
    ),
    "awards_not_listed": Alert(
        "A holdings list includes an auction that is invoiced here, and lacks some of its purchases",
        "Add them, or acknowledge if they were sold or renumbered",
    ),
    "holdings_after_transfers": Alert(
        "A month's holdings list came after transfers in that month",
        "Make sure that the list does not already show them. It clears when the month ends",
    ),
    "lot_overstated": Alert(
        "A repossessed lot took CRRs that its former owner turns out not to have had. An unsold lot has lost them",
        "Offer an unsold lot again. For a sold one, check the holdings and transfers. Then acknowledge",
    ),
    "lot_empty": Alert(
        "A repossession or a forfeit found no CRRs of later months to sell, so its lot is voided", "Acknowledge"
    ),
    "transfer_refused": Alert(
        "A transfer of CRRs was refused: its giver lacks the MW, is frozen or is in default, or a month has ended",
        "Send a new transfer",
    ),
    "transfer_held_back": Alert(
        "The giver of a transfer no longer has all the MW that it gave",
        "Collect its auction invoice, or correct the holdings",
    ),
    "transfer_unchecked": Alert(
        "A corrected holdings list takes CRRs from a frozen or defaulted firm, or it gave them away with the controls"
        " off",
        "Put the list back, or have the receiver transfer them back. Acknowledge",
    ),
}

# A bid's code is its `reason` in the bids report, and a transfer's is its `code` in the transfers report.
REFUSALS = {
    "bid_window": "The portfolio came before the auction's bids opened or after they closed, or it is cancelled",
    "superseded": "A version of the portfolio with a later time of submission already stands",
    "not_account_holder": "The bidder is a QSE, and not a CRR account holder",
    "holders_per_counter_party": "The bidder's firm already bids through as many holders as it may",
    "bids_per_holder": "The holder would have more bids and offers than it may",
    "over_allowance": "The auction is over its limit of bids, and the holder added some or stayed over its allowance",
    "minimum_price": "An option or a flowgate right is bid below the minimum price",
    "outside_term": "The bid is for a month that the auction does not sell",
    "unknown_point": "The network lacks the bid's source, sink or flowgate",
    "not_owned": "An offer or a transfer is for more MW than its holder owns and has not already sold",
    "frozen": "The offer's firm is frozen, and the controls are on",
    "with_portfolio": "Another bid of the same portfolio was refused",
    "unknown_lot": "The bid names no lot",
    "lot_not_open": "The bid came before its lot was offered, or after bids for it closed",
    "own_lot": "The lot was taken from the bidder's own firm, or that firm has already failed to pay for it",
    "giver_barred": "The giver of a transfer is frozen or in default, and the controls are on",
    "receiver_ended": "The receiver of a transfer was terminated or has left",
    "month_ended": "The transfer is for a month that has ended",
}
