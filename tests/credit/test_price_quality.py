"""Missing prices are never silent: they show in the reports and alerts, and the status does not read `ok`."""

import re

import pytest

from asking import ask, lines, small_market, stress
from credit_support import EXCLUSION, MAY, SHORT_WINDOWS, STORM, exposure, holder_of
from support import Market, prices

HISTORY = prices("2025-02-20", "2025-03-04", WEST=30, NORTH=20)
HOLDINGS = "CRR_ID AccountHolder HedgeType Source Sink TimeOfUse MW ShadowPricePerMWH Month\n"


def holding(market, sink, hedge="OBL"):
    """April 2025 has 352 PeakWD hours."""
    return market.add_table(f"{HOLDINGS}9 AC {hedge} WEST {sink} PeakWD 1 1.00 2025-04").play("2025-03-04")


def holder(home, security="100", **tables):
    return Market(home, SHORT_WINDOWS, **{"prices": HISTORY, "security": f"2025-03-03 ALDER cash {security}"} | tables)


def fce_and_status(market):
    return market.lines("exposure", "fce status unpriced_points", counter_party="ALDER")[0]


@pytest.mark.parametrize(("sink", "hedge"), [("NROTH", "OBL"), ("LISTED", "OBL"), ("NEW", "OBL"), ("LISTED", "OPT")])
def test_a_point_that_is_mistyped_only_listed_or_too_new(tmp_path, sink, hedge):
    market = holder(tmp_path, points="LISTED SOUTH").add(prices=prices("2025-03-04", "2025-03-04", NEW=1))
    assert fce_and_status(holding(market, sink, hedge)) == f"0.00 incomplete {sink}"
    assert market.lines("exposure-history", "status", counter_party="ALDER")[-1] == "incomplete"
    assert market.explain("ALDER")[0]["note"].startswith("status incomplete")
    assert market.lines("exposure", "status", counter_party="BIRCH") == ["ok"]
    assert market.rows("calls") == []


@pytest.mark.parametrize(("security", "status"), [("100", "call"), ("9000", "ok")])
def test_a_proxy_gives_the_true_status(tmp_path, security, status):
    market = holding(holder(tmp_path, security), "SOUTH")
    assert fce_and_status(market.add(points="SOUTH SOUTH NORTH").play("2025-03-05")) == f"3520.00 {status} -"


@pytest.mark.parametrize(("owed", "status"), [("95", "warning"), ("101", "call")])
def test_a_worse_status_stands(tmp_path, owed, status):
    market = holder(tmp_path, invoices=f"D1 dam 2025-03-04 A {owed}")
    assert fce_and_status(holding(market, "SOUTH")) == f"0.00 {status} SOUTH"


def test_the_studies_say_so_too(tmp_path):
    market = holding(small_market(tmp_path, SHORT_WINDOWS, prices=HISTORY), "SOUTH")
    for study in (ask(market, stops_paying={"KESTREL": None}), stress(market, "KESTREL")):
        assert "ALDER incomplete incomplete" in lines(study, "counter_party status_before status_after")


def test_missing_short_and_old_history_are_never_silent(tmp_path):
    awards = f"AC BUY OBL N W {MAY} PeakWE 1 0\nAC BUY OBL N DARK {MAY} PeakWE 3 0\nAC BUY OPT DARK W {MAY} PeakWE 9 1"
    market = holder_of(tmp_path, awards, prices=prices("2025-04-10", "2025-04-15", N=20, W=16)).play("2025-04-18")
    assert exposure(market, "unpriced_points history_only_from prices_only_to") == "DARK 2025-04-12 2025-04-15"
    assert market.lines("exposure-by-month", "obligation_mwh pwa fceobl fceopt") == ["640.0 -1.000000 640.00 0.00"]
    assert "incomplete: no prices for DARK" in market.explain("ALDER")[0]["inputs"][0]["note"]
    market.add(points="DARK WEST W").play("2025-04-19")
    assert exposure(market, "fceobl unpriced_points") == "2560.00 -"


def test_too_few_days_for_a_window_are_no_history(tmp_path):
    market = holder_of(
        tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1 0", "", prices=prices("2025-03-23", "2025-04-19", N=20, W=16)
    )
    assert exposure(market.play("2025-04-18"), "fceobl unpriced_points") == "0.00 N W"
    assert exposure(market.play("2025-04-19"), "fceobl unpriced_points") == "640.00 -"


def test_a_point_that_some_days_leave_out_is_flagged_until_prices_or_a_proxy_fill_them(tmp_path):
    history = prices("2025-04-01", "2025-04-25", N=20, W=lambda day, _: None if 19 <= day.day <= 20 else 22)
    market = holder_of(tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1 0", prices=history).play("2025-04-21")
    assert market.lines("price-gaps", "date hours points") == ["2025-04-19 all W", "2025-04-20 all W"]
    assert market.lines("alerts", "subject state", kind="price_gaps") == ["2025-04 open"]
    market.add(prices=prices("2025-04-19", "2025-04-19", W=22)).play("2025-04-22")
    assert market.lines("price-gaps", "date") == ["2025-04-20"]
    assert market.add(points="N\nW - N").play("2025-04-23").rows("price-gaps") == []
    assert market.lines("alerts", "state", kind="price_gaps") == ["cleared"]


def test_an_exclusion_of_a_misspelt_point_is_flagged(tmp_path):
    market = Market(tmp_path, security="2025-04-21 ALDER cash 1", points="N\nWEST")
    market.add_table(f"{EXCLUSION}N WSET {STORM} {STORM} 2025-04-21 R-7").play("2025-04-21")
    [alert] = market.rows("alerts")
    assert alert["kind"] == "exclusion_unknown_point" and "R-7" in alert["text"] and "WSET" in alert["text"]
    header = EXCLUSION.replace("\n", " withdrawn\n")
    max(market.folder.glob("*-table.csv")).unlink()
    market.add_table(f"{header}N WSET {STORM} {STORM} 2025-04-21 R-7 2025-04-21").play("2025-04-22")
    assert market.lines("alerts", "state") == ["cleared"]


def test_missing_short_and_stale_prices_each_raise_one_alert_until_they_are_mended(tmp_path):
    awards = f"AC BUY OBL N W {MAY} PeakWE 1 0\nAC BUY OBL N DARK {MAY} PeakWE 1 0"
    history = prices("2025-04-10", "2025-04-18", N=20, W=16, UNHELD=1)
    market = holder_of(tmp_path, awards, SHORT_WINDOWS + "look_back_floor = 2025-04-08", prices=history).play(
        "2025-04-25"
    )
    shown = [it for it in market.rows("alerts") if it["kind"] != "call_missed"]
    assert [
        (it["raised"], it["kind"], it["subject"], re.findall(r"\b(?:DARK|N|W|UNHELD)\b", it["text"])) for it in shown
    ] == [
        ("2025-04-18T08:00:00-05:00", "prices_missing", "held points", ["DARK"]),
        ("2025-04-18T08:00:00-05:00", "prices_short", "held points", ["N", "W"]),
        ("2025-04-20T00:00:00-05:00", "prices_stale", "2025-04-18", ["N", "W"]),
    ]
    market.add(points="DARK WEST W", prices=prices("2025-04-01", "2025-04-26", N=20, W=16)).play("2025-04-26")
    assert [it for it in market.lines("alerts", "kind", state="open") if "call" not in it] == []
    assert market.lines("exposure", "unpriced_points history_only_from prices_only_to")[0] == "- - -"


def test_a_missing_hour_or_day_is_flagged_and_a_later_file_fills_it(tmp_path):
    def gappy(day, hour):
        return None if (day, hour) == (STORM, 12) else 16

    history = prices("2025-04-10", "2025-04-13", N=20, W=gappy) + "\n" + prices("2025-04-15", "2025-04-18", N=20, W=16)
    market = holder_of(tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1 0", prices=history).play("2025-04-18")
    assert market.lines("price-gaps", "date hours points") == ["2025-04-12 12 W", "2025-04-14 all all"]
    [text] = market.lines("alerts", "text", kind="price_gaps")
    assert "2025-04-12 (hour 12 at W), 2025-04-14 (the whole day)" in text
    assert market.lines("exposure", "fceobl")[0] == "640.00"
    market.add(prices=f"{STORM} 12 W 0\n" + prices("2025-04-14", "2025-04-14", N=20, W=16)).play("2025-04-19")
    assert market.rows("price-gaps") == market.rows("alerts", kind="price_gaps", state="open") == []
    assert market.lines("exposure", "fceobl")[0] == "800.00"
