import pytest

VOLUMES = "interval_start,participant_id,quantity,value,location,service\n"
TOTALS = "hour_start,participant_id,credit,charge\n"


@pytest.mark.parametrize(
    ("line", "column"),
    [
        ("2026-01-07T10:05,K,RTAML,1,,", "interval_start"),
        ("2026-01-07T10:15,K,DAES,1,,", "interval_start"),
        ("2026-01-07T10:00,K,RTMG,2,UNIT1,rmr", "interval_start"),
        ("2026-01-07T10:00,K,URTAML,1,,", "quantity"),
        ("2026-01-07T10:00,K,RTAML,-1,,", "value"),
        ("2026-01-07T10:00,K,RTAML,1,,rmr", "service"),
        ("2026-01-07T10:00,K,DAES,1,,ruc", "service"),
    ],
)
def test_refused_volumes(folder, line, column):
    assert folder.places({"v.csv": f"{VOLUMES}2026-01-07T10:00,K,RTMG,1,UNIT1,\n{line}"}) == [("v.csv", 3, column)]


@pytest.mark.parametrize(
    ("line", "column"),
    [("10:00,K,5,", "hour_start"), ("11:30,K,5,", "hour_start"), ("11:00,K,-5,", "credit"), ("11:00,K,,-5", "charge")],
)
def test_refused_totals(folder, line, column):
    assert folder.places({"t.csv": f"{TOTALS}2026-01-07T10:00,K,1,2\n2026-01-07T{line}"}) == [("t.csv", 3, column)]


def test_misspelt_totals_are_not_taken_for_rent(folder):
    text = "hour_start,participant_id,credt,charge,amount\n2026-01-07T10:00,K,5,1,4"
    assert folder.places({"t.csv": text}) == [("t.csv", 1, "credt")]


def test_a_days_volumes_are_gathered_from_all_files(folder):
    files = {"a.csv": VOLUMES + "2026-01-07T10:15,K,rtmg,1.5,,RUC", "b.csv": VOLUMES + "2026-01-07T00:00,A,DAEP,2,,"}
    [day] = folder.read(files)
    assert (day.minute, day.quantity, day.service) == ((0, 615), ("DAEP", "RTMG"), ("", "ruc"))
    assert [str(it.source) for it in sorted(day.mentions())] == ["b.csv, row 2", "a.csv, row 2"]
