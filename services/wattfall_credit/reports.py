"""The reports and alerts of credit."""

from wattfall_core.declaration import Alert, Report

REPORTS: dict[str, Report] = {
    "exposure": Report(
        "Each counter-party's future credit exposure (FCE), total exposure, security and status",
        "counter_party fceobl$ fceopt$ die$ fce$ security$ past_due$ exposure$ status"
        " independent_amount$ unpaid$ uplift$ unpriced_points history_only_from@ prices_only_to@"
        " unbilled$ expiring$ auction_credit$ use# stale method estimated# provisional",
        audience="own",
        added="stale method estimated provisional",
        notes="`use` is exposure as a percentage of security. `past_due` is all that is overdue, even if DIE counts "
        "it too. `unpriced_points`, `history_only_from` and `prices_only_to` say where prices fall short. "
        "With `estimated`, FCE is an estimate: that percentage of the MWh rests on ERCOT's published adders. "
        "`method` is `simplified`, or `protocols_2026` where exposure is the full Total Potential Exposure. "
        "On a cluster, `provisional` is `yes` while a row has the firm's newest payments and security, but the last "
        "finished valuation and forecast. A final row always follows, and no call rests on a provisional one",
    ),
    "liability": Report(
        "Total Potential Exposure (TPE) and the credit limits by component, for each firm with a credit profile",
        "counter_party component amount$",
        audience="own",
        notes="`m1` is in days. One that ends in `_a` is the account holders', and one that does not apply is 0",
    ),
    "liability-history": Report(
        "The main components of TPE at the end of each day on which a firm's credit position changed",
        "counter_party date@ eal$ mce$ pul$ tpea$ tpes$ tpe$ aclc$ acld$ shortfall$",
        audience="own",
    ),
    "bidding-credit": Report(
        "Each firm's limit in an auction whose bids have yet to close, and the credit that it will lock or has locked",
        "auction_id counter_party participant_id state credit$ other_locks$ own_limit$ limit$ screening$ lock$ binds"
        " method",
        audience="own",
        notes="`state` is `preview`, and then `locked` until the auction is invoiced. A row with `participant_id` is "
        "a holder's own limit. `binds` is `yes` if `limit` is below `screening`. Where `method` is `simplified`, "
        "nothing is screened or locked",
    ),
    "bid-screening": Report(
        "Each standing bid's part in its firm's screening exposure, until bids close",
        "auction_id counter_party bid_id screening$",
        audience="own",
    ),
    "dam-limits": Report(
        "The credit that each firm's QSEs share in the DAM, by operating day",
        "limit_id operating_day@ counter_party limit$ barred as_of@ acld$ remainder_collateral$ tpes$ tpea$",
        audience="own",
        notes="`limit` is `acld`, or 0 if `barred` is `yes`. `as_of` is the day of the figures that follow it",
    ),
    "returnable": Report(
        "How much of each form of security a firm with a credit profile could take back now",
        "counter_party form held$ expiring$ free$ barred",
        audience="own",
        notes="`free` is of that form alone, so a firm's rows do not add up. `barred` is the code with which any "
        "return would be refused",
    ),
    "exposure-by-month": Report(
        "The future credit exposure of obligations (FCEOBL) and of options (FCEOPT), by operating month",
        "counter_party month obligation_mwh# pwa# pwa_day@ pwacp# fceobl$ option_mwh# fceopt$",
        audience="own",
        notes="`pwa_day` is the worst day, or the earliest of equal ones",
    ),
    "exposure-by-basis": Report(
        "How many of the MWh behind FCE rest on own prices, on ERCOT's published adders or on a proxy, or are unpriced",
        "counter_party month hedge_type basis mwh# share# adders_of@ other_month_mwh#",
        audience="own",
        notes="`basis` is `prices`, `published` (an estimate), `proxy` or `unpriced`. It counts all obligations, and "
        "the options of this month and the next, each month whole. `share` is a percentage of all the firm's rows. "
        "`adders_of` is the day of the oldest adder, and `other_month_mwh` take one from another month's file",
    ),
    "die-by-month": Report(
        "Deferred invoice exposure (DIE), by the operating month of the long-term auction invoices",
        "counter_party month die$",
        audience="own",
    ),
    "exposure-history": Report(
        "Each counter-party's credit position at the end of each day on which it changed",
        "counter_party date@ fceobl$ fceopt$ die$ fce$ exposure$ security$ status",
        audience="own",
    ),
    "exposure-changes": Report(
        "What moved FCE and exposure, by day and cause", "counter_party date@ cause fce$ exposure$", audience="own"
    ),
    "calls": Report(
        "Warnings and collateral calls",
        "call_id counter_party kind sent due amount$ outstanding$ state closed",
        audience="own",
        order="sent call_id",
        notes="`kind` is `warning`, `margin`, `restore` or `form`, and `state` is `open`, `missed`, `cured`, "
        "`cured_late`, `lapsed` (missed, and ended by a fall in exposure with nothing posted), `escalated` or "
        "`closed_out`. `amount` is the most that it has asked for",
    ),
    "late-payments": Report(
        "Each Late Payment, and whether it counts towards an enforcement level",
        "late_payment_id counter_party participant_id date@ time cause amount$ drawn$ unpaid state",
        "time late_payment_id",
        audience="own",
        notes="`cause` is `invoice`, `call` or `draw`, and `unpaid` names the invoices or calls. `drawn` is what was "
        "drawn for them beyond the firm's spare cash. `state` is `counted`, `excused`, `on_time` or `lapsed`",
    ),
    "proposals": Report(
        "The decisions of enforcement that are proposed now",
        "counter_party action target reason",
        notes="`action` is `hold_payouts`, `give_notice`, `impose_level` or `terminate`, with the firm as its subject",
    ),
    "price-exclusions": Report(
        "Prices that the Board has excluded from the portfolio weighted adder (PWA)",
        "source sink first_day@ last_day@ approved@ resolution",
        audience="public",
    ),
    "price-gaps": Report("Hours and days that the price history lacks", "date@ hours points"),
}

ALERTS = {
    "call_missed": Alert(
        "A collateral call passed its deadline",
        "Have the firm post security or pay. It has no auction credit until then",
    ),
    "enforcement_proposed": Alert(
        "A firm has missed a call or paid late, so a hold, a notice, an enforcement level or termination is proposed",
        "Enter that decision, `excuse` the Late Payment, or `acknowledge` the alert to take no action",
    ),
    "iel_incomplete": Alert(
        "A new firm's Initial Estimated Liability lacks an input, so its exposure is too low",
        "Give `rtaep` in `factors`, or `del` and `deg` in `credit_profiles`, as the alert says",
    ),
    "security_expiring": Alert(
        "Security expires within `expiry_notice_days`, which is 30 by default",
        "Have it extended or replaced, by a new row of `security`",
    ),
    "prices_missing": Alert(
        "A settlement point of a held CRR has too few prices for one price window, so FCE is incomplete",
        "Add its prices, or ERCOT's PathSpecificAdders and Settlement_Points files, or name a proxy in "
        "`settlement_points`",
    ),
    "prices_short": Alert(
        "The prices of a held CRR's settlement point start later than the look-back, so FCE may be too low",
        "Add older prices, or name a proxy in `settlement_points`",
    ),
    "prices_stale": Alert(
        "A held CRR's settlement point has had no prices for more than `stale_price_days`",
        "Add the prices of the later days",
    ),
    "price_gaps": Alert(
        "Hours or days in the look-back have no prices",
        "Add those that `wattfall report price-gaps` lists",
    ),
    "exclusion_unknown_point": Alert(
        "A price exclusion names a point that is not listed, priced or held",
        "Add a row with the right spelling, and list the wrong point in `settlement_points`",
    ),
}
