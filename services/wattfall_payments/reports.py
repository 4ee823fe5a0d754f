"""The reports and alerts of payments: invoices, cash, defaults and the bank."""

from wattfall_core.declaration import Alert, Report
from wattfall_payments.enforcement import reports as enforcement

_CLAIMS = "claim_id kind invoice_date@ participant_id cut$ written_off$ outstanding$"

REPORTS: dict[str, Report] = {
    "invoices": Report(
        "Every invoice; positive is owed to the operator",
        "invoice_id kind period invoice_date@ due_date@ payout_date@ participant_id amount$ outstanding$ state "
        "closed_date@",
        "invoice_date kind period participant_id",
        audience="own",
        notes="`kind` is `dam`, `rtm`, `settlement` (both, netted), `admin_fee`, `auction`, `card`, `balancing`, "
        "`uplift`, `late_fee`, `securitization_default`, `securitization_uplift` or "
        "`securitization_reallocation`. `period` is the month or months that it settles. A charge's `state` is "
        "`open`, `overdue`, `defaulted` (unpaid after its cut-off), `paid`, `drawn`, `offset` or `written_off`. A "
        "credit's is `awaiting_payout`, `cut`, `paid_out`, `withheld` or `written_off`. `closed_date` is the day on "
        "which the last of it was paid, paid out or written off",
        added="state closed_date",
    ),
    "payouts": Report(
        "Money paid out, and the part withheld against debts or under a hold",
        "payout_id date@ participant_id source amount$ withheld$ cycle_id",
        "date source participant_id",
        audience="own",
        notes="`amount` includes `withheld`. `source` is the cycle's kind, `card_refund`, `balancing_refund`, "
        "`uplift`, `recovery`, `financing`, `funder_repayment`, `overpayment`, `held_payout`, `close_out` or "
        "`security_return`, or `securitization` for a later charge",
    ),
    "debts": Report(
        "Invoices that were unpaid at their due time, and what has paid them since",
        "invoice_id kind due_date@ participant_id unpaid_at_due$ paid_late$ drawn$ offset$ recovered$"
        " written_off$ outstanding$ on_time$",
        "due_date participant_id",
        audience="own",
        notes="`paid_late`, `drawn` and `offset` came before the cycle's payout, and `recovered` and `written_off` "
        "after it. `on_time` was at the bank by the due time, but matched or reported later",
    ),
    "short-pays": Report(
        "Each cycle that was short-paid, with its debts and its claims summed",
        "cycle_id kind since@ payout_date@ firms short_paid$ unpaid$ cut$ owed$ state",
        "since cycle_id",
        notes="`short_paid` and `unpaid` sum its `debts`. `cut` and `owed` sum its `claims`, or in an auction what is "
        "`uncollected`. `state` is `overdue` until the cut-off on `payout_date`, then `cut` while claims stand, "
        "`unpaid` while only debts do, and at last `closed`",
    ),
    "default-steps": Report(
        "What has happened to each firm since it short-paid, through to its close-out",
        "counter_party time step subject cycle_id amount$",
        "counter_party time",
        audience="own",
        notes="Where `subject` is an invoice, `step` is `short_pay`, `cut_off` (with what was still unpaid), or a "
        "column of `debts`, which is negative if it was undone. For a breach it is `breach`, `defaulted`, `cured`, "
        "`excused` or `reinstated`. For a lot it is `repossessed`, `forfeited`, `offered`, `sold`, `voided` or "
        "`proceeds`. The last steps are `terminated` or `left`, and `closed_out` with its final statement and the "
        "debt that is left",
    ),
    **enforcement.REPORTS,
    "claims": Report(
        "What payees were cut, and are still owed",
        _CLAIMS,
        "invoice_date kind participant_id",
        audience="own",
        notes="The operator's own funds appear as `operator:NAME`",
    ),
    "rights": Report(
        "What funders bore for others' claims, and may still get back",
        "right_id date@ source cycle_id participant_id borne$ written_off$ outstanding$",
        "date cycle_id participant_id",
        audience="own",
    ),
    "uncollected": Report("Unpaid auction invoices, as the operator's funds and advance bear them", _CLAIMS),
    "cycles": Report(
        "Each cycle of invoices that are paid together, with its totals and what it lacked at the cut-off",
        "cycle_id kind period invoice_date@ due_date@ payout_date@ state debits$ credits$ kept$ funds$ short$",
        "invoice_date kind period",
        notes="`state` is `open` or `paid_out`. `kept` goes to the operator's funds, `funds` was raised for other "
        "cycles' claims, and `short` was missing at the cut-off",
    ),
    "receipts": Report(
        "Money received, and how much of it has paid invoices",
        "receipt_id time participant_id invoice_id method amount$ applied$ taken_back$ state likely_payers",
        "time",
        audience="own",
        withheld="likely_payers",  # guesses at who else paid
        notes="`state` is `clearing` (not yet good), `booked`, `suspense`, `returned`, `dismissed` or `corrected`",
    ),
    "security": Report(
        "Each counter-party's security by form: posted, drawn, expired and held",
        "counter_party form posted$ drawn$ expired$ held$ next_expiry@",
        audience="own",
        notes="`held` = `posted` (with interest, and net of returns) − `drawn` − `expired`",
    ),
    "instruments": Report(
        "Each numbered letter of credit, bond and guarantee, with its terms and what is left of it",
        "counter_party instrument form issuer issued@ expires@ evergreen# posted$ drawn$ expired$ held$ state",
        audience="own",
        notes="`evergreen` is the months by which it renews itself. `state` is `held`, or else what ended it: `drawn`, "
        "`expired`, `returned` or `corrected`",
    ),
    "instrument-history": Report(
        "All that has happened to each numbered instrument",
        "counter_party instrument date@ change amount$ held$ expires@ security_id",
        audience="own",
        notes="`change` is `issued`, `increased`, `extended`, `renewed`, `made_evergreen`, `notice_given`, `drawn`, "
        "`returned`, `corrected` or `expired`",
    ),
    "issuers": Report(
        "Each bank's and insurer's rating and cap, and how much of the cap all firms use",
        "issuer kind rated@ rating am_best_size insurer_group net_worth$ cap$ issued$ used$ room$ state over_since@",
        notes="`rating` is the lowest. `issued` is its own instruments, and `used` those of its whole group. `state` "
        "is `ok`, `over_cap`, `amendments_closed` or `not_eligible`",
    ),
    "security-refusals": Report(
        "Rows of security that were not booked, and why",
        "security_id date@ counter_party form instrument issuer amount$ expires@ code cause replaced_by",
        "date security_id",
        audience="own",
        withheld="cause",  # it can give an issuer's total over all firms
        notes="`replaced_by` is the next row for the same instrument that was booked",
    ),
    "interest": Report(
        "What each firm's cash security earned in a month",
        "interest_id month counter_party average_balance$ annual_percent# earned$ credited$ date@ due@",
        "month counter_party",
        audience="own",
        notes="`credited` is above `earned` only if the yield was lowered after the cash had gone",
    ),
    "security-returns": Report(
        "Returns of security under the controls, and what became of each",
        "security_id date@ counter_party form amount$ state decision_id",
        "date security_id",
        notes="`state` is `waiting`, `returned` or `dismissed`",
    ),
    "changes": Report(
        "Changes to master data: who, when, from what, to what",
        "change_id time table key field old new changed_by state decided entered_by approved_by source",
        "time table key",
        notes="`changed_by` is the HTTP caller, or else the file or topic. `state` is `applied`, `waiting`, "
        "`confirmed`, `dismissed` or `replaced`",
    ),
    "holdbacks": Report(
        "Security and credits that are kept back for a short-payer's later invoices",
        "counter_party since@ until@ security$ credits ended@",
        audience="own",
        notes="`credits` says whether its payouts are `held` or `offset`",
    ),
    "restrictions": Report(
        "The freezes and exemptions that are in force",
        "counter_party participant_id restriction since@ decision_id",
        "counter_party participant_id",
        audience="own",
        notes="`restriction` is `frozen` for a firm from which nothing is collected, or `exempt` for a participant "
        "that is cut last. Holds on payouts and enforcement levels are in `standing`",
    ),
    "escrows": Report(
        "Each counter-party's escrow for each securitization charge: required, held and called for",
        "escrow_id counter_party charge required$ cash$ letters_of_credit$ called$ drawn$ from_security$ next_expiry@",
        "counter_party charge",
        audience="own",
        notes="`drawn` has paid its charges, and `from_security` was taken from its ordinary security",
    ),
    "escrow-calls": Report(
        "The calls to top up an escrow",
        "call_id counter_party charge sent due amount$ outstanding$ state closed",
        "sent counter_party charge",
        audience="own",
        notes="`state` is `open`, `late`, `met` or `met_late`",
    ),
    "plans": Report(
        "Payment plans, by instalment",
        "plan_id counter_party since@ state due_date@ amount$ paid$ invoices",
        audience="own",
        notes="`state` is `kept`, `completed`, `broken` or `replaced`",
    ),
    "decisions": Report(
        "Operator decisions, and what became of each",
        "decision_id time action subject target amount$ reason entered_by approved_by approved state cause code",
        "time",
        added="code",
        notes="`state` is `waiting`, `carried_out`, `rejected`, `withdrawn` or `refused`",
    ),
    "ledger": Report(
        "Every posting of the double-entry ledger", "transaction# time description account debit$ credit$"
    ),
    "trial-balance": Report("The balance of each account in the ledger", "account debit$ credit$"),
    "notices": Report(
        "Short-pays, repayments, plans and delays, as all participants may see them",
        "time notice cycle_id invoice_id participant_id amount$ cycle_total$ text",
        audience="public",
        notes="`notice` is `short_pay`, `repayment`, `write_off`, `date_missed`, `bid_allowance`, "
        "`bid_limit_exceeded`, `auction_cleared`, `auction_cancelled`, `plan_agreed`, `plan_` and an outcome, "
        "or a source and `_paid`. `cycle_total` is the cycle's credits before any cut",
    ),
    "bank-entries": Report(
        "What the bank has booked, and what each entry turned out to be; positive is a credit",
        "entry_id date@ time account amount$ method outcome matches participant_id party_name bank_reference text "
        "source",
        "date time entry_id",
        notes="`outcome` is `receipt`, `receipt_return`, `already_entered` (from a table), `payment`, "
        "`payment_return`, `transfer` (the operator's own money), `charge`, `repeat`, `withdrawn` (by a "
        "correction), `other_account`, `unmatched` or `dismissed`",
    ),
    "reconciliation": Report(
        "The bank's closing balance as the ledger's cash plus named differences",
        "date@ bank$ ledger$ not_debited$ not_booked$ transfers$ charges$ unmatched$ opening$ unexplained$",
        notes="`bank` is the sum of the other amounts. `not_debited` is payouts that the bank has yet to pay, "
        "`not_booked` receipts that the ledger has yet to take, `transfers` draws and the operator's own "
        "movements, and `opening` the difference from before the bank's first report",
    ),
    "instructions": Report(
        "What the bank is to pay: each payee's payouts of a day, less what was withheld",
        "instruction_id date@ participant_id amount$ state account_ending message_id note",
        "date participant_id instruction_id",
        notes="`state` is `ready`, `no_bank_details`, `frozen`, `awaits_top_up` (of an escrow), `released`, "
        "`debited` or `bounced`",
    ),
    "releases": Report(
        "The payment files that have been recorded",
        "message_id time execution_date@ instructions# amount$ state",
        notes="`state` is `recorded` or `written`",
    ),
    "release-requests": Report(
        "Each request for a release or for its file, and its answer",
        "request_id time requested_by outcome message_id cause",
        "time request_id",
        notes="`outcome` is `released`, `file_allowed`, `refused` or `nothing_ready`",
    ),
    "release-holds": Report(
        "Why a release of payouts to the bank would be refused now",
        "kind subject text",
        notes="`kind` is `debit`, `restore`, `approval` or `operator_account`",
    ),
}

ALERTS = {
    "payouts_unreleased": Alert(
        "Payouts are still ready at `call_time` on their day, which is 15:00, two hours before they are due. It is "
        "raised where the controls are on, or a release was ever made",
        "Release them, or clear what holds them",
    ),
    "bank_report_late": Alert(
        "The bank's report of a day is late, and the cut-off waits for it",
        "Add the report, or decide `waive_bank_report`",
    ),
    "restore_unchecked": Alert(
        "A release was asked of books that were restored from a backup, with the controls off",
        "Check with the bank that nothing was paid twice, and `acknowledge` it",
    ),
    "release_not_written": Alert(
        "A release is recorded, and its payment file was never handed over",
        "Run `wattfall release`, or fetch the file",
    ),
    "release_not_debited": Alert(
        "The bank has reported a later day's balance, and has not debited a release",
        "Ask the bank, and run `wattfall release --again` if it lacks the file",
    ),
    "no_bank_details": Alert(
        "A payee has no valid bank details, so its payouts wait. It is raised only where the operator has an account",
        "Add the payee's routing and account numbers to the participants table",
    ),
    "payout_bounced": Alert(
        "The payee's bank sent a payout back",
        "Mend the payee's bank details, and decide `resend`",
    ),
    "bounce_ignored": Alert(
        "A row of the bounces table names no instruction, or is from before the instruction was sent again",
        "Give the row again with the right id or time",
    ),
    "admin_fee_repeated": Alert(
        "Upstream's invoices carry an `admin_fee`, and the statements that they are netted with charge it too",
        "Have upstream leave the fee out, and `correct` its invoices. Acknowledge",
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
        "A returned receipt could not be reversed: it is not of the last 60 days, is already taken back or refunded, "
        "or paid an auction invoice",
        "Check the id, or take it up with the bank. Then `acknowledge` it",
    ),
    "return_exceeds_security": Alert(
        "More security was to be returned than is held",
        "Compare `wattfall report security` with the bank's record: a draw has probably used it. Then `acknowledge` it",
    ),
    "operator_advance": Alert(
        "A fund or a cycle lacked cash, and the operator paid in full with its own money",
        "Have treasury fund the amount. Recoveries, or the fund's next income, repay it",
    ),
    "escrow_late": Alert(
        "A firm has not topped up a securitization escrow in time, and no ordinary security was taken for all of it",
        "Have the firm post it. The alert then clears",
    ),
    "escrow_return": Alert(
        "A negative row of the escrow table has asked for a return. Only what was free is booked",
        "Decide `refund` for cash, or hand the letter back. Then `acknowledge` it",
    ),
    "plan_refused": Alert(
        "A payment plan names another firm's invoice, or covers nothing that is overdue",
        "Agree it again under a later date",
    ),
    "plan_broken": Alert(
        "An instalment of a payment plan was missed, so refunds and uplift may fund the debt again",
        "Agree the plan again under a later date, or `acknowledge` it",
    ),
    "decision_refused": Alert(
        "A decision named something unknown, or was approved and could not be carried out. The decisions report gives "
        "the cause and its code",
        "Enter a new decision, and `acknowledge` the alert",
    ),
    "unreconciled": Alert(
        "The bank's latest closing balance differs from the ledger's cash by an amount that nothing explains",
        "Add the bank's missing report, or `correct` the wrong receipt",
    ),
    "bank_entry_unmatched": Alert(
        "The bank has booked entries on a day that match no receipt or instruction",
        "Find out what they are. `match` one to its instruction, or `dismiss` it. For a receipt's return, first give "
        "the return in its table, and then `match` the entry to the receipt",
    ),
    "bank_report_corrected": Alert(
        "A corrected report from the bank has cancelled entries that the books had",
        "Check what they had paid, and `acknowledge` it",
    ),
    "bank_report_deleted": Alert(
        "The bank has deleted a day whose entries the books have",
        "Add the report that takes its place. If none will come, `correct` each receipt to zero, and `acknowledge` it",
    ),
    "receipt_entered_twice": Alert(
        "A row of the receipts table looks like a receipt that the bank reported earlier",
        "If it is the same, `correct` the row's receipt to zero",
    ),
    "settlement_account_unseen": Alert(
        "None of the bank's entries is of the operator's account",
        "Mend `account_number` under `[operator]`. The entries are then matched",
    ),
    "change_waiting": Alert(
        "A change waits for a second person: bank details were changed, a safeguard was turned off, or `pay_on_time` "
        "was turned on",
        "`confirm_change`, or `dismiss` it and put the old values back",
    ),
    "security_refused": Alert(
        "A letter of credit or bond, or its amendment, was not booked. The security-refusals report keeps the row",
        "Have the firm post other security, or mend the cause and give the row again under a new `security_id`",
    ),
    "instrument_doubled": Alert(
        "A row extended an instrument and added its whole amount again, which may have been meant as a renewal",
        "If it was, `correct` the row to 0. Then `acknowledge` it",
    ),
    "issuer_over_cap": Alert(
        "An issuer's instruments are above its cap, or it is no longer eligible. They still count",
        "Ask the firms that the instruments report names to replace them",
    ),
    "interest_late": Alert(
        "A month's yield on cash security has not come by `interest_bank_day`, though an earlier month's did",
        "Give it in `cash_yields`, as 0 if nothing was earned",
    ),
    "interest_overpaid": Alert(
        "A month's yield was lowered, and a firm no longer has the cash to give the difference back",
        "Collect it from the firm, and `acknowledge` it",
    ),
    "security_return_waiting": Alert(
        "A negative row of the security table asks for a return",
        "Decide `return_security` or `dismiss`",
    ),
    "overpayment": Alert(
        "Some of a receipt has paid no invoice",
        "Decide `refund` or `book_security`, or `acknowledge` it to leave it as the firm's credit",
    ),
    "bank_details_changed": Alert(
        "A participant joined with bank details, or they were changed with the controls off",
        "Check them before the next release, and `acknowledge` it",
    ),
    "security_returned": Alert(
        "Security was returned with the controls off, so nobody checked what it covered",
        "Check the firm's exposure, pay any cash back by hand, and `acknowledge` it",
    ),
}
