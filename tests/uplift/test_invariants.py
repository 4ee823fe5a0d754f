"""Each invariant is seen to fail."""

import pytest

from studies.wrong_rows import broken_by
from uplift.markets import uplift_market
from wattfall_uplift.invariants import INVARIANTS


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Elm has 75% and Osprey 25%. Kestrel, in the row between them, is in default."""
    return uplift_market(tmp_path_factory.mktemp("shared"), 100).play("2025-03-10")


@pytest.mark.parametrize(
    ("report", "row", "cells", "check"),
    [
        ("uplift-shares", 0, {"percent": "75.000002"}, "shares_make_a_whole"),
        ("uplift-shares", 1, {"percent": "0.000001"}, "shares_make_a_whole"),
        ("uplift-shares", 0, {"total": "URTMG + URTDCIMP"}, "shares_rest_on_activity"),
        ("uplift-activity", 0, {"mwh": "3.000001"}, "shares_rest_on_activity"),
    ],
)
def test_a_wrong_cell_breaks_its_invariant(market, report, row, cells, check):
    assert broken_by(INVARIANTS, market, report, row, **cells) == [check]
