"""What `wattfall audit` checks in the reports of credit for bidding."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents


def locks_are_the_least(limits: Rows, bids: Rows) -> Iterator[str]:
    parts = Counter[tuple[str, str]]()
    for bid in bids:
        parts[bid["auction_id"], bid["counter_party"]] += cents(bid["screening"])
    for row in (it for it in limits if it["lock"]):
        free = max(0, cents(row["credit"]) - cents(row["other_locks"]))
        if cents(row["lock"]) != min(free, *(cents(row[it]) for it in ("own_limit", "screening") if row[it])):
            yield "the lock of {counter_party} in {auction_id} is not the least of its three bounds".format(**row)
        if row["state"] == "preview" and cents(row["screening"]) != parts[row["auction_id"], row["counter_party"]]:
            yield "the bids of {counter_party} in {auction_id} do not add up to its screening exposure".format(**row)


def dam_limits_are_acld(limits: Rows) -> Iterator[str]:
    for row in limits:
        if cents(row["limit"]) != (0 if row["barred"] == "yes" else cents(row["acld"])):
            yield "{limit_id} is {limit}, which its ACLD and its bar do not allow".format(**row)


BIDDING_INVARIANTS = (
    Invariant(
        "A lock is the least of the firm's own limit, its free credit and its bids' screening exposure",
        ("bidding-credit", "bid-screening"),
        locks_are_the_least,
    ),
    Invariant("A DAM limit is the firm's ACLD, or none if it is barred", ("dam-limits",), dam_limits_are_acld),
)
