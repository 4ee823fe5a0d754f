"""What must hold of balancing's reports. `wattfall audit` checks it."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars, summed

_OF_RUN = "opening_fund", "account", "overflow", "shortfalls", "to_holders", "to_load", "closing_fund"


def hours_add_up(congestion: Rows) -> Iterator[str]:
    excess, to_account, credits = Counter[str](), Counter[str](), Counter[str]()
    for row in congestion:
        hour = row["hour_start"]
        if cents(row["rent"]) + cents(row["charges"]) - cents(row["credits"]) != cents(row["excess"]):
            yield f"the excess of the hour from {hour} is not its rent and charges, less its credits"
        excess[hour] += cents(row["excess"])
        to_account[hour] += cents(row["to_account"])
        credits[hour] += cents(row["credits"])
    for hour, amount in to_account.items():
        if amount != max(excess[hour], 0) and (credits[hour] or amount != excess[hour]):
            yield f"the hour from {hour} gives the account {dollars(amount)} of an excess of {dollars(excess[hour])}"


def closes_add_up(closes: Rows) -> Iterator[str]:
    for row in closes:
        spent = sum(cents(row[it]) for it in ("to_holders", "balancing_refund", "to_fund", "to_load"))
        if spent != cents(row["account"]):
            yield f"the close of {row['month']} divides {dollars(spent)} of an account of {row['account']}"
        if not 0 <= cents(row["card_refund"]) <= max(cents(row["revenue"]), 0):
            yield f"CARD for {row['month']} refunds {row['card_refund']} from revenue of {row['revenue']}"


def lines_add_up(closes: Rows, lines: Rows) -> Iterator[str]:
    totals = summed((f"{it['figure']} in {it['month']}", cents(it["amount"])) for it in lines)
    for row in closes:
        figures = {name: cents(amount) for name, amount in row.items() if name != "month"}
        for name, amount in (figures | {"card_to_load": figures["revenue"] - figures["card_refund"]}).items():
            if (total := totals.get(f"{name} in {row['month']}", 0)) != amount:
                yield f"the lines of {name} in {row['month']} come to {dollars(total)}, and not {dollars(amount)}"


def fund_is_carried_forward(closes: Rows, runs: Rows) -> Iterator[str]:
    """A deferred month closes after later ones, and any may be resettled, so the last may be any row."""
    rows = [*closes, *(row for row in runs if row["run"] != "initial")]
    total = sum(cents(row["to_fund"]) for row in rows)
    if rows and all(cents(row["fund"]) != total for row in rows):
        yield f"the closes have put {dollars(total)} into the fund, and none of them leaves it at that"


def runs_add_up(runs: Rows) -> Iterator[str]:
    for row in runs:
        name, it = f"run {row['number']} of {row['month']}", {name: cents(row[name]) for name in _OF_RUN}
        if it["opening_fund"] + it["account"] + it["overflow"] != it["to_holders"] + it["to_load"] + it["closing_fund"]:
            yield f"{name} does not divide just its account and opening fund"
        if it["to_holders"] != min(it["shortfalls"], max(it["opening_fund"] + it["account"], 0)):
            yield f"{name} refunds {row['to_holders']} of shortfalls of {row['shortfalls']}"


def derations_stop_at_hedge_value(settlement: Rows) -> Iterator[str]:
    """The amount is rounded once, and its terms each by themselves, so they may differ by a cent."""
    for row in settlement:
        if row["deration"] and row["source"]:
            target, deration, hedge_value = (cents(row[it]) for it in ("target", "deration", "hedge_value"))
            if abs(cents(row["amount"]) + max(target - deration, min(target, hedge_value))) > 1:
                yield f"{row['id']} pays {row['amount']} from {row['source']} to {row['sink']} at {row['hour_start']}"


INVARIANTS = (
    Invariant(
        "An hour's excess is its rent and charges less its credits, and enters the account unless holders bear it",
        ("congestion",),
        hours_add_up,
    ),
    Invariant(
        "A close divides the whole balancing account, and refunds no more from CARD than the month's revenue",
        ("monthly-close",),
        closes_add_up,
    ),
    Invariant("Each figure of a close is the sum of its lines", ("monthly-close", "close-lines"), lines_add_up),
    Invariant(
        "The fund is the sum of what the closes and later runs put in and took out",
        ("monthly-close", "balancing-runs"),
        fund_is_carried_forward,
    ),
    Invariant("A run divides the whole account and fund, and refunds holders first", ("balancing-runs",), runs_add_up),
    Invariant(
        "A derated CRR is paid its target less its deration, but no less than the lesser of its target and hedge value",
        ("crr-settlement",),
        derations_stop_at_hedge_value,
    ),
)
