"""An author withdraws a decision, and no record repeats one that waits."""

import pytest

from codes import refused_as
from support import Market
from treasury import SHORT
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall_intake.service import Intake

ENTERED = "decision_id time reason entered_by action subject target amount"
ANSWERS = "decision_id time approved_by verdict"


def entered(home, *decisions):
    rows = (f"X{n} 2025-03-10T09:00 why desk-1 {it}" for n, it in enumerate(decisions, 1))
    return Market(home, invoices=SHORT).add_table("\n".join([ENTERED, *rows]))


def test_a_withdrawal_ends_a_decision_quietly_and_an_authors_rejection_stays_one(tmp_path):
    market = entered(tmp_path, "write_off D1", "freeze KESTREL")
    market.add_table(f"{ANSWERS}\nX1 2025-03-10T10:00 Desk-1 withdraw\nX2 2025-03-10T10:00 desk-1 reject")
    market.play("2025-03-10")
    assert market.lines("decisions", "state code") == ["withdrawn withdrawn", "rejected rejected"]
    assert (market.balance("receivable:K"), market.rows("alerts", kind="decision_refused")) == (100, [])


def test_only_its_author_withdraws_a_decision(tmp_path):
    market = entered(tmp_path, "write_off D1").add_table(f"{ANSWERS}\nX1 2025-03-10T10:00 desk-2 withdraw")
    with refused_as("conflict"):
        market.play("2025-03-10")


def test_a_folder_may_have_two_like_decisions_as_it_could_in_the_first_release(tmp_path):
    market = entered(tmp_path, "write_off D1 - 10", "write_off D1 - 10")
    market.add_table(f"{ANSWERS}\nX1 2025-03-10T10:00 desk-2 approve\nX2 2025-03-10T10:00 desk-2 approve")
    assert market.play("2025-03-10").balance("receivable:K") == 80


def record(decision_id, target="A", amount=1):
    what = {"action": "finance", "subject": "dam", "target": target, "amount": amount, "entered": "2025-03-10T09:00Z"}
    source = Source(file="in.decisions@1")
    return DecisionEntered(source=source, decision_id=decision_id, reason="why", entered_by="desk-1", **what)


@pytest.mark.parametrize("is_in_the_same_record", [False, True])
def test_a_record_may_not_repeat_a_decision_until_that_is_answered(is_in_the_same_record):
    intake, first = Intake(), record("X1")
    before = [first] if is_in_the_same_record else []
    if not is_in_the_same_record:
        intake.apply(first)
    with refused_as("already_waiting") as refusal:
        intake.screen([*before, record("X2", amount=2)])
    assert "X1" in refusal.value.problems[0].cause
    assert intake.screen([*before, other := record("X2", target="B")])[-1] is other
    answer = DecisionApproved(source=first.source, decision_id="X1", approved=first.entered, approved_by="desk-2")
    assert intake.screen([*before, answer, again := record("X2")])[-1] is again
