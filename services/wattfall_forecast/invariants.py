"""What must hold of the forecast's reports. `wattfall audit` checks it."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars


def no_amount_is_negative(forecast: Rows) -> Iterator[str]:
    for row in forecast:
        if cents(row["amount"]) < 0:
            yield f"{row['participant_id']} {row['side']} {row['amount']} on {row['date']}"


def payments_are_within_the_totals(forecast: Rows, totals: Rows) -> Iterator[str]:
    """Payments past the horizon count only in the totals, so those may be larger."""
    in_all, listed = {row["source"]: cents(row["amount"]) for row in totals}, Counter[str]()
    end_date = max((row["end_date"] for row in totals), default="")
    for row in forecast:
        if row["side"] == "receives":
            listed[row["source"]] += cents(row["amount"])
            if row["date"] > end_date:
                yield f"{row['participant_id']} is paid on {row['date']}, after the forecast's end date"
    for source, amount in listed.items():
        if amount > in_all.get(source, 0):
            yield f"{dollars(amount)} is listed from {source}, which pays {dollars(in_all.get(source, 0))} in all"


def sales_pay_no_more_than_they_bring(totals: Rows, sales: Rows) -> Iterator[str]:
    for source, basis in (("crr_sale", "sold"), ("crr_sale_estimate", "estimate")):
        paid = sum(cents(row["amount"]) for row in totals if row["source"] == source)
        if paid > (brought := sum(cents(row["amount"]) for row in sales if row["basis"] == basis)):
            yield f"{dollars(paid)} is paid from {source}, and the sales bring {dollars(brought)}"


INVARIANTS = (
    Invariant(
        "No more is expected from sales of CRRs than they bring",
        ("forecast-totals", "forecast-sales"),
        sales_pay_no_more_than_they_bring,
    ),
    Invariant("Nobody receives or bears a negative amount", ("forecast",), no_amount_is_negative),
    Invariant(
        "The payments that are listed are within each source's total, and none comes after the end date",
        ("forecast", "forecast-totals"),
        payments_are_within_the_totals,
    ),
)
