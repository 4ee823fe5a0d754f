"""The reports and alerts of uplift."""

from wattfall_core.declaration import Alert, Report

REPORTS: dict[str, Report] = {
    "uplift-activity": Report(
        "Each participant's uplift determinants by month",
        "month counter_party participant_id determinant mwh# basis",
        audience="own",
    ),
    "uplift-shares": Report(
        "Each participant's share of an uplift by a month's activity",
        "month counter_party total participant_id mwh# percent# left_out",
        audience="own",
        withheld="percent",  # the market's total follows from it
    ),
}

ALERTS = {
    "no_activity": Alert(
        "An uplift set is due, and no firm in good standing has activity in the month",
        "Send it, or decide on `use_activity`. The set is issued at 11:00 on the next business day",
    ),
    "partial_activity": Alert(
        "A need will be shared by interval data that lacks days. This does not hold the set",
        "Send the days, or monthly figures",
    ),
    "admin_fee_twice": Alert(
        "Upstream's latest cycle carries `admin_fee`, and `admin_fee_rate` is set too",
        "Drop one of them",
    ),
}
