"""Each invariant of the bank's reports holds on true rows, and fails on wrong ones."""

import pytest

from bank_support import bai2, line
from releasing import MESSAGE, MONDAY, PAYDAY, ready
from wattfall_payments.bank.invariants import INVARIANTS


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Both wires are released and debited, and Elm's bounces."""
    market = ready(tmp_path_factory.mktemp("invariants"))
    market.sent()
    market.put("7.bai", bai2(PAYDAY, line(-1000, MESSAGE), opening=1000))
    elm = market.instruction("E")["instruction_id"]
    return market.add_table(f"bounced_instruction_id time\n{elm} {MONDAY}T09:00").play(MONDAY)


def broken(market, report="", **changes):
    """The invariants that fail once the report's last row is changed."""

    def rows(name):
        found = market.rows(name)
        return [*found[:-1], found[-1] | changes] if name == report else found

    return [it.faults.__name__ for it in INVARIANTS if list(it.faults(*map(rows, it.reports)))]


def test_they_hold(market):
    assert broken(market) == []


@pytest.mark.parametrize(
    ("report", "changes", "invariant"),
    [
        ("payouts", {"withheld": "0.01"}, "instructions_match_payouts"),
        ("instructions", {"date": MONDAY}, "instructions_match_payouts"),
        ("releases", {"amount": "999.99"}, "releases_cover_instructions"),
        ("releases", {"instructions": "1"}, "releases_cover_instructions"),
        ("instructions", {"message_id": "WF1"}, "releases_cover_instructions"),
        ("instructions", {"state": "debited"}, "bounces_are_owed"),
        ("reconciliation", {"charges": "0.01"}, "reconciliation_adds_up"),
    ],
)
def test_a_wrong_row_breaks_one(market, report, changes, invariant):
    assert broken(market, report, **changes) == [invariant]
