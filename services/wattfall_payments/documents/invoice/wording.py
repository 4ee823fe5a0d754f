"""What an invoice says, in either format."""

from wattfall_core.events.billing import FUNDED_KINDS
from wattfall_payments.documents.invoice.issued import Invoice, Operator

_TITLES = {
    "dam": "Day-Ahead Market Invoice",
    "rtm": "Real-Time Market Invoice",
    "settlement": "Settlement Invoice",
    "admin_fee": "Administrative Fee Invoice",
    "auction": "CRR Auction Invoice",
    "card": "Auction Revenue (CARD) Invoice",
    "balancing": "CRR Balancing Account Invoice",
    "uplift": "Default Uplift Invoice",
    "late_fee": "Late Fee Invoice",
}
BANK_DETAILS = {"bank_name": "Bank", "routing_number": "Routing number", "account_number": "Account number"}


def title(invoice: Invoice) -> str:
    return _TITLES[invoice.kind]


def run(invoice: Invoice) -> str:
    return "Final" if invoice.final else "Initial"


def methods(invoice: Invoice) -> str:
    return "wire or ACH" if invoice.takes_ach else "wire"


def lacks_bank_details(operator: Operator) -> bool:
    return not all(getattr(operator, name) for name in BANK_DETAILS)


def late_fee(invoice: Invoice) -> str:
    if invoice.kind in FUNDED_KINDS and invoice.late_fee_percent:
        return f"Late fee: {invoice.late_fee_percent.normalize():f}% a year, simple interest from the due date."
    return "This invoice bears no late-fee interest."
