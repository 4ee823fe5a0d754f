"""The market itself, and the state of its services."""

from wattfall.reports.report import Report

REPORTS: dict[str, Report] = {
    "alerts": Report("Matters that need a person", "raised state service kind subject text cleared"),
    "waiting": Report(
        "Inputs that wait for their time, for the rest of their cycle, or for something that they name",
        "effective input key source waits_for amount$",
        "effective",
    ),
    "participants": Report("Who is in the market", "participant_id name role counter_party"),
    "operator": Report("Who issues the invoices, and its bank", "name bank_name routing_number account_number"),
    "parameters": Report("The rules' numbers in this market", "rulebook parameter since@ value section about"),
    "published-dates": Report(
        "The lines of a published calendar, which override computed dates",
        "kind period invoice_date@ due_date@ payout_date@",
        "invoice_date kind",
    ),
    "progress": Report("How far each service's reports reach", "service turn# step# market_time stale"),
}
