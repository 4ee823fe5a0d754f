"""What the firms and the accountants are handed at the end: each must be there, and say what the books say."""

from simulator.dice import FIRMS
from simulator.failure import require
from simulator.meddling import cents
from wattfall_payments.documents import general_ledger, invoice, invoice_xml
from wattfall_payments.documents.statement import statement_of
from wattfall_payments.documents.transactions import transactions_in
from wattfall_runtime.reports.explanations import explanations_of
from wattfall_statements.documents import statement_xml

_EXPLAINED = {
    "settlement-statements": "statement_id",
    "late-payments": "late_payment_id",
    "breaches": "breach_id",
    "final-statements": "statement_id",
    "lots": "lot_id",
    "escrows": "escrow_id",
}


async def audit_papers(status, rows, tally):
    for row in rows("invoices"):
        whole = await invoice.load(status, row["invoice_id"])
        require(invoice_xml.as_xml(whole) and whole.amount == cents(row["amount"]), f"{row} is not its invoice")
    for row in rows("settlement-statements"):
        text = await statement_xml(status, row["statement_id"])
        require(f">{row['total']}<".encode() in text, f"statement {row['statement_id']} lacks its total")
    for figure_id in (row[column] for report, column in _EXPLAINED.items() for row in rows(report)):
        require(await explanations_of(status, figure_id), f"{figure_id} has no explanation")
    for firm in FIRMS:
        for section in (await statement_of(status, firm, is_firm=True)).sections:
            name = section.account.name
            require(section.closing == tally.ledger[name], f"the statement of {firm} misstates {name}")
            require(all(it.entry.text != "Adjustment" for it in section.lines), f"a line of {name} does not say why")
    for row in general_ledger.journal_entries(*await transactions_in(status, None, None), general_ledger.DEFAULT):
        require(row["class"] != "unclassified", f"the general ledger has no place for {row['account']}")
