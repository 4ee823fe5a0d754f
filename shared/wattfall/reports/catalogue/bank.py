"""What came from the bank, and what goes to it."""

from wattfall.reports.report import Report

REPORTS: dict[str, Report] = {
    "bank-entries": Report(
        "What the bank has booked, and what each entry turned out to be; positive is a credit",
        "entry_id date@ time account amount$ method outcome matches participant_id party_name bank_reference text "
        "source",
        "date time entry_id",
    ),
    "reconciliation": Report(
        "The bank's closing balance as the ledger's cash plus named differences",
        "date@ bank$ ledger$ not_debited$ not_booked$ transfers$ charges$ unmatched$ opening$ unexplained$",
    ),
    "instructions": Report(
        "What the bank is to pay: each payee's payouts of a day, less what was withheld",
        "instruction_id date@ participant_id amount$ state account_ending message_id note",
        "date participant_id instruction_id",
    ),
    "releases": Report(
        "The payment files that have been recorded",
        "message_id time execution_date@ instructions# amount$ state",
    ),
    "release-requests": Report(
        "Each request for a release or for its file, and its answer",
        "request_id time requested_by outcome message_id cause",
        "time request_id",
    ),
    "release-holds": Report("Why a release would be refused now", "kind subject text"),
}
