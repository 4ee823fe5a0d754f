from datetime import date

import pytest

from folders import faults

DAY_FIRST, MONTH_FIRST = ({"market.toml": f'dates = "{it}"'} for it in ("day_first", "month_first"))


def security(*days, separator=",", amount="5"):
    rows = [("date", "counter_party", "form", "amount"), *((it, "K", "cash", amount) for it in days)]
    return {"s.csv": "\n".join(map(separator.join, rows))}


@pytest.mark.parametrize(
    "files",
    [
        security("1/7/2026", "1/20/2026"),
        security("01-07-2026", "2026-01-20"),
        security("1/7/2026", "2026-01-20", separator=";", amount="5.50"),
        security("1/7/2026", "1/20/2026", separator=";", amount="5,50"),
        security("1/7/2026", "2026-01-20", separator=";", amount="5,50") | MONTH_FIRST,
        security("7/1/2026", "20/1/26") | DAY_FIRST,
        security("07-01-2026", "2026-01-20") | DAY_FIRST,
        security("07.01.2026", "2026-01-20") | DAY_FIRST,
        security("07.01.2026", "20.01.2026"),
    ],
)
def test_the_same_days(folder, files):
    assert [it.day for it in folder.read(files)] == [date(2026, 1, 7), date(2026, 1, 20)]


def test_a_table_that_shows_the_day_first_is_not_read_half_and_half(folder):
    either, shown = folder.problems(security("07/01/2026", "20/01/2026", "03/03/2026"))
    assert faults([either, shown]) == [("bad_value", "s.csv", row, "date") for row in (2, 3)]
    assert all(it in either.cause for it in ("2026-07-01", "2026-01-07", "'20/01/2026'"))
    assert "2026-01-20" in shown.cause and 'dates = "day_first"' in shown.cause


def test_any_column_can_show_it(folder):
    text = "date,counter_party,form,amount,expires\n07/01/2026,K,guarantee,5,20/12/2026"
    assert folder.places({"s.csv": text}) == [("s.csv", 2, "date"), ("s.csv", 2, "expires")]


def test_a_month_first_table_in_a_day_first_market(folder):
    either, shown = folder.problems(security("1/7/2026", "1/20/2026") | DAY_FIRST)
    assert faults([either, shown]) == [("bad_value", "s.csv", row, "date") for row in (2, 3)]
    assert "2026-07-01 or 2026-01-07" in either.cause and 'dates = "month_first"' in shown.cause


def test_one_slip_among_month_first_dates_is_the_only_fault(folder):
    assert folder.refusal(security("1/7/2026", "1/20/2026", "13/1/2026"), "bad_value", "s.csv", 4).endswith(
        "2026-01-13"
    )


def test_decimal_commas_put_the_order_in_doubt(folder):
    assert folder.fault(security("1/7/2026", separator=";", amount="5,50")) == ("bad_value", "s.csv", 2, "date")


@pytest.mark.parametrize("settings", [{}, DAY_FIRST])
def test_ercots_files_have_the_month_first_in_any_market(folder, settings):
    text = "DeliveryDate;HourEnding;SettlementPoint;SettlementPointPrice\n01/07/2026;1;HB;2,5"
    assert folder.read({"p.csv": text} | settings)[0].day == date(2026, 1, 7)


def test_the_setting_is_checked(folder):
    assert folder.fault({"market.toml": '\ndates = "european"'}) == ("bad_setting", "market.toml", 2, None)
