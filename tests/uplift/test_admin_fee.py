"""The administrative fee. 3 March 2025 is a Monday."""

import pytest

from journals import events_of
from support import Market, pays_on_time, table
from uplift.markets import volumes
from wattfall_core.events.billing import CycleInvoiced

INVOICE = "invoice_date participant_id amount"


def market_with(tmp_path, rate='"0.5"', settings="", **tables):
    settings = pays_on_time(KESTREL="2025-01-01") + f"[parameters]\nadmin_fee_rate = {rate}\n{settings}"
    return Market(tmp_path, settings, security="2025-03-03 ELM cash 1", **tables)


def fees(market):
    return market.lines("invoices", INVOICE, kind="admin_fee")


def test_the_fee_is_on_load_exports_and_generation_other_than_rmr(tmp_path):
    lines = """
        10:00  E  RTAML    100
        10:00  E  RTDCEXP  40
        10:00  E  RTMG     20   UNIT1
        10:15  E  RTMG     4    UNIT1  ruc
        10:00  E  RTMG     900  UNIT2  rmr
        10:00  E  RTDCIMP  900
        10:00  O  RTQQES   900
    """
    market = market_with(tmp_path).add_table(volumes(lines, "2025-03-03")).play("2025-03-10")
    assert market.lines("invoices", INVOICE + " kind due_date") == ["2025-03-04 E 67.00 admin_fee 2025-03-07"]
    assert market.balance("cash:operator:fees") == 67
    [tree] = [it for it in market.explain("admin_fee-2025-03-04.E") if it["label"] == "Administrative fee"]
    assert [it["value"] for it in tree["inputs"][0]["inputs"]] == ["100 MWh", "10 MWh", "24 MWh"]


def test_it_is_rounded_once_a_day_and_a_weekend_shares_mondays_invoice(tmp_path):
    market = market_with(tmp_path, '{ 2020-01-01 = "0.004", 2025-03-09 = "1" }')
    for day in ("07", "08", "09"):
        market.add_table(volumes("10:00 E RTAML 1\n10:15 E RTAML 1\n10:30 E RTMG 1.75", f"2025-03-{day}"))
    assert fees(market.play("2025-03-11")) == ["2025-03-10 E 3.79"]
    [issued] = events_of(market, CycleInvoiced)
    assert [(it.period, it.amounts["E"]) for it in issued.items] == [
        ("2025-03-07", 2),
        ("2025-03-08", 2),
        ("2025-03-09", 375),
    ]


def test_corrected_data_gives_a_difference_on_a_later_invoice(tmp_path):
    market = market_with(tmp_path).add_table(volumes("10:00 E RTAML 100\n10:00 O RTAML 10", "2025-03-03"))
    file = max(market.play("2025-03-11").folder.glob("*table.csv"))
    file.write_text(file.read_text().replace("E,RTAML,100", "E,RTAML,60"))
    assert fees(market.play("2025-03-19")) == table("""
        2025-03-04  E   50.00
        2025-03-04  O    5.00
        2025-03-12  E  -20.00
    """)
    assert market.lines("payouts", "participant_id source amount") == ["E admin_fee 20.00"]
    assert market.balance("cash:operator:fees") == 35


def test_with_no_rate_there_is_no_fee_and_no_alert(tmp_path):
    market = market_with(tmp_path, '"0"', invoices="D1 dam 2025-03-03 E 9 0 9")
    market.add_table(volumes("10:00 E RTAML 100", "2025-03-03")).play("2025-03-05")
    assert (fees(market), market.alerts()) == ([], [])


@pytest.mark.parametrize(("settings", "kind"), [("", "dam"), ('energy_invoicing = "netted"', "settlement")])
def test_a_fee_on_upstreams_invoices_too_is_flagged_until_they_drop_it(tmp_path, settings, kind):
    market = market_with(tmp_path, settings=settings, invoices="D1 dam 2025-03-03 E 9 0 9\nD2 dam 2025-03-05 E 9")
    assert market.play("2025-03-04").alerts() == [f"admin_fee_twice {kind}"]
    assert market.play("2025-03-05").alerts() == []


def test_an_unpaid_fee_is_never_refunded_or_uplifted(tmp_path):
    tables = {"activity": "2025-02 E URTAML 1", "load": "2025-03-10T17:00 E NORTH 1", "rent": "2025-03-10T23:00 99"}
    market = market_with(tmp_path, settings="uplift_wait_days = 0\nrefund_wait_months = 0", **tables)
    market.add_table(volumes("10:00 K RTAML 100", "2025-03-03")).play("2025-04-21")
    assert market.lines("claims", "kind participant_id outstanding") == ["admin_fee operator:fees 50.00"]
    assert market.lines("forecast-totals", "source amount") == ["unfunded 50.00"]
    assert market.rows("invoices", kind="uplift") == []
