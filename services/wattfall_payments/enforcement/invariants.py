"""What `wattfall audit` holds the reports of enforcement to."""

from collections.abc import Iterator

from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, summed
from wattfall_payments.enforcement.reports import BUCKETS


def _ageing_is_the_debts(ageing: Rows, by_firm: Rows, debts: Rows, standings: Rows) -> Iterator[str]:
    """A terminated firm's invoices are overdue before they reach the debts report."""
    revoked = {it["counter_party"] for it in standings if it["exit"] == "revoked"}
    owed = {it["invoice_id"]: cents(it["outstanding"]) for it in debts if cents(it["outstanding"])}
    for row in ageing:
        outstanding = cents(row["outstanding"])
        if owed.pop(row["invoice_id"], outstanding if row["counter_party"] in revoked else 0) != outstanding:
            yield f"the ageing of {row['invoice_id']} is not its debt"
    yield from (f"the ageing lacks {it}" for it in owed)
    aged = summed((f"{it['bucket']} of {it['counter_party']}", cents(it["outstanding"])) for it in ageing)
    shown = summed((f"{it} of {row['counter_party']}", cents(row[it])) for row in by_firm for it in BUCKETS)
    wrong = {name for name, _ in aged.items() ^ shown.items()}
    wrong.update(
        f"total of {row['counter_party']}"
        for row in by_firm
        if cents(row["overdue"]) != sum(cents(row[it]) for it in BUCKETS)
    )
    yield from (f"in the ageing, the {name} is not the sum of its parts" for name in sorted(wrong))


def _standing_follows_breaches(standings: Rows, breaches: Rows) -> Iterator[str]:
    due = {it["counter_party"]: "breach" for it in breaches if it["state"] == "open"}
    due |= {it["counter_party"]: "default" for it in breaches if it["state"] == "defaulted"}
    shown = {it["counter_party"]: it["standing"] for it in standings}
    ended = {it["counter_party"] for it in standings if it["ended"]}
    for firm in sorted((due.keys() | shown.keys()) - ended):
        if shown.get(firm, "good") != due.get(firm, "good"):
            yield f"the standing of {firm} is not what its breaches make it"


def _final_statements_add_up(statements: Rows) -> Iterator[str]:
    for row in statements:
        applied, held = (
            sum(cents(row[it]) for it in names.split())
            for names in ("credit_applied security_applied", "credit security")
        )
        returned, left = cents(row["paid_back"]) + cents(row["released"]), cents(row["debt_left"])
        if cents(row["debts"]) != applied + left or held != applied + returned + cents(row["kept"]):
            yield f"{row['statement_id']} does not add up"
        if returned and (left or cents(row["written_off"])):
            yield f"{row['statement_id']} gives money back to a firm that is in debt"


INVARIANTS = (
    Invariant(
        "The ageing has each outstanding debt once, and a firm's buckets are the sums of its invoices",
        ("ageing", "ageing-by-firm", "debts", "standing"),
        _ageing_is_the_debts,
    ),
    Invariant(
        "A firm in the market is in breach or default exactly while such a breach stands",
        ("standing", "breaches"),
        _standing_follows_breaches,
    ),
    Invariant(
        "A final statement accounts for all the firm's debts, credit and security, and returns nothing to a debtor",
        ("final-statements",),
        _final_statements_add_up,
    ),
)
