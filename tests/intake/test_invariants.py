"""Each invariant holds of good rows, and fails when one cell is wrong."""

import pytest

from wattfall_intake.invariants import INVARIANTS

GOOD = {
    "parameters": [{"parameter": "uplift_cap", "since": ""}, {"parameter": "uplift_cap", "since": "2025-01-01"}],
    "published-dates": [
        {"kind": "dam", "invoice_date": "2025-03-03", "due_date": "2025-03-06", "payout_date": "2025-03-07"}
    ],
}
WRONG = [
    ("parameters", {"since": ""}),
    ("parameters", {"parameter": "refund_cap"}),
    ("published-dates", {"due_date": "2025-03-03"}),
    ("published-dates", {"payout_date": "2025-03-05"}),
]


@pytest.mark.parametrize(("report", "wrong"), WRONG)
def test_a_wrong_row_is_found(report, wrong):
    [invariant] = (it for it in INVARIANTS if it.reports == (report,))
    *others, last = GOOD[report]
    assert list(invariant.faults([*others, last])) == []
    assert len(list(invariant.faults([*others, last | wrong]))) == 1


def test_every_invariant_is_tried():
    assert {it.reports for it in INVARIANTS} == {(report,) for report, _ in WRONG}
