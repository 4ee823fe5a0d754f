"""The table of price exclusions."""

import pytest

from credit_support import EXCLUSION


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("N,W,2025-04-12,2025-04-11,2025-04-21,R-7,", "last_day"),
        ("N,N,2025-04-12,2025-04-12,2025-04-21,R-7,", "sink"),
        ("N,W,2025-04-12,2025-04-12,2025-04-21,R-7,2025-04-20", "withdrawn"),
    ],
)
def test_an_exclusion_needs_two_points_and_days_in_order(folder, row, column):
    header = ",".join([*EXCLUSION.split(), "withdrawn"])
    assert folder.fault({"board.csv": f"{header}\n{row}"}) == ("bad_row", "board.csv", 2, column)
