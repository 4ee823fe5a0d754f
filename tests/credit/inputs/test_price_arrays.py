"""A large file of prices is read as arrays, and gives what the ordinary way gives."""

import pytest

from support import prices
from wattfall_core.problems import BadInput
from wattfall_credit.inputs import prices as reading
from wattfall_tables import bulk
from wattfall_tables.findings import Findings
from wattfall_tables.reading import read_tables

HEADER = "DeliveryDate HourEnding SettlementPoint SettlementPointPrice\n"


def west(day, hour):
    return None if hour == 5 else day.day + hour / 4


def read(tmp_path, *days, more=""):
    text = "\n".join(prices(it, it, HB_WEST=west, HB_NORTH=-2.5) for it in days)
    (file := tmp_path / "prices.csv").write_text(f"{HEADER}{text}\n{more}".replace(" ", ","))
    inputs = read_tables(reading.ALL_PRICES, [file], findings := Findings())
    findings.raise_any()
    return inputs


def test_both_ways_agree_on_long_and_short_days_and_missing_hours(tmp_path, monkeypatch):
    days = "2024-11-03", "2024-03-10", "2024-07-01"
    ordinary = read(tmp_path, *days)
    monkeypatch.setattr(bulk, "LEAST_BYTES", 0)
    monkeypatch.setattr(reading, "_add_hour", None)
    assert read(tmp_path, *days) == ordinary
    assert [len(it.prices["HB_WEST"]) for it in ordinary] == [23, 24, 25]


@pytest.mark.parametrize(
    ("row", "code"), [("2024-07-01 1 HB_WEST 9\n", "repeated"), ("2024-07-01 25 X 9\n", "bad_row")]
)
def test_a_fault_is_still_refused_at_its_row(tmp_path, monkeypatch, row, code):
    monkeypatch.setattr(bulk, "LEAST_BYTES", 0)
    with pytest.raises(BadInput) as raised:
        read(tmp_path, "2024-07-01", more=row)
    assert [(it.row, it.code) for it in raised.value.problems] == [(49, code)]
