"""The reports of the forecast."""

from wattfall_core.declaration import Report

REPORTS: dict[str, Report] = {
    "forecast": Report(
        "Coming payments to payees who were cut, and who will bear them",
        "date@ participant_id source side amount$",
        "date source side participant_id",
        audience="own",
        notes="`side` is `receives` or `bears`. A blank participant is a bearer that is not yet known",
    ),
    "forecast-totals": Report(
        "All coming payments to payees who were cut, by source, and the last one's day",
        "source amount$ end_date@",
        notes="The source `unfunded` is what nothing will repay",
    ),
}
