"""The reports and alerts of statements."""

from wattfall_core.declaration import Alert, Report

_ORDER = "operating_day market participant_id"
REPORTS: dict[str, Report] = {
    "settlement-statements": Report(
        "Each version of each participant's DAM and RTM statements",
        "statement_id operating_day@ market run version# issued@ participant_id counter_party total$ billed$ cause "
        "basis computed$ data_id",
        order=_ORDER + " issued",
        audience="own",
        notes="`billed` is the change from the previous version. `basis` is `incomplete` if meter data is missing, or "
        "`estimate` if a meter price is. `computed` is the part of `total` that comes from the intervals in "
        "`statement-data`",
    ),
    "statement-lines": Report(
        "Each statement's amount of each charge type",
        "statement_id operating_day@ market run version# participant_id counter_party charge_type amount$ billed$ "
        "given$ source",
        audience="own",
        notes="`given` is the part of `amount` that came from upstream or another service, as `source` says",
    ),
    "statement-data": Report(
        "The pieces of determinants and prices that statements rest on, and each version's count of their rows",
        "data_id operating_day@ kind count#",
        notes="`wattfall explain STATEMENT_ID/CHARGE_TYPE` works out a line's intervals from them",
        is_worked_from=True,
    ),
}

ALERTS = {
    "statement_unpriced": Alert(
        "A day's statements are due, and some quantity has no price. None of that day and market is issued",
        "Send the prices, as corrections if they were sent over 35 days before the first determinants. Or set a row "
        "with a wrong point to zero. Load needs a price of type `LZEW`",
    ),
    "meter_data_missing": Alert(
        "A day's RTM statements were issued without some meter data. Its true-up waits for that",
        "Send the missing rows, with zero where nothing flowed. The day's next statement clears it",
    ),
    "determinants_missing": Alert(
        "A day's first statements are due, and it has no awards or no determinants although the day before had",
        "Send them, and the statements follow on the next business day. Acknowledge if there are none",
    ),
    "day_closed": Alert(
        "Determinants, prices or charges came for an operating day that can no longer be resettled",
        "Bill any difference through upstream's `invoices`. Acknowledge",
    ),
}
