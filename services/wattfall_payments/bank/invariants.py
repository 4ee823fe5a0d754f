"""What must hold of the bank's reports, against each other and against the payouts and the ledger."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core import accounts
from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars, summed

_PARTS = ("ledger", "not_debited", "not_booked", "transfers", "charges", "unmatched", "opening", "unexplained")


def instructions_match_payouts(instructions: Rows, payouts: Rows) -> Iterator[str]:
    instructed = summed((f"{it['participant_id']} on {it['date']}", cents(it["amount"])) for it in instructions)
    paid = summed(
        (f"{it['participant_id']} on {it['date']}", cents(it["amount"]) - cents(it["withheld"])) for it in payouts
    )
    for payee in sorted(instructed.keys() | paid.keys()):
        if (sent := instructed.get(payee, 0)) != (due := paid.get(payee, 0)):
            yield f"the instructions of {payee} are for {dollars(sent)}, and its payouts net {dollars(due)}"


def releases_cover_instructions(instructions: Rows, releases: Rows) -> Iterator[str]:
    """A release may be larger than its instructions, since one that is resent leaves it."""
    count = Counter({it["message_id"]: int(it["instructions"]) for it in releases})
    amount = Counter({it["message_id"]: cents(it["amount"]) for it in releases})
    for it in instructions:
        if it["message_id"] or it["state"] == "released":
            count[it["message_id"]] -= 1
            amount[it["message_id"]] -= cents(it["amount"])
            if count[it["message_id"]] < 0 or amount[it["message_id"]] < 0:
                yield f"instruction {it['instruction_id']} was released, and no recorded release covers it"


def bounces_are_owed(instructions: Rows, trial_balance: Rows) -> Iterator[str]:
    bounced = (it for it in instructions if it["state"] == "bounced")
    owed = summed((accounts.bounced(it["participant_id"]), cents(it["amount"])) for it in bounced)
    booked = {
        it["account"]: cents(it["credit"]) - cents(it["debit"])
        for it in trial_balance
        if it["account"].startswith(accounts.bounced(""))
    }
    for account in sorted(owed.keys() | booked.keys()):
        if (balance := booked.get(account, 0)) != (amount := owed.get(account, 0)):
            yield f"{account} holds {dollars(balance)}, and its bounced instructions are for {dollars(amount)}"


def reconciliation_adds_up(reconciliation: Rows) -> Iterator[str]:
    for it in reconciliation:
        if gap := cents(it["bank"]) - sum(cents(it[part]) for part in _PARTS):
            yield f"the reconciliation of {it['date']} leaves out {dollars(gap)} of the bank's balance"


INVARIANTS = (
    Invariant(
        "A payee's instructions of a day equal its payouts of that day, less what was withheld",
        ("instructions", "payouts"),
        instructions_match_payouts,
    ),
    Invariant(
        "Every released instruction is within the count and the amount of a recorded release",
        ("instructions", "releases"),
        releases_cover_instructions,
    ),
    Invariant(
        "The ledger owes each payee exactly its instructions that have bounced",
        ("instructions", "trial-balance"),
        bounces_are_owed,
    ),
    Invariant(
        "The bank's closing balance is the ledger's cash plus the reconciling items",
        ("reconciliation",),
        reconciliation_adds_up,
    ),
)
