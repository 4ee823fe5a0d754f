"""Invoices, cash and defaults."""

from wattfall.reports.report import Report

_CLAIMS = "claim_id kind invoice_date@ participant_id cut$ written_off$ outstanding$"

REPORTS: dict[str, Report] = {
    "invoices": Report(
        "Every invoice; positive is owed to the operator",
        "invoice_id kind period invoice_date@ due_date@ payout_date@ participant_id amount$ outstanding$",
        "invoice_date kind period participant_id",
    ),
    "payouts": Report(
        "Money paid out, and the part withheld against debts",
        "payout_id date@ participant_id source amount$ withheld$ cycle_id",
        "date source participant_id",
    ),
    "debts": Report(
        "Invoices that were unpaid at their due time, and what has paid them since",
        "invoice_id kind due_date@ participant_id unpaid_at_due$ paid_late$ drawn$ offset$ recovered$"
        " written_off$ outstanding$ on_time$",
        "due_date participant_id",
    ),
    "claims": Report("What payees were cut, and are still owed", _CLAIMS, "invoice_date kind participant_id"),
    "rights": Report(
        "What funders bore for others' claims, and may still get back",
        "right_id date@ source cycle_id participant_id borne$ written_off$ outstanding$",
        "date cycle_id participant_id",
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
    ),
    "security": Report("Security by form", "counter_party form posted$ drawn$ expired$ held$ next_expiry@"),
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
        "What is kept for a short-payer's later invoices", "counter_party since@ until@ security$ credits ended@"
    ),
    "plans": Report(
        "Payment plans, by instalment", "plan_id counter_party since@ state due_date@ amount$ paid$ invoices"
    ),
    "decisions": Report(
        "Operator decisions, and what became of each",
        "decision_id time action subject target amount$ reason entered_by approved_by approved state cause",
        "time",
    ),
    "ledger": Report("Every posting", "transaction# time description account debit$ credit$"),
    "trial-balance": Report("Each account's balance", "account debit$ credit$"),
    "notices": Report(
        "Short-pays, repayments, plans and delays, as all participants may see them",
        "time notice cycle_id invoice_id participant_id amount$ cycle_total$ text",
    ),
}
