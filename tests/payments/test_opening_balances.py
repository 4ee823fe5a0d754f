"""A market that starts with a default under way."""

import pytest

from support import PAYOUT, Market, pays_on_time, table
from wattfall_core.problems import BadInput

HEADER = "date cycle_kind invoice_date due_date balance participant_id amount invoice_id funded last_uplift"
CYCLE = "2025-03-03 rtm 2024-06-03 2024-06-06"
BALANCES = f"""{HEADER}
{CYCLE} debt K 100 OLD1
{CYCLE} claim A 45
{CYCLE} claim B 15
{CYCLE} right E 30 - 2025-01-17
{CYCLE} right H 10 - 2025-02-20 2025-02-11
"""


def opened(tmp_path, balances=BALANCES, **tables):
    return Market(tmp_path, pays_on_time(KESTREL="2024-01-01"), activity="2024-05 E URTAML 1", **tables).add_table(
        balances
    )


def test_the_default_goes_on_where_the_earlier_books_left_it(tmp_path):
    market = opened(tmp_path).play("2025-03-03")
    assert market.lines("debts", "invoice_id due_date outstanding") == ["OLD1 2024-06-06 100.00"]
    assert market.lines("exposure", "past_due status", counter_party="KESTREL") == ["100.00 default"]
    assert market.rows("notices") == []
    assert market.lines("forecast", "date participant_id amount", side="receives") == [
        "2025-03-21 A 45.00",
        "2025-03-21 B 15.00",
    ]
    market.add(receipts="W1 2025-03-24T10:00:00 K 75").play("2025-03-25")
    assert market.lines("invoices", "invoice_date amount", kind="uplift") == ["2025-03-13 60.00"]
    assert market.lines("payouts", PAYOUT, source="funder_repayment") == table("""
        2025-03-25 E funder_repayment 60.00 0.00
        2025-03-25 E funder_repayment 5.00 0.00
        2025-03-25 H funder_repayment 10.00 0.00
    """)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("A 45", "A 44", "must be equal"),
        ("OLD1", "-", "needs the id"),
        ("OLD1", "D1", "also another invoice"),
        ("2025-01-17", "-", "day of its funding"),
        ("claim B", "claim BB", "unknown participant"),
        ("2024-06-06 claim A", "2024-06-07 claim A", "must agree"),
        ("2024-06-06", "2025-03-04", "before the date"),
    ],
)
def test_balances_that_do_not_hold_together_are_refused(tmp_path, old, new, cause):
    with pytest.raises(BadInput, match=cause):
        opened(tmp_path, BALANCES.replace(old, new), invoices="D1 dam 2025-03-03 A 1").play("2025-03-03")
