"""The Settlement Calendar (Protocols 9.1.2)."""

from collections.abc import Sequence

from wattfall_core.declaration import Report
from wattfall_core.market import Market
from wattfall_intake.calendar.lines import Line
from wattfall_runtime.reports.formats import tabular

COLUMNS = Report(
    "The Settlement Calendar",
    "kind operating_day@ month auction_id statement_date@ invoice_kind invoice_date@ due_date@ payout_date@ "
    "dispute_deadline@ source",
)


def render(market: Market, lines: Sequence[Line], form: str) -> bytes:
    if form == "ics":
        from wattfall_intake.calendar.events import as_icalendar

        return as_icalendar(market, lines)
    if form == "xml":
        from wattfall_intake.calendar.markup import as_xml

        return as_xml(market, lines)
    rows = [{column: str(getattr(line, column) or "") for column in COLUMNS.columns} for line in lines]
    return tabular(form, "calendar", COLUMNS, rows)
