"""The reports and alerts of balancing: congestion, CRR settlement, and the monthly close with its later runs."""

from wattfall_core.declaration import Alert, Report

REPORTS: dict[str, Report] = {
    "congestion": Report(
        "Each settled hour of congestion rent, and the difference that each revision made",
        "hour_start month rent$ charges$ credits$ excess$ to_account$ shortfall$ basis revision#",
        "hour_start revision",
        notes="`excess` = `rent` + `charges` − `credits`. `basis` is `positions` or `upstream`, and `month` is that "
        "of the account which the hour entered",
    ),
    "crr-settlement": Report(
        "Each holder's hourly CRR amounts in the DAM, on the days that are valued path by path",
        "id operating_day@ hour_start participant_id counter_party charge_type source sink mw# used_mw# price# "
        "target$ deration$ hedge_value$ amount$",
        audience="own",
        notes="A negative `amount` is paid to the holder. A path has its own row if it loads an oversold constraint "
        "or has a refund, and a row with no `source` sums others. `DACRRSAMT` is a share of the hour's "
        "shortfall. `wattfall explain` takes the `id`",
    ),
    "oversold-constraints": Report(
        "The oversold constraints of each hour in which CRRs were derated",
        "hour_start constraint shadow_price# drf#",
        audience="public",
    ),
    "monthly-close": Report(
        "Each month's auction revenue and balancing account, and where they went",
        "month revenue$ card_refund$ account$ to_holders$ balancing_refund$ to_fund$ to_load$ fund$",
        notes="`card_refund` is the part of `revenue` that went to claims. `account` = `to_holders` + "
        "`balancing_refund` + `to_fund` + `to_load`. A negative `fund` is a deficit",
    ),
    "close-lines": Report(
        "The lines that add up to each figure of a monthly close",
        "month figure kind subject amount$",
        notes="`figure` is a column of `monthly-close`, or `card_to_load` for `revenue` less `card_refund`. `kind` "
        "says what `subject` is: a `day`, a `pool` (blank for the whole market's), a `cycle`, a `participant` or "
        "another `figure`. `option_charges` and `brought_forward` have none",
    ),
    "balancing-runs": Report(
        "The close, true-ups and resettlements of each month's balancing account, each with the month's whole amounts",
        "month number# run date@ opening_fund$ account$ shortfalls$ to_holders$ to_load$ closing_fund$ overflow$ "
        "to_fund$ fund$",
        notes="`opening_fund` + `account` + `overflow` = `to_holders` + `to_load` + `closing_fund`. `overflow` is the "
        "change in `closing_fund` that load took, `to_fund` what this run added to the fund of its day, and `fund` "
        "that fund afterwards. `to_load` is before any refund of claims",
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
    "crr_data_missing": Alert(
        "A deration lacked shift factors or a Fuel Index Price, and was not made. Or a CRR with refund lacked its "
        "shares or output, and was settled on less",
        "Send what the alert names. Those hours are then settled again",
    ),
    "rent_ignored": Alert(
        "`congestion_rent` was given for a day whose rent comes from its DAM statements",
        "Send none for such days, and correct the awards or prices instead. Then `acknowledge`",
    ),
    "no_load": Alert(
        "CARD and the balancing account have money to share, and no load to share it by",
        "Send that month's `load`. The month then closes at 09:00 on the next business day",
    ),
    "partial_final_load": Alert(
        "A true-up is due, and final load is all zero or lacks an interval of a QSE that had initial load",
        "Send the rest of the final `load`, with zero where a QSE has none",
    ),
}
