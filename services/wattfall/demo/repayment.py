"""The story's second half: who is forecast to be repaid, what was paid, and the audit."""

from collections import Counter

from wattfall.demo.default import claims
from wattfall.demo.page import Lines, about, exact, heading, listed, prose, short, table
from wattfall.demo.stage import Stage, cents, total
from wattfall_core.money import dollars, summed
from wattfall_runtime.reports.listing import Row
from wattfall_studies.audit import Audit
from wattfall_studies.audit.faults import CHECKS

_FUNDS = {
    "recovery": "recoveries",
    "balancing_refund": "balancing account",
    "card_refund": "auction revenue",
    "uplift": "uplift",
}


def forecast(first: Stage, second: Stage, end: Stage) -> Lines:
    """The second forecast beside what was then paid, and how it differs from the first."""
    expected, paid = _receives(second), [row for row in _repaid(end) if row["date"] > str(second.day)]
    largest = claims(first)[0]

    def line(day: str, source: str) -> list[str]:
        due, got = ([it for it in rows if (it["date"], it["source"]) == (day, source)] for rows in (expected, paid))
        own = total(it for it in due if it["participant_id"] == largest["participant_id"])
        outcome = exact(total(got)) if day <= str(end.day) else "to come"
        return [short(day), _FUNDS[source], exact(own), exact(total(due)), outcome]

    yield from heading("4. The claims are repaid")
    yield from prose(
        f"By {short(second.day)} recoveries, such as payouts withheld from the debtor, have repaid "
        f"{about(total(_repaid(second)))}. That day's forecast for the rest, and what was paid by {short(end.day)}:"
    )
    yield from table(
        "><>>>",
        ["$", "fund", f"to {first.firm_of(largest)}", "forecast in all", "paid"],
        (line(*it) for it in sorted({(row["date"], row["source"]) for row in expected + paid})),
    )
    yield from prose(_verdict([it for it in expected if it["date"] <= str(end.day)], paid), "bold")
    yield from prose(_drift(first, second))


def books(end: Stage, audit: Audit) -> Lines:
    debits, credits = (total(end.rows("trial-balance"), side) for side in ("debit", "credit"))
    failed = [CHECKS[check] for check, faults in audit.faults.items() if faults]
    yield from heading("5. The books do NOT balance" if failed else "5. The books balance")
    yield from prose(
        f"The audit of {audit.entries:,} journal entries passes {len(CHECKS) - len(failed)} of {len(CHECKS)} checks. "
        + "".join(f"Failed: {check}. " for check in failed)
        + (f"Debits and credits are both {dollars(debits)}. " if debits == credits else "Debits and credits differ. ")
        + f"Those who funded the claims hold rights to {about(total(end.rows('rights'), 'outstanding'))}, "
        "should the debt ever be paid."
    )


def _receives(stage: Stage) -> list[Row]:
    return stage.rows("forecast", side="receives")


def _repaid(stage: Stage) -> list[Row]:
    return [row for row in stage.rows("payouts") if row["source"] in _FUNDS]


def _verdict(expected: list[Row], paid: list[Row]) -> str:
    due, got = (
        summed((f"{row['date']} {row['source']} {row['participant_id']}", cents(row)) for row in rows)
        for rows in (expected, paid)
    )
    payments = due.keys() | got.keys()
    if gaps := [gap for it in payments if (gap := abs(due.get(it, 0) - got.get(it, 0)))]:
        return f"{len(gaps)} of {len(payments)} payments differ from the forecast, by {dollars(sum(gaps))} in all."
    return f"All {len(payments)} payments match the forecast to the cent."


def _drift(first: Stage, second: Stage) -> str:
    moved = Counter[str]()
    for sign, stage in ((-1, first), (1, second)):
        for row in _repaid(stage) + _receives(stage):
            moved[row["source"]] += sign * cents(row)
    changes = [
        f"{fund} {'+' if moved[it] > 0 else '-'}{about(abs(moved[it]))}" for it, fund in _FUNDS.items() if moved[it]
    ]
    since = f"From {short(first.day)} to {short(second.day)}"
    if not changes:
        return f"{since} the forecast had not changed."
    return f"A forecast knows only the rent and load reported so far. {since} it had changed by: {listed(changes)}."
