"""What must hold of the statements' reports. `wattfall audit` checks it."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from wattfall_core.declaration import Invariant, Rows
from wattfall_statements.disputes import invariants as disputes


def _sums(lines: Rows, column: str) -> dict[str, Decimal]:
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for row in lines:
        sums[row["statement_id"]] += Decimal(row[column])
    return sums


def lines_make_the_statement(statements: Rows, lines: Rows) -> Iterator[str]:
    amounts, billed = _sums(lines, "amount"), _sums(lines, "billed")
    for row in statements:
        if (Decimal(row["total"]), Decimal(row["billed"])) != (amounts[key := row["statement_id"]], billed[key]):
            yield f"statement {key} is not the sum of its lines"


def versions_bill_the_total(statements: Rows) -> Iterator[str]:
    so_far: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for row in sorted(statements, key=lambda it: int(it["version"])):
        so_far[key := (row["operating_day"], row["market"], row["participant_id"])] += Decimal(row["billed"])
        if so_far[key] != Decimal(row["total"]):
            yield f"the versions up to {row['statement_id']} bill {so_far[key]}, and its total is {row['total']}"


def workings_make_the_lines(statements: Rows, lines: Rows) -> Iterator[str]:
    given = _sums(lines, "given")
    for row in statements:
        if Decimal(row["total"]) != given[row["statement_id"]] + Decimal(row["computed"]):
            yield f"statement {row['statement_id']} is not the sum of its intervals and what was given"


_STATEMENTS, _LINES = "settlement-statements", "statement-lines"
INVARIANTS = (
    Invariant("A statement is the sum of its lines", (_STATEMENTS, _LINES), lines_make_the_statement),
    Invariant("A day's versions together bill the total of the latest", (_STATEMENTS,), versions_bill_the_total),
    Invariant(
        "A statement is the sum of its intervals and of what was given",
        (_STATEMENTS, _LINES),
        workings_make_the_lines,
    ),
    *disputes.INVARIANTS,
)
