"""The reports of the forecast."""

from wattfall_core.declaration import Report

REPORTS: dict[str, Report] = {
    "forecast": Report(
        "Coming payments on claims, and who bears them",
        "date@ participant_id source side amount$",
        "date source side participant_id",
        audience="own",
    ),
    "forecast-totals": Report("All coming payments on claims by source, and the last day", "source amount$ end_date@"),
}
