"""The reports and alerts of balancing: congestion and the monthly close."""

from wattfall_core.declaration import Alert, Report

REPORTS: dict[str, Report] = {
    "congestion": Report(
        "Each settled hour of congestion rent, and the difference that each revision made",
        "hour_start month rent$ charges$ credits$ excess$ to_account$ shortfall$ basis revision#",
        "hour_start revision",
    ),
    "monthly-close": Report(
        "Each month's auction revenue and balancing account, and where they went",
        "month revenue$ card_refund$ account$ to_holders$ balancing_refund$ to_fund$ to_load$ fund$",
    ),
}

ALERTS = {
    "prices_corrected": Alert(
        "A price correction reached hours that were settled, and they were settled again",
        "If the day's rent changed too, `correct` it. Send `crr_totals` again for hours that rest on them. Acknowledge",
    ),
    "unpriced_positions": Alert(
        "A day's CRRs were settled at zero for want of a price",
        "Send prices or name a proxy for the days to come, and `crr_totals` for the hours already settled. Acknowledge",
    ),
    "unvalued_flowgates": Alert(
        "Flowgate rights were held in hours that were settled from positions, which gives them no value",
        "Send `crr_totals` for that month's hours. Acknowledge",
    ),
    "no_rent": Alert(
        "There are CRR totals for hours with no rent",
        "Send the rent",
    ),
    "partial_crr_totals": Alert(
        "An hour's totals lack a holder whose CRRs had a value. It counts as zero meanwhile",
        "Send its row, of zero if that is right",
    ),
    "no_load": Alert(
        "CARD and the balancing account have money to share, and no load to share it by",
        "Send that month's load. They run at 09:00 on the next business day",
    ),
    "partial_final_load": Alert(
        "A true-up is due, and final load is all zero or lacks an interval of a QSE that had initial load",
        "Send the rest, with zero where a QSE has none",
    ),
}
