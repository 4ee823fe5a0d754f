"""The audit finds a hold that is broken, and a standing or a close-out that nothing allows."""

from datetime import UTC, datetime

import pytest

from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.events.payments import CreditRefunded, PayeesPaid
from wattfall_core.events.standing import StandingChanged
from wattfall_core.trace import figure
from wattfall_studies.audit.enforcement import enforcement_faults
from wattfall_studies.audit.tally import Tally

HELD = StandingChanged(counter_party="ALDER", hold="X1")


def faults(event, decided="", before=None, owed=0):
    tally = Tally()
    tally.firms["A"], tally.ledger["receivable:A"] = "ALDER", owed
    tally.standings = {"ALDER": before} if before else {}
    if decided:
        who = {"source": Source(file=""), "entered": datetime(2025, 3, 3, tzinfo=UTC), "entered_by": "desk"}
        tally.decided = DecisionEntered(decision_id="X2", action=decided, subject="ALDER", reason="because", **who)
    return len(list(enforcement_faults(event, tally)))


def refund(source):
    whose = {"counter_party": "ALDER", "payee": "A", "reference": "R"}
    return CreditRefunded(decision_id="X2", amount=5, source=source, postings={}, **whose)


@pytest.mark.parametrize(("withheld", "found"), [(5, 0), (4, 1)])
def test_a_held_firm_is_paid_nothing(withheld, found):
    fields = {"cycle_id": "C", "number": 1, "source": "dam", "trace": figure("Paid", 5), "postings": {}}
    assert faults(PayeesPaid(amounts={"A": 5}, withheld={"A": withheld}, **fields), before=HELD) == found


def test_held_payouts_are_released_only_after_the_hold():
    assert (faults(refund("held_payout")), faults(refund("held_payout"), before=HELD)) == (0, 1)


@pytest.mark.parametrize(("decided", "owed", "found"), [("close_out", 0, 0), ("close_out", 1, 1), ("leave", 0, 1)])
def test_a_close_out_needs_its_decision_and_returns_nothing_to_a_debtor(decided, owed, found):
    assert faults(refund("close_out"), decided, owed=owed) == found


@pytest.mark.parametrize(
    ("before", "after", "action"),
    [
        (None, {"hold": "X2"}, "hold_payouts"),
        (HELD, {}, "release_payouts"),
        (None, {"level": 1, "level_until": datetime(2025, 5, 2, tzinfo=UTC).date()}, "impose_level"),
        (None, {"standing": "terminated"}, "terminate"),
    ],
)
def test_a_standing_needs_its_decision(before, after, action):
    event = StandingChanged(counter_party="ALDER", **after)
    assert (faults(event, action, before), faults(event, "excuse", before)) == (0, 1)
