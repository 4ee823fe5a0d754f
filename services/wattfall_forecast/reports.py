"""The reports of the forecast."""

from wattfall_core.declaration import Report

REPORTS: dict[str, Report] = {
    "forecast": Report(
        "Coming payments to payees who were cut, and who will bear them",
        "date@ participant_id source side amount$",
        "date source side participant_id",
        audience="own",
        notes="`side` is `receives` or `bears`. A blank participant is a bearer that is not yet known. The sources "
        "`crr_sale` and `crr_sale_estimate` are recoveries from a debtor's CRRs, at a known price or an estimated one. "
        "In a participant's document, a row that it receives also names its `cycle`, or splits its amount among "
        "several `cycles`. `bears` is the coming `borne` of `rights`. A debtor that is invoiced uplift bears it though "
        "it does not pay, and so do those who are uplifted in its place, so `bears` can sum to more than `receives`",
    ),
    "forecast-cycles": Report(
        "Coming payments on each cycle's claims, by day and source",
        "cycle_id basis date@ source amount$",
        notes="`basis` is `cut` if the cycle's payees have been cut, and `expected` if its cut-off is still to come. "
        "`date` is blank past `forecast_months`, and for the source `unfunded`. By source, the rows add up to "
        "`forecast-totals`",
    ),
    "forecast-sales": Report(
        "What the forecast expects from the sale of each debtor's CRRs",
        "figure_id counter_party lot_id basis sale_date@ payout_date@ at_clearing_prices$ haircut$ amount$ mwh#"
        " unpriced_mwh#",
        audience="own",
        notes="`basis` is `estimate` or `sold`. `lot_id` is blank until the CRRs are repossessed. `unpriced_mwh` has "
        "no clearing price, and counts for nothing",
    ),
    "forecast-totals": Report(
        "All coming payments to payees who were cut, by source, and the last one's day",
        "source amount$ end_date@",
        notes="The source `unfunded` is what nothing will repay",
    ),
}
