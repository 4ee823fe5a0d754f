"""The audit's checks by name, as `wattfall audit` prints them."""

from collections.abc import Iterator

Faults = Iterator[tuple[str, str]]  # each is the name of the check that it breaks, and what is wrong

CHECKS = {
    "chain": "Every entry matches its hash and follows the one before",
    "balance": "Debits equal credits",
    "inputs": "Invoices, receipts, returns, security, escrows and opening balances are booked once, as they were given",
    "decisions": "What needs a decision had one, approved by a second person, and no freeze was broken",
    "cover": "Every payout is covered by its cycle's cash or a named advance",
    "cuts": "Each cycle's cuts equal its claims",
    "twice": "No invoice, claim or right is paid twice",
    "reconcile": "Debts, claims and rights reconcile, with each other and with the ledger",
    "reports": "The trial balance is the journal's, and each service's reports keep the invariants that it declares",
}
