"""What must hold of balancing's reports. `wattfall audit` checks it."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars


def hours_add_up(congestion: Rows) -> Iterator[str]:
    excess, to_account = Counter[str](), Counter[str]()
    for row in congestion:
        hour = row["hour_start"]
        if cents(row["rent"]) + cents(row["charges"]) - cents(row["credits"]) != cents(row["excess"]):
            yield f"the excess of the hour from {hour} is not its rent and charges, less its credits"
        excess[hour] += cents(row["excess"])
        to_account[hour] += cents(row["to_account"])
    for hour, amount in to_account.items():
        if amount != max(excess[hour], 0):
            yield f"the hour from {hour} gives the account {dollars(amount)} of an excess of {dollars(excess[hour])}"


def closes_add_up(closes: Rows) -> Iterator[str]:
    for row in closes:
        spent = sum(cents(row[it]) for it in ("to_holders", "balancing_refund", "to_fund", "to_load"))
        if spent != cents(row["account"]):
            yield f"the close of {row['month']} divides {dollars(spent)} of an account of {row['account']}"
        if not 0 <= cents(row["card_refund"]) <= max(cents(row["revenue"]), 0):
            yield f"CARD for {row['month']} refunds {row['card_refund']} from revenue of {row['revenue']}"


def fund_is_carried_forward(closes: Rows) -> Iterator[str]:
    """A deferred month closes after later ones, so the last close may be any row."""
    total = sum(cents(row["to_fund"]) for row in closes)
    if closes and all(cents(row["fund"]) != total for row in closes):
        yield f"the closes have put {dollars(total)} into the fund, and none of them leaves it at that"


INVARIANTS = (
    Invariant(
        "An hour's excess is its rent and charges less its credits, and enters the account only if it is positive",
        ("congestion",),
        hours_add_up,
    ),
    Invariant(
        "A close divides the whole balancing account, and refunds no more from CARD than the month's revenue",
        ("monthly-close",),
        closes_add_up,
    ),
    Invariant(
        "The fund is the sum of what the closes put in and took out", ("monthly-close",), fund_is_carried_forward
    ),
)
