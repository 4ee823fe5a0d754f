"""What must hold of any books. It imports no service."""

from collections import Counter

from simulator.failure import require
from simulator.meddling import cents
from simulator.memory import finish
from wattfall.audit import audit
from wattfall.audit.checks import closing_faults, faults_of, unreconciled
from wattfall.audit.tally import Tally

_FUNDED = ("card_refund", "balancing_refund", "uplift", "recovery", "financing")
_WAYS_A_DEBT_ENDS = ("paid_late", "drawn", "offset", "recovered", "written_off", "outstanding")


def audit_each_step(entries):
    """`wattfall audit` reconciles each party's accounts only at the end. Here that follows every entry."""
    tally = Tally()
    for entry in entries:
        if events := list(entry.events(Tally.handlers)):
            faults = [fault for event in events for fault in faults_of(event, tally)]
            faults += unreconciled(tally)
            faults += closing_faults(tally) if any(hasattr(it, "postings") for it in events) else ()
            require(not faults, f"the audit fails at {entry.place}: {faults}")


def audit_whole(journal, status, head):
    """Gives the number of void entries."""
    result = finish(audit(journal, status))
    require(result.holds, f"the audit fails: {[it for it in result.faults.items() if it[1]]}")
    require(result.head == head, "the head hash is not the quiet run's")
    return result.void


def audit_reports(rows, has_followers):
    """The reports are rendered apart from each other, and by several services."""
    for debt in rows("debts"):
        parts = [cents(debt[it]) for it in _WAYS_A_DEBT_ENDS]
        require(min(parts) >= 0 and sum(parts) == cents(debt["unpaid_at_due"]), f"a debt does not add up: {debt}")
    payouts = rows("payouts")
    for report, first, sources in (("claims", "cut", _FUNDED), ("rights", "borne", ("funder_repayment",))):
        owed, paid = rows(report), _by_party([it for it in payouts if it["source"] in sources], "amount")
        ended = _by_party(owed, "outstanding") + _by_party(owed, "written_off") + paid
        require(_by_party(owed, first) == ended, f"the {report} report and the payouts disagree")
    if has_followers:
        _audit_exposure(rows)


def _audit_exposure(rows):
    for column, report, other in (
        ("past_due", "debts", "outstanding"),
        ("die", "die-by-month", "die"),
        ("security", "security", "held"),
    ):
        ours, theirs = (sum(cents(it[name]) for it in rows(of)) for of, name in (("exposure", column), (report, other)))
        require(ours == theirs, f"exposure's {column} is {ours}, and the {report} report's {other} is {theirs}")


def _by_party(rows, column):
    totals = Counter()
    for row in rows:
        if not row["participant_id"].startswith("operator:"):
            totals[row["participant_id"]] += cents(row[column])
    return +totals
