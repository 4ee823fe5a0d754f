"""Each invariant is seen to fail."""

import pytest

from balancing.markets import HELD, RENT, holding_market
from studies.wrong_rows import broken_by
from wattfall_balancing.invariants import INVARIANTS, lines_add_up


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """A shortfall of $40 at noon, and an excess of $140 at night."""
    return holding_market(tmp_path_factory.mktemp("closed"), *HELD, rent=RENT).play("2025-06-06")


@pytest.mark.parametrize(
    ("report", "row", "cells", "checks"),
    [
        ("congestion", 0, {"rent": "70.01"}, "hours_add_up"),
        ("congestion", 0, {"to_account": "-40.00"}, "hours_add_up"),
        ("monthly-close", 0, {"to_load": "100.01"}, "closes_add_up lines_add_up"),
        ("monthly-close", 0, {"card_refund": "0.01"}, "closes_add_up lines_add_up"),
        ("monthly-close", 0, {"fund": "0.01"}, "lines_add_up fund_is_carried_forward"),
        ("close-lines", 0, {"amount": "0.01"}, "lines_add_up"),
    ],
)
def test_a_wrong_cell_breaks_its_invariant(market, report, row, cells, checks):
    assert broken_by(INVARIANTS, market, report, row, **cells) == checks.split()


def test_a_close_with_no_lines_at_all_breaks_its_invariant(market):
    assert any("account" in it for it in lines_add_up(market.rows("monthly-close"), []))
