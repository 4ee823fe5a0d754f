import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from simulator.planted import FAULTS, first_failure
from simulator.process import FAULTS as CLUSTER_FAULTS
from simulator.rules import RULEBOOKS
from simulator.runs import QUICK, outcome_of
from wattfall_core.events.statements import STATEMENT_TYPES

REACHED = {
    *(f"rulebook: {it}" for it in RULEBOOKS),
    *(f"fault: {it}" for it in CLUSTER_FAULTS),
    *(f"claims paid by: {it}" for it in ("recovery", "uplift", "financing", "balancing_refund")),
    *(f"payment: {it}" for it in ("paid_late", "drawn", "offset", "recovered", "written_off")),
    *("fault: store crash in a commit", "restart from a snapshot", "void entries"),
    *("fault: worker killed in mid-turn", "fault: credit died after it had asked its workers"),
    *("fault: restored from an older backup", "release after a restore"),
    *(f"release held by: {it}" for it in ("restore", "debit")),
    *("event: PlanStarted", "event: PaymentsReversed", "market: auction cleared with awards"),
    *(f"decision: {it}" for it in ("hold_payouts", "impose_level", "lift_level", "give_notice", "excuse", "leave")),
    *(f"decision: {it}" for it in ("repossess", "sell_lot", "apply_proceeds", "terminate", "close_out")),
    *(
        "breach of invoices: cured",
        "breach of invoices: defaulted",
        "breach of calls: cured",
        "breach of calls: defaulted",
    ),
    *("late payment: invoice", "late payment: call", "event: CreditLocked", "event: DamLimitSet"),
    *("event: LotDelivered", "balancing run: resettlement", "CRR: derated", "CRR: with refund"),
    *(f"invoiced: securitization_{it}" for it in ("default", "uplift", "reallocation")),
    *(f"escrow: drawn for the {it} charge" for it in ("default", "uplift")),
    *(f"escrow: {it}" for it in ("topped_up", "returned", "expired", "closed_out")),
    *(f"statement: {it}" for it in STATEMENT_TYPES.values()),
    *(f"dispute granted by: {it}" for it in ("statement", "invoice", "elsewhere")),
}


def test_the_quick_seeds_hold_and_reach_what_they_should():
    failures, seen = {}, Counter()
    for outcome in map(outcome_of, QUICK):
        seen.update(outcome.get("seen", {}))
        if "failure" in outcome:
            failures[f"python -m simulator {outcome['seed']}"] = outcome["failure"]
    assert failures == {}
    assert REACHED - seen.keys() == set()


def test_a_seed_replays_alike_in_another_process(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "random")
    command = [sys.executable, "-m", "simulator", "25"]
    replay = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=True)
    assert replay.stdout.split()[-1] == outcome_of(25)["head"]


@pytest.mark.failing_service
@pytest.mark.parametrize("name", FAULTS)
def test_each_planted_fault_is_caught(name):
    """By one of the quick seeds, all of which hold without it."""
    seed = FAULTS[name]["seed"]
    assert seed in QUICK
    assert FAULTS[name]["symptom"] in (first_failure(name, [seed]) or {}).get("failure", "it was missed")
