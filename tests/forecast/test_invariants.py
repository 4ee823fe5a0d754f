"""Each invariant is seen to fail."""

import pytest

from studies.wrong_rows import broken_by
from uplift.markets import uplift_market
from wattfall_forecast.invariants import INVARIANTS


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Elm and Osprey will bear $100, which Alder will receive on 25 March."""
    return uplift_market(tmp_path_factory.mktemp("forecast"), 100).play("2025-03-10")


@pytest.mark.parametrize(
    ("report", "row", "cells", "check"),
    [
        ("forecast", 0, {"amount": "-75.00"}, "no_amount_is_negative"),
        ("forecast", 2, {"amount": "100.01"}, "payments_are_within_the_totals"),
        ("forecast", 2, {"source": "recovery"}, "payments_are_within_the_totals"),
        ("forecast-totals", 0, {"end_date": "2025-03-24"}, "payments_are_within_the_totals"),
    ],
)
def test_a_wrong_cell_breaks_its_invariant(market, report, row, cells, check):
    assert broken_by(INVARIANTS, market, report, row, **cells) == [check]
