"""What `wattfall audit` checks in credit's reports. It does its own arithmetic, and shares none with `formulas`."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars


def terms_add_up(exposures: Rows) -> Iterator[str]:
    for row in exposures:
        firm, fce = row["counter_party"], cents(row["fce"])
        if fce != sum(cents(row[it]) for it in ("fceobl", "fceopt", "die")):
            yield f"the FCE of {firm} is not FCEOBL + FCEOPT + DIE"
        if cents(row["fceobl"]) < 0 or cents(row["fceopt"]) > 0:
            yield f"the obligations of {firm} earn credit, or its options take it"
        owed = max(0, cents(row["unpaid"]) + cents(row["unbilled"]))
        if cents(row["exposure"]) != max(0, fce) + cents(row["independent_amount"]) + owed + cents(row["uplift"]):
            yield f"the exposure of {firm} is not the sum of its terms"


def auction_credit_is_secured(exposures: Rows) -> Iterator[str]:
    for row in exposures:
        free = cents(row["security"]) - cents(row["expiring"]) - cents(row["exposure"])
        if not 0 <= cents(row["auction_credit"]) <= (0 if row["status"] == "default" else max(0, free)):
            yield f"{row['counter_party']} has auction credit that its security and status do not allow"


def causes_add_up(exposures: Rows, changes: Rows) -> Iterator[str]:
    for column in ("fce", "exposure"):
        unexplained = Counter({row["counter_party"]: cents(row[column]) for row in exposures})
        for row in changes:
            unexplained[row["counter_party"]] -= cents(row[column])
        yield from (f"{dollars(it)} of the {column} of {firm} has no cause" for firm, it in unexplained.items() if it)


def calls_are_open_until_met(calls: Rows) -> Iterator[str]:
    for row in calls:
        outstanding, is_live = cents(row["outstanding"]), row["state"] in ("open", "missed")
        asks = is_live and row["kind"] != "warning"
        if not 0 <= outstanding <= cents(row["amount"]) or bool(outstanding) != asks or bool(row["closed"]) == is_live:
            yield f"{row['call_id']} is {row['state']}, which its outstanding amount or closing time contradicts"


INVARIANTS = (
    Invariant("FCE and exposure are the sums of their terms", ("exposure",), terms_add_up),
    Invariant(
        "Auction credit is at most the security that exposure leaves free, and none in default",
        ("exposure",),
        auction_credit_is_secured,
    ),
    Invariant(
        "A firm's changes by cause add up to its FCE and its exposure", ("exposure", "exposure-changes"), causes_add_up
    ),
    Invariant("A collateral call closes exactly when nothing is outstanding", ("calls",), calls_are_open_until_met),
)
