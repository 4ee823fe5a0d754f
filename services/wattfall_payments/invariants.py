"""What `wattfall audit` holds payments' reports to. Its own checks of the journal come on top of these."""

from collections.abc import Iterator

from wattfall_core import accounts
from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars, summed
from wattfall_payments.bank import invariants as bank
from wattfall_payments.collateral import invariants as collateral
from wattfall_payments.enforcement import invariants as enforcement
from wattfall_payments.escrows import invariants as escrows

_PARTS_OF_A_DEBT = ("paid_late", "drawn", "offset", "recovered", "written_off", "outstanding")


def _ledger_balances(trial_balance: Rows) -> Iterator[str]:
    if excess := sum(cents(row["debit"]) - cents(row["credit"]) for row in trial_balance):
        yield f"the ledger's debits less its credits are {dollars(excess)}"
    for row in trial_balance:
        if row["account"].startswith(accounts.cash("")) and cents(row["credit"]):
            yield f"{row['account']} is overdrawn by {dollars(cents(row['credit']))}"


def _debts_add_up(debts: Rows) -> Iterator[str]:
    for row in debts:
        parts, unpaid = [cents(row[it]) for it in _PARTS_OF_A_DEBT], cents(row["unpaid_at_due"])
        if min(parts) < 0 or sum(parts) != unpaid:
            yield f"the {dollars(unpaid)} short-paid on {row['invoice_id']} shows as {', '.join(map(dollars, parts))}"


def _receipts_are_used_once(receipts: Rows) -> Iterator[str]:
    for row in receipts:
        used, amount = (cents(row["applied"]), cents(row["taken_back"])), cents(row["amount"])
        if min(used) < 0 or sum(used) > amount:
            yield f"of the {dollars(amount)} of receipt {row['receipt_id']}, {dollars(sum(used))} is used"


def _claims_match_the_ledger(claims: Rows, uncollected: Rows, rights: Rows, trial_balance: Rows) -> Iterator[str]:
    owed = summed(
        (account(row["participant_id"]), cents(row["outstanding"]))
        for account, rows in ((accounts.claims, claims), (accounts.claims, uncollected), (accounts.rights, rights))
        for row in rows
    )
    booked = {
        row["account"]: cents(row["credit"]) - cents(row["debit"])
        for row in trial_balance
        if row["account"].startswith((accounts.claims(""), accounts.rights("")))
    }
    for name in sorted(owed.keys() | booked.keys()):
        if (shown := owed.get(name, 0)) != (balance := booked.get(name, 0)):
            yield f"{name} has {dollars(shown)} outstanding, and {dollars(balance)} in the ledger"


INVARIANTS = (
    Invariant("Debits equal credits, and no cash account is overdrawn", ("trial-balance",), _ledger_balances),
    Invariant(
        "Each short-pay is the sum of what has paid it since, what was written off and what is outstanding",
        ("debts",),
        _debts_add_up,
    ),
    Invariant("No more of a receipt is applied or taken back than came in", ("receipts",), _receipts_are_used_once),
    Invariant(
        "Each party's outstanding claims and rights are the balances of its accounts in the ledger",
        ("claims", "uncollected", "rights", "trial-balance"),
        _claims_match_the_ledger,
    ),
    *collateral.INVARIANTS,
    *enforcement.INVARIANTS,
    *escrows.INVARIANTS,
    *bank.INVARIANTS,
)
