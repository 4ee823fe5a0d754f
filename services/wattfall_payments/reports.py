"""The reports and alerts of payments: invoices, cash, defaults and the bank."""

from wattfall_core.declaration import Alert, Report

_CLAIMS = "claim_id kind invoice_date@ participant_id cut$ written_off$ outstanding$"

REPORTS: dict[str, Report] = {
    "invoices": Report(
        "Every invoice; positive is owed to the operator",
        "invoice_id kind period invoice_date@ due_date@ payout_date@ participant_id amount$ outstanding$",
        "invoice_date kind period participant_id",
        audience="own",
    ),
    "payouts": Report(
        "Money paid out, and the part withheld against debts",
        "payout_id date@ participant_id source amount$ withheld$ cycle_id",
        "date source participant_id",
        audience="own",
    ),
    "debts": Report(
        "Invoices that were unpaid at their due time, and what has paid them since",
        "invoice_id kind due_date@ participant_id unpaid_at_due$ paid_late$ drawn$ offset$ recovered$"
        " written_off$ outstanding$ on_time$",
        "due_date participant_id",
        audience="own",
    ),
    "claims": Report(
        "What payees were cut, and are still owed", _CLAIMS, "invoice_date kind participant_id", audience="own"
    ),
    "rights": Report(
        "What funders bore for others' claims, and may still get back",
        "right_id date@ source cycle_id participant_id borne$ written_off$ outstanding$",
        "date cycle_id participant_id",
        audience="own",
    ),
    "uncollected": Report("Unpaid auction invoices, as the operator's funds and advance bear them", _CLAIMS),
    "cycles": Report(
        "Invoices that are paid together, summed",
        "cycle_id kind period invoice_date@ due_date@ payout_date@ state debits$ credits$ kept$ funds$ short$",
        "invoice_date kind period",
    ),
    "receipts": Report(
        "Money received, and how much of it has paid invoices",
        "receipt_id time participant_id invoice_id method amount$ applied$ taken_back$ state likely_payers",
        "time",
        audience="own",
        withheld="likely_payers",  # guesses at who else paid
    ),
    "security": Report(
        "Security by form", "counter_party form posted$ drawn$ expired$ held$ next_expiry@", audience="own"
    ),
    "security-returns": Report(
        "Returns of security under the controls, and what became of each",
        "security_id date@ counter_party form amount$ state decision_id",
        "date security_id",
    ),
    "changes": Report(
        "Changes to master data: who, when, from what, to what",
        "change_id time table key field old new changed_by state decided entered_by approved_by source",
        "time table key",
    ),
    "holdbacks": Report(
        "What is kept for a short-payer's later invoices",
        "counter_party since@ until@ security$ credits ended@",
        audience="own",
    ),
    "plans": Report(
        "Payment plans, by instalment",
        "plan_id counter_party since@ state due_date@ amount$ paid$ invoices",
        audience="own",
    ),
    "decisions": Report(
        "Operator decisions, and what became of each",
        "decision_id time action subject target amount$ reason entered_by approved_by approved state cause code",
        "time",
    ),
    "ledger": Report("Every posting", "transaction# time description account debit$ credit$"),
    "trial-balance": Report("Each account's balance", "account debit$ credit$"),
    "notices": Report(
        "Short-pays, repayments, plans and delays, as all participants may see them",
        "time notice cycle_id invoice_id participant_id amount$ cycle_total$ text",
        audience="public",
    ),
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

ALERTS = {
    "payouts_unreleased": Alert(
        "Payouts are still ready at `call_time` on their day, which is 15:00, two hours before they are due. It is "
        "raised where the controls are on, or a release was ever made",
        "Release them, or clear what holds them",
    ),
    "bank_report_late": Alert(
        "The bank's report of that day is late, and holds the cut-off",
        "Add it, or `waive_bank_report`",
    ),
    "restore_unchecked": Alert(
        "With the controls off, a release was asked of restored books",
        "Check with the bank that nothing was paid twice. Acknowledge",
    ),
    "release_not_written": Alert(
        "A release is recorded, and its file was never handed over",
        "Run `wattfall release`, or fetch the file",
    ),
    "release_not_debited": Alert(
        "A later day's balance has come, and a release has not been debited",
        "Ask the bank, and use `--again` if it lacks the file",
    ),
    "no_bank_details": Alert(
        "Payouts wait, in a market whose operator has an account",
        "Add the details",
    ),
    "payout_bounced": Alert(
        "A payout came back",
        "Mend the details, and `resend`",
    ),
    "bounce_ignored": Alert(
        "A bounce names no instruction, or is from before its resending",
        "Give the right id or time",
    ),
    "cycle_held": Alert(
        "A date's DAM or RTM invoices sum to less than their fees. Nothing is collected or paid on them",
        "Have settlement send the missing invoices, or `correct` the wrong one",
    ),
    "receipt_in_suspense": Alert(
        "A receipt has no known payer, quotes another firm's invoice, or is ACH where that is not accepted",
        "`match` or `dismiss` it",
    ),
    "likely_payer": Alert(
        "A firm is about to be drawn on, and a receipt in suspense may be its payment",
        "`match` or `dismiss` the receipt before the cut-off",
    ),
    "return_not_booked": Alert(
        "A return names no receipt of the last 60 days, or one that is already taken back or that paid an auction "
        "invoice",
        "Check the id, or take it up with the bank. Acknowledge",
    ),
    "return_exceeds_security": Alert(
        "More security was to be returned than is held",
        "Compare `wattfall report security` with the bank's record: a draw has probably used it. Acknowledge",
    ),
    "operator_advance": Alert(
        "The operator paid in full with its own money",
        "Have treasury fund the amount. Recoveries, or the fund's next income, repay it",
    ),
    "plan_refused": Alert(
        "A plan names another firm's invoice, or covers nothing that is overdue",
        "Agree it again under a later date",
    ),
    "plan_broken": Alert(
        "An instalment was missed",
        "Agree the plan again under a later date, or acknowledge",
    ),
    "decision_refused": Alert(
        "An approved decision could not be carried out. The text says why",
        "Enter a new one. Acknowledge",
    ),
    "unreconciled": Alert(
        "The latest balance has an unexplained rest",
        "Add the missing report, or correct the receipt",
    ),
    "bank_entry_unmatched": Alert(
        "A day has unmatched entries",
        "Find out what they are. `match` one to its instruction, or `dismiss` it. For a receipt's return, first give "
        "the return in its table, and then `match` the entry to the receipt",
    ),
    "bank_report_corrected": Alert(
        "A correction has cancelled entries that the books had",
        "Check what they had paid, and `acknowledge` it",
    ),
    "bank_report_deleted": Alert(
        "The bank has deleted a day whose entries the books have",
        "Add the report that takes its place. If none will come, `correct` each receipt to zero, and `acknowledge` it",
    ),
    "receipt_entered_twice": Alert(
        "A table's receipt looks like one that the bank gave earlier",
        "`correct` it to zero",
    ),
    "settlement_account_unseen": Alert(
        "No entry is of the operator's account",
        "Mend `account_number`. The entries are then matched",
    ),
    "change_waiting": Alert(
        "Bank details were changed, a safeguard was turned off, or `pay_on_time` was turned on",
        "`confirm_change`, or `dismiss` it and put the old values back",
    ),
    "security_return_waiting": Alert(
        "A negative row of `security` asks for a return",
        "`return_security` or `dismiss`",
    ),
    "overpayment": Alert(
        "Some of a receipt has paid no invoice",
        "`refund` or `book_security`. Acknowledge it to leave it as credit",
    ),
    "bank_details_changed": Alert(
        "A participant joined with bank details, or they were changed with the controls off",
        "Check them before the next release. Acknowledge",
    ),
    "security_returned": Alert(
        "With the controls off, security was returned",
        "Check the firm's exposure, and pay any cash back by hand. Acknowledge",
    ),
}
