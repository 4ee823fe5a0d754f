"""What must hold of the escrows' reports, against each other and against the ledger."""

from collections.abc import Iterator

from wattfall_core import accounts
from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars, summed

_COLUMNS = {"cash": "cash", "letter_of_credit": "letters_of_credit"}


def escrows_match_the_ledger(escrows: Rows, trial_balance: Rows) -> Iterator[str]:
    booked = {it["account"]: cents(it["credit"]) - cents(it["debit"]) for it in trial_balance}
    for row in escrows:
        for form, column in _COLUMNS.items():
            account = accounts.escrow(row["counter_party"], row["charge"], form)
            if cents(row[column]) != booked.get(account, 0):
                yield f"{account} shows {row[column]}, and has {dollars(booked.get(account, 0))} in the ledger"


def calls_make_up_what_lacks(escrows: Rows, calls: Rows) -> Iterator[str]:
    called = summed((f"{it['counter_party']} {it['charge']}", cents(it["outstanding"])) for it in calls)
    for row in escrows:
        lacking = max(0, cents(row["required"]) - sum(cents(row[it]) for it in _COLUMNS.values()))
        if not lacking == cents(row["called"]) == called.get(f"{row['counter_party']} {row['charge']}", 0):
            yield f"{row['escrow_id']} lacks {dollars(lacking)}, which is not what is called for"


INVARIANTS = (
    Invariant("Each escrow holds the balances of its accounts", ("escrows", "trial-balance"), escrows_match_the_ledger),
    Invariant(
        "An escrow's outstanding calls sum to what it lacks", ("escrows", "escrow-calls"), calls_make_up_what_lacks
    ),
)
