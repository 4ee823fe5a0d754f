"""Each invariant passes sound rows, and finds each way in which one can be wrong."""

import pytest

from wattfall_credit.invariants import INVARIANTS

AMOUNTS = {"fceobl": 50, "fceopt": -10, "die": 20, "fce": 60, "independent_amount": 5, "unpaid": 9, "unbilled": -2}
AMOUNTS |= {"uplift": 3, "exposure": 75, "security": 100, "expiring": 15, "auction_credit": 10}
SOUND = {
    "exposure": {"counter_party": "ALDER", "status": "ok"} | {name: f"{it}.00" for name, it in AMOUNTS.items()},
    "exposure-changes": {"counter_party": "ALDER", "fce": "60.00", "exposure": "75.00"},
    "exposure-by-month": {"counter_party": "ALDER", "month": "2025-05", "obligation_mwh": "160.0"},
    "exposure-by-basis": {"counter_party": "ALDER", "month": "2025-05", "hedge_type": "OBL", "mwh": "160.1"},
    "calls": {"call_id": "C", "kind": "margin", "amount": "9.00", "outstanding": "4.00", "state": "open", "closed": ""},
}


def broken(rows):
    return {
        it.faults.__name__
        for it in INVARIANTS
        if list(it.faults(*([rows[name]] if name in rows else [] for name in it.reports)))
    }


def test_sound_rows_break_none():
    assert broken(SOUND) == set()


@pytest.mark.parametrize(
    ("report", "wrong", "invariant"),
    [
        ("exposure", {"die": "20.01"}, "terms_add_up"),
        ("exposure", {"uplift": "0.00"}, "terms_add_up"),
        ("exposure", {"fceobl": "30.00", "fceopt": "10.00"}, "terms_add_up"),
        ("exposure", {"auction_credit": "10.01"}, "auction_credit_is_secured"),
        ("exposure", {"status": "default"}, "auction_credit_is_secured"),
        ("exposure-changes", {"fce": "59.99"}, "causes_add_up"),
        ("exposure-changes", {"counter_party": "BIRCH"}, "causes_add_up"),
        ("exposure-by-basis", {"mwh": "159.0"}, "bases_cover_obligations"),
        ("exposure-by-basis", {"month": "2025-06"}, "bases_cover_obligations"),
        ("calls", {"outstanding": "9.01"}, "calls_are_open_until_met"),
        ("calls", {"outstanding": "0.00"}, "calls_are_open_until_met"),
        ("calls", {"state": "cured", "closed": "2025-03-05T08:00:00-06:00"}, "calls_are_open_until_met"),
        ("calls", {"state": "cured", "outstanding": "0.00"}, "calls_are_open_until_met"),
    ],
)
def test_a_wrong_row_breaks_its_invariant(report, wrong, invariant):
    assert broken(SOUND | {report: SOUND[report] | wrong}) == {invariant}
