"""ERCOT's files of DAM prices: where each hour falls, and which rows are refused."""

from datetime import date, time, timedelta

import pytest

HEAD = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
AUTUMN, SPRING = "11/02/2025", "03/09/2025"
CLOCK = [f"{hour:02d}:00" for hour in range(1, 25)]


def day_of_prices(day, hours):
    """Each hour's price is its place in `hours`. The rows are in reverse, as their order must not matter."""
    return {"p.csv": HEAD + "".join([f"{day},{hour},HB, {n},{flag}\n" for n, (hour, flag) in enumerate(hours)][::-1])}


def autumn(no, repeated):
    return [*((it, no) for it in CLOCK[:2]), repeated, *((it, no) for it in CLOCK[2:])]


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("1/7/2026", [(it, "N") for it in CLOCK]),
        (AUTUMN, autumn("N", ("02:00", "Y"))),
        (AUTUMN, autumn("false", ("02:00", "true"))),
        (AUTUMN, autumn("", ("02:00 DST", ""))),
        (AUTUMN, [(hour, "") for hour in range(1, 26)]),
        (SPRING, [(it, "N") for it in CLOCK if it != "03:00"]),
        (SPRING, [(hour, "") for hour in range(1, 24)]),
    ],
)
def test_hours_are_placed_by_time_since_midnight(folder, day, hours):
    [published] = folder.read(day_of_prices(day, hours))
    assert published.prices == {"HB": tuple(n * 1_000_000 for n in range(len(hours)))}


def test_a_missing_hour_is_none(folder):
    [published] = folder.read(day_of_prices(AUTUMN, [(it, "N") for it in CLOCK]))
    assert published.prices["HB"][:4] == (0, 1_000_000, None, 2_000_000)


def test_a_later_file_corrects_the_hours_that_it_gives(folder):
    [published] = folder.read(
        {
            "b.csv": HEAD + "1/7/2026,2,Z,0,N\n1/7/2026,1,A,-3e-06,N\n",
            "a.csv": HEAD + "1/7/2026,1,Z,1,N\n1/7/2026,2,Z,2,N\n",
        }
    )
    assert [(point, it[:3]) for point, it in published.prices.items()] == [
        ("A", (-3, None, None)),
        ("Z", (1_000_000, 0, None)),
    ]
    assert (published.day, published.source.file) == (date(2026, 1, 7), "b.csv")


def test_the_yearly_workbook_even_with_time_cells(folder):
    head = ["Delivery Date", "Hour Ending", "Repeated Hour Flag", "Settlement Point", "Settlement Point Price"]
    rows = [[AUTUMN, time(2), "Y", "HB", 18.42], [date(2025, 11, 2), timedelta(hours=24), False, "HB", -1]]
    [published] = folder.read({"p.xlsx": {"Nov": [head, *rows], "Dec": [head]}})
    assert published.prices["HB"] == (None, None, 18_420_000, *[None] * 21, -1_000_000)


@pytest.mark.parametrize(
    ("row", "column", "code"),
    [
        (f"{AUTUMN},02:00,HB,2,N", "HourEnding", "repeated"),
        (f"{AUTUMN},05:00,HB,2,Y", "DSTFlag", "bad_row"),
        (f"{SPRING},03:00,HB,2,N", "HourEnding", "bad_row"),
        ("1/7/2026,25,HB,2,N", "HourEnding", "bad_row"),
        ("1/7/2026,00:00,HB,2,N", "HourEnding", "bad_value"),
        ("1/7/2026,01:15,HB,2,N", "HourEnding", "bad_value"),
        ("1/7/2026,01:00,HB,1e6,N", "SettlementPointPrice", "bad_value"),
        ("1/7/2026,01:00,HB,1e-7,N", "SettlementPointPrice", "bad_value"),
    ],
)
def test_refused_rows(folder, row, column, code):
    assert folder.fault({"p.csv": f"{HEAD}{AUTUMN},02:00,HB,0,N\n{row}\n"}) == (code, "p.csv", 3, column)


def test_an_unflagged_repeat_of_the_autumn_hour_is_told_of_the_flag(folder):
    files = {"p.csv": f"{HEAD}{AUTUMN},02:00,HB,0,N\n{AUTUMN},02:00,HB,2,N\n"}
    assert "DSTFlag" in folder.refusal(files, "repeated", "p.csv", 3)
