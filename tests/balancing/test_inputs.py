"""The tables that balancing reads."""

import pytest

TOTALS = "hour_start,participant_id,credit,charge\n"


@pytest.mark.parametrize(
    ("line", "code", "column"),
    [
        ("10:00,K,5,", "repeated", "hour_start"),
        ("11:30,K,5,", "bad_value", "hour_start"),
        ("11:00,K,-5,", "bad_value", "credit"),
        ("11:00,K,,-5", "bad_value", "charge"),
    ],
)
def test_refused_totals(folder, line, code, column):
    assert folder.fault({"t.csv": f"{TOTALS}2026-01-07T10:00,K,1,2\n2026-01-07T{line}"}) == (code, "t.csv", 3, column)


def test_an_interval_of_load_is_given_once(folder):
    text = "interval_start,participant_id,zone,mwh\n2026-01-07T10:00,K,NORTH,1\n2026-01-07T10:00,K,NORTH,2"
    assert folder.fault({"l.csv": text}) == ("repeated", "l.csv", 3, "interval_start")


def test_misspelt_totals_are_not_taken_for_rent(folder):
    text = "hour_start,participant_id,credt,charge,amount\n2026-01-07T10:00,K,5,1,4"
    assert folder.fault({"t.csv": text}) == ("bad_header", "t.csv", 1, "credt")
