"""The tables that uplift reads."""

import pytest

VOLUMES = "interval_start,participant_id,quantity,value,location,service\n"


@pytest.mark.parametrize(
    ("line", "code", "column"),
    [
        ("2026-01-07T10:05,K,RTAML,1,,", "bad_row", "interval_start"),
        ("2026-01-07T10:15,K,DAES,1,,", "bad_row", "interval_start"),
        ("2026-01-07T10:00,K,RTMG,2,UNIT1,rmr", "repeated", "interval_start"),
        ("2026-01-07T10:00,K,URTAML,1,,", "bad_value", "quantity"),
        ("2026-01-07T10:00,K,RTAML,-1,,", "bad_value", "value"),
        ("2026-01-07T10:00,K,RTAML,1,,rmr", "bad_row", "service"),
        ("2026-01-07T10:00,K,DAES,1,,ruc", "bad_row", "service"),
    ],
)
def test_refused_volumes(folder, line, code, column):
    assert folder.fault({"v.csv": f"{VOLUMES}2026-01-07T10:00,K,RTMG,1,UNIT1,\n{line}"}) == (code, "v.csv", 3, column)


def test_only_load_can_be_negative(folder):
    text = "interval_start,participant_id,quantity,value,negative\n2026-01-07T10:00,K,RTMG,1,yes"
    assert folder.fault({"v.csv": text}) == ("bad_row", "v.csv", 2, "negative")


def test_a_days_volumes_are_gathered_from_all_files(folder):
    files = {"a.csv": VOLUMES + "2026-01-07T10:15,K,rtmg,1.5,,RUC", "b.csv": VOLUMES + "2026-01-07T00:00,A,DAEP,2,,"}
    [day] = folder.read(files)
    assert (day.minute, day.quantity, day.service) == ((0, 615), ("DAEP", "RTMG"), ("", "ruc"))
    assert [str(it.source) for it in sorted(day.mentions())] == ["b.csv, row 2", "a.csv, row 2"]
