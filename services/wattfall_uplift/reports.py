"""The reports and alerts of uplift."""

from wattfall_core.declaration import Alert, Report

# The columns of the totals in force, in their order.
COMPONENTS = (
    "generation", "load", "trade_sales", "trade_purchases", "dam_sales", "dam_purchases", "obligations", "crrs_held",
    "crr_purchases", "ancillary_services",
)  # fmt: skip

REPORTS: dict[str, Report] = {
    "uplift-activity": Report(
        "Each participant's uplift determinants by month",
        "month counter_party participant_id determinant mwh# basis",
        audience="own",
        notes="`basis` is `monthly` or `intervals`",
    ),
    "uplift-shares": Report(
        "Each participant's share of an uplift by a month's activity",
        "month counter_party total participant_id mwh# percent# left_out",
        audience="own",
        withheld="percent",  # the market's total follows from it
        notes="`total` names its firm's largest total. `left_out` is `in default` or `revoked` for a firm that is not "
        "invoiced",
    ),
    "uplift-mma": Report(
        "Each firm's maximum MWh activity in a month, with its components and its share, under the rules in force",
        f"mma_id month counter_party mma# mmatot# mmars# left_out {'# '.join(COMPONENTS)}#",
        audience="own",
        notes="`mma` is the greatest of the last ten columns, `mmatot` its sum over the firms that are not `left_out`, "
        "and `mmars` their ratio",
    ),
    "securitization-amounts": Report(
        "The amounts of the securitization charges, each from its date until the next",
        "charge effective@ amount$ trustee",
        audience="public",
        notes="`amount` is TSDCMA for each month if `charge` is `default`, and SUCDA for each day if it is `uplift`",
    ),
    "securitization": Report(
        "Each participant's share of a month's securitization default charge and of a day's uplift charge",
        "charge period version# date@ counter_party participant_id mwh# market_amount$ amount$ billed$ invoice_id",
        audience="own",
        notes="`amount` is its whole share of `market_amount`, and `billed` the change from the version before. An "
        "invoice may add a raise for earlier short-pays",
    ),
}

ALERTS = {
    "no_activity": Alert(
        "An uplift set is due, and the month that shares it has no activity of any firm that bears uplift",
        "Send the activity, or name another month with `use_activity`. The set follows at 11:00 on a business day",
    ),
    "partial_activity": Alert(
        "A short-pay will be uplifted by a month whose `volumes` or statements lack some days, or CRRs. The set "
        "does not wait for them",
        "Send `volumes` for those days and CRRs, or the month's `activity`",
    ),
    "securitization_waits": Alert(
        "A month's default charge has no activity to share it by, or a day's uplift charge no load",
        "Send the activity or the load. The invoices follow at 11:00 on a business day",
    ),
    "admin_fee_twice": Alert(
        "Upstream's latest invoices carry an `admin_fee` and `admin_fee_rate` is set too, so the fee is charged twice",
        "Set the rate to zero, or have upstream leave the fee out",
    ),
}
