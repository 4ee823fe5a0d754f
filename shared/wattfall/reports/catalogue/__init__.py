"""Every report. Each is a collection of status documents, and has a topic."""

from wattfall.reports.catalogue import auctions, balancing, bank, credit, forecast, market, payments

# Who explains figures, in the order of their parts: why it was invoiced, then how it was paid.
EXPLAINERS = ("auctions", "balancing", "uplift", "issued", "payments", "receipts", "credit", "fce", "intake")

REPORTS = {
    name: report
    for subject in (payments, bank, credit, forecast, auctions, balancing, market)
    for name, report in subject.REPORTS.items()
}
