"""The checks by name. Each fault names the check that it breaks."""

from collections.abc import Iterator

Faults = Iterator[tuple[str, str]]

CHECKS = {
    "chain": "Every entry matches its hash and follows the one before",
    "balance": "Debits equal credits",
    "inputs": "Invoices, receipts, returns, security and opening balances are booked once, as they were given",
    "decisions": "What needs a decision had one, approved by a second person, and no freeze was broken",
    "cover": "Every payout is covered by its cycle's cash or a named advance",
    "cuts": "Each cycle's cuts equal its claims",
    "twice": "No invoice, claim or right is paid twice",
    "reconcile": "Debts, claims and rights reconcile, with each other and with the ledger",
    "reports": "The trial balance is the journal's",
}
