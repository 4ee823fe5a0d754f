"""Credit exposure."""

from wattfall.reports.report import Report

REPORTS: dict[str, Report] = {
    "exposure": Report(
        "Each counter-party's FCE and credit position",
        "counter_party fceobl$ fceopt$ die$ fce$ security$ past_due$ exposure$ status"
        " independent_amount$ unpaid$ uplift$ unpriced_points history_only_from@ prices_only_to@"
        " unbilled$ expiring$ auction_credit$ use# stale",
    ),
    "exposure-by-month": Report(
        "FCEOBL and FCEOPT by operating month",
        "counter_party month obligation_mwh# pwa# pwa_day@ pwacp# fceobl$ option_mwh# fceopt$",
    ),
    "die-by-month": Report("DIE by operating month", "counter_party month die$"),
    "exposure-history": Report(
        "Each counter-party's position at the end of each day on which it changed",
        "counter_party date@ fceobl$ fceopt$ die$ fce$ exposure$ security$ status",
    ),
    "exposure-changes": Report(
        "What moved FCE and exposure, by day and cause", "counter_party date@ cause fce$ exposure$"
    ),
    "calls": Report(
        "Warnings and collateral calls",
        "call_id counter_party kind sent due amount$ outstanding$ state closed",
        order="sent call_id",
    ),
    "price-exclusions": Report(
        "Prices that the Board has excluded from PWA", "source sink first_day@ last_day@ approved@ resolution"
    ),
    "price-gaps": Report("Hours and days that the price history lacks", "date@ hours points"),
}
