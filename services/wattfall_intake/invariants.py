"""What `wattfall audit` holds intake's reports to."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.declaration import Invariant, Rows


def _one_value_a_day(parameters: Rows) -> Iterator[str]:
    starts = Counter((row["parameter"], row["since"]) for row in parameters)
    for (name, since), count in starts.items():
        if count > 1:
            yield f"{name} has {count} values as of {since or 'the start'}"
        if (name, "") not in starts:
            yield f"{name} has a value as of {since}, and none from the start"


def _dates_in_order(lines: Rows) -> Iterator[str]:
    for line in lines:
        if not line["invoice_date"] < line["due_date"] <= line["payout_date"]:
            yield "the {kind} line of {invoice_date} is due on {due_date} and paid out on {payout_date}".format(**line)


INVARIANTS = (
    Invariant("Each parameter has exactly one value on any day", ("parameters",), _one_value_a_day),
    Invariant(
        "A published cycle is due after it is invoiced, and is not paid out before it is due",
        ("published-dates",),
        _dates_in_order,
    ),
)
