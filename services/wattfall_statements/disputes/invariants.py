"""What must hold of the disputes' reports."""

from collections.abc import Iterator
from decimal import Decimal

from wattfall_core.declaration import Invariant, Rows


def grants_stay_within_bounds(disputes: Rows, days: Rows) -> Iterator[str]:
    for row in (*disputes, *days):
        amounts = [Decimal(row[it]) for it in ("corrected", "granted", "recoverable", "amount")]
        if amounts != sorted(amounts):
            yield f"dispute {row['dispute_id']} corrects more than was granted, or grants more than is recoverable"
    for row in disputes:
        if row["status"] == "closed" and row["corrected"] != row["granted"]:
            yield f"dispute {row['dispute_id']} is closed before its correction"


INVARIANTS = (
    Invariant(
        "A dispute grants no more than is recoverable, and closes no sooner than its correction",
        ("disputes", "dispute-days"),
        grants_stay_within_bounds,
    ),
)
