"""The reports and alerts of balancing: congestion and the monthly close."""

from wattfall_core.declaration import Alert, Report

REPORTS: dict[str, Report] = {
    "congestion": Report(
        "Each settled hour of congestion rent, and the difference that each revision made",
        "hour_start month rent$ charges$ credits$ excess$ to_account$ shortfall$ basis revision#",
        "hour_start revision",
        notes="`excess` = `rent` + `charges` − `credits`. `basis` is `positions` or `upstream`, and `month` is that "
        "of the account which the hour entered",
    ),
    "monthly-close": Report(
        "Each month's auction revenue and balancing account, and where they went",
        "month revenue$ card_refund$ account$ to_holders$ balancing_refund$ to_fund$ to_load$ fund$",
        notes="`card_refund` is the part of `revenue` that went to claims. `account` = `to_holders` + "
        "`balancing_refund` + `to_fund` + `to_load`. A negative `fund` is a deficit",
    ),
}

ALERTS = {
    "prices_corrected": Alert(
        "A price correction reached hours of congestion that were already settled, and they were settled again",
        "If the rent changed too, `correct` it. Resend `crr_totals` for hours that had them. Then `acknowledge`",
    ),
    "unpriced_positions": Alert(
        "Some of a day's CRRs were settled at zero, since their source or sink had no price",
        "Send prices or name a proxy for the days to come, and `crr_totals` for settled hours. Then `acknowledge`",
    ),
    "unvalued_flowgates": Alert(
        "Flowgate rights earned nothing in some hours, since only upstream's `crr_totals` can value them",
        "Send `crr_totals` for that month's hours. Then `acknowledge`",
    ),
    "no_rent": Alert(
        "Upstream's `crr_totals` have come for hours that have no congestion rent, so those hours are not settled",
        "Send `congestion_rent` for those hours",
    ),
    "partial_crr_totals": Alert(
        "An hour's `crr_totals` lack a holder whose CRRs had a value. That holder counts as zero meanwhile",
        "Send the holder's row, with zeros if that is right",
    ),
    "no_load": Alert(
        "CARD and the balancing account have money to share, and no load to share it by",
        "Send that month's `load`. The month then closes at 09:00 on the next business day",
    ),
    "partial_final_load": Alert(
        "A CARD true-up is due, and final load is all zero or lacks an interval of a QSE that had initial load",
        "Send the rest of the final `load`, with zero where a QSE has none",
    ),
}
