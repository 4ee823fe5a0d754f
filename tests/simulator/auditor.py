"""What must hold of any books. It imports no service."""

from collections import Counter

from simulator.endings import Endings
from simulator.failure import Failure, require
from simulator.fairness import Fairness
from simulator.meddling import cents
from simulator.memory import finish
from wattfall_core.events.payments import MoneyMoved
from wattfall_studies.audit import audit
from wattfall_studies.audit.checks import closing_faults, faults_of, unreconciled
from wattfall_studies.audit.tally import Tally

_FUNDED = ("card_refund", "balancing_refund", "uplift", "securitization", "recovery", "financing")
_WAYS_A_DEBT_ENDS = ("paid_late", "drawn", "offset", "recovered", "written_off", "outstanding")


class Auditor:
    """Checks each entry before any service reads it. `wattfall audit` reconciles the accounts only at the end."""

    def __init__(self):
        self.tally = Tally()
        self._checks = Fairness(self.tally), Endings(self.tally)

    def check(self, entry):
        tally, faults = self.tally, []
        for event in entry.events():
            try:
                for checks in self._checks:
                    checks.check(event)
            except Failure as failure:
                faults.append(str(failure))
            faults += faults_of(event, tally) if type(event) in Tally.handlers else ()
        faults += unreconciled(tally)
        faults += closing_faults(tally) if any(issubclass(it, MoneyMoved) for it in entry.kinds) else ()
        require(not faults, f"the audit fails at {entry.place}: {faults}")


def audit_whole(journal, status, head):
    """Gives the number of void entries."""
    result = finish(audit(journal, status))
    require(result.holds, f"the audit fails: {[it for it in result.faults.items() if it[1]]}")
    require(result.head == head, "the head hash is not the quiet run's")
    return result.void


def audit_reports(rows, tally, has_credit):
    """The reports are rendered apart from each other, and by several services."""
    for debt in rows("debts"):
        parts = [cents(debt[it]) for it in _WAYS_A_DEBT_ENDS]
        require(min(parts) >= 0 and sum(parts) == cents(debt["unpaid_at_due"]), f"a debt does not add up: {debt}")
    payouts = rows("payouts")
    for report, first, sources in (("claims", "cut", _FUNDED), ("rights", "borne", ("funder_repayment",))):
        owed, paid = rows(report), _by_party([it for it in payouts if it["source"] in sources], "amount")
        ended = _by_party(owed, "outstanding") + _by_party(owed, "written_off") + paid
        require(_by_party(owed, first) == ended, f"the {report} report and the payouts disagree")
    _audit_outstanding(rows, tally)
    _audit_invoice_states(rows)
    is_any_held = any(it["kind"] == "cycle_held" for it in rows("alerts"))
    for batch, billed in tally.batches.items():
        require(is_any_held or not any(billed.values()), f"the statements {batch} are never invoiced")
    if has_credit:
        _audit_exposure(rows)


def _audit_outstanding(rows, tally):
    for owed, reports, key in (
        ("unpaid", ["invoices"], "invoice_id"),
        ("claims", ["claims", "uncollected"], "participant_id"),
        ("rights", ["rights"], "participant_id"),
    ):
        shown = (Counter({row[key]: cents(row["outstanding"])}) for it in reports for row in rows(it))
        booked = (getattr(cycle, owed) for cycle in tally.cycles.values())
        require(sum(shown, Counter()) == sum(booked, Counter()), f"the {reports[0]} report is not the journal's")


def _audit_invoice_states(rows):
    """An invoice's state is published only when it changes, so one that was missed would stay wrong."""

    def key(row, *more):
        return tuple(row[it] for it in ("kind", "invoice_date", *more))

    cycles = {(*key(it), it["state"]) for it in rows("cycles")}
    claims = {key(it, "participant_id") for it in rows("claims") if cents(it["outstanding"])}
    for it in rows("invoices"):
        state, is_unpaid = it["state"], it["state"] in ("open", "overdue", "defaulted")
        is_awaited = state in ("open", "overdue", "awaiting_payout")
        require(is_unpaid == bool(cents(it["outstanding"])), f"an invoice's state belies its balance: {it}")
        require((is_unpaid or is_awaited or state == "cut") != bool(it["closed_date"]), f"a wrong closed_date: {it}")
        require(not is_awaited or (*key(it), "open") in cycles, f"an invoice awaits a cut-off that is past: {it}")
        require(state != "cut" or key(it, "participant_id") in claims, f"an invoice is cut, with no claim: {it}")


def _audit_exposure(rows):
    """Total Potential Exposure has no DIE, and counts no guarantee."""
    profiled = {it["counter_party"] for it in rows("liability")}
    for column, theirs, other in (
        ("past_due", rows("debts"), "outstanding"),
        ("die", [it for it in rows("die-by-month") if it["counter_party"] not in profiled], "die"),
        ("security", [it for it in rows("security") if not _is_guarantee_of(it, profiled)], "held"),
    ):
        ours, theirs = sum(cents(it[column]) for it in rows("exposure")), sum(cents(it[other]) for it in theirs)
        require(ours == theirs, f"exposure's {column} is {ours}, and another report's {other} is {theirs}")


def _is_guarantee_of(row, firms):
    return row["form"] == "guarantee" and row["counter_party"] in firms


def _by_party(rows, column):
    totals = Counter()
    for row in rows:
        if not row["participant_id"].startswith("operator:"):
            totals[row["participant_id"]] += cents(row[column])
    return +totals
