"""Each invariant holds of a market with a default, and fails once one cell of its reports is wrong."""

import pytest

from support import Market
from treasury import CYCLE, SHORT, decide
from wattfall_payments.invariants import INVARIANTS

BALANCED, DEBTS, RECEIPTS, CLAIMS = INVARIANTS[:4]  # the rest are the bank's


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    market = Market(tmp_path_factory.mktemp("invariants"), invoices=SHORT, receipts="W1 2025-03-05T10:00 K 20")
    return decide(market, f"2025-03-10 finance {CYCLE} E 30").play("2025-03-10")


@pytest.mark.parametrize(
    ("invariant", "report", "wrong", "named"),
    [
        (BALANCED, "trial-balance", {"debit": "0.01"}, "$0.01"),
        (BALANCED, "trial-balance", {"account": f"cash:{CYCLE}"}, f"cash:{CYCLE}"),
        (DEBTS, "debts", {"outstanding": "79.99"}, "D1"),
        (DEBTS, "debts", {"outstanding": "81.00", "drawn": "-1.00"}, "D1"),
        (RECEIPTS, "receipts", {"taken_back": "0.01"}, "W1"),
        (RECEIPTS, "receipts", {"applied": "-1.00"}, "W1"),
        (CLAIMS, "claims", {"outstanding": "0.00"}, "claims:A"),
        (CLAIMS, "rights", {"outstanding": "30.01"}, "rights:E"),
    ],
)
def test_one_wrong_cell_is_found(market, invariant, report, wrong, named):
    rows = {name: market.rows(name) for name in invariant.reports}
    assert list(invariant.faults(*rows.values())) == []
    rows[report][0] |= wrong
    [fault] = invariant.faults(*rows.values())
    assert named in fault
