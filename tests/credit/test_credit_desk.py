"""What moved an exposure, and what is wrong with the prices behind it. May 2025 has 160 PeakWE hours."""

import json
from datetime import date

import pytest

from support import Market, pays_on_time, prices, table, wattfall
from wattfall_core.problems import BadInput

SHORT_WINDOWS = "[parameters]\npeak_weekday_window_days = 2\npeak_weekend_window_days = 1\noff_peak_window_days = 2\n"
MAY = "2025-05-01 2025-05-31"
EXCLUSION = "source sink first_day last_day approved resolution\n"
STORM = date(2025, 4, 12)


def holder_of(tmp_path, awards, settings="", **tables):
    return Market(tmp_path, pays_on_time() + SHORT_WINDOWS + settings, {"LT long_term 2025-04-17": awards}, **tables)


def outline(tree):
    return [f"{it['label']} {it['value']}" for it in tree["inputs"]]


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """W is $1 under N, but $5 under on Saturday 19 April. Another holder's award lowers an EACP on the 25th."""
    awards = f"AC BUY OBL N W {MAY} PeakWE 2 0.5\nAC BUY OBL S N {MAY} PeakWE 1 0\nAC BUY OPT W N {MAY} PeakWE 1 0.5"
    market = holder_of(
        tmp_path_factory.mktemp("moved"),
        awards,
        'independent_amount_with_crrs = { 2025-04-19 = "500" }',
        prices=prices("2025-04-10", "2025-04-25", N=20, S=19.5, W=lambda day, _: 15 if day.day == 19 else 19),
        invoices="D1 dam 2025-04-21 A 30",
    )
    return market.add({"MAY monthly 2025-04-24": f"BC SELL OBL N W {MAY} PeakWE 1 -7"}).play("2025-04-25")


def test_each_days_change_is_split_by_cause(moved):
    assert moved.lines("exposure-changes", "date cause fce exposure", counter_party="ALDER") == table("""
        2025-04-18  awards      80.00    80.00
        2025-04-18  invoices   240.00   240.00
        2025-04-19  prices    1280.00  1280.00
        2025-04-19  rules        0.00   500.00
        2025-04-21  invoices     0.00    30.00
        2025-04-24  time      -240.00  -240.00
        2025-04-24  payments     0.00   -30.00
        2025-04-25  awards     720.00   720.00
    """)
    assert moved.lines("exposure-history", "date fce exposure", counter_party="ALDER") == table("""
        2025-04-17     0.00     0.00
        2025-04-18   320.00   320.00
        2025-04-19  1600.00  2100.00
        2025-04-21  1600.00  2130.00
        2025-04-24  1360.00  1860.00
        2025-04-25  2080.00  2580.00
    """)


def test_explain_shows_months_paths_and_the_change_since_any_day(moved):
    def explained(*flags):
        return json.loads(wattfall("explain", "ALDER", "--json", "--store", moved.store, *flags).stdout)

    _, crrs, change = explained()
    assert outline(crrs["inputs"][2]) == ["N → W, PeakWE $2,240.00"]
    assert outline(crrs["inputs"][3]) == ["W → N, PeakWE -$160.00"]
    assert [outline(it) for it in change["inputs"]] == [["awards $720.00"]] * 2

    _, crrs, change = explained("--as-of", "2025-04-21", "--since", "2025-04-18")
    assert "window that ended 2025-04-19" in crrs["inputs"][0]["inputs"][0]["inputs"][1]["note"]
    assert outline(crrs["inputs"][2]) == ["N → W, PeakWE $1,600.00", "S → N, PeakWE -$80.00"]
    assert outline(change["inputs"][0]) == ["prices $1,280.00", "invoices $30.00", "rules $500.00"]
    assert change["inputs"][0]["note"] == "from $320.00 to $2,130.00"


@pytest.mark.parametrize(("figure", "cause"), [("ALDER", "is after the day"), ("D1", "is only for a counter-party")])
def test_since_needs_a_firm_and_a_day_that_has_come(moved, figure, cause):
    done = wattfall("explain", figure, "--since", "2025-04-26", "--store", moved.store)
    assert done.returncode == 2 and cause in done.stderr


def test_a_point_that_some_days_leave_out_is_flagged_until_prices_or_a_proxy_fill_them(tmp_path):
    history = prices("2025-04-01", "2025-04-25", N=20, W=lambda day, _: None if 19 <= day.day <= 20 else 22)
    market = holder_of(tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1 0", prices=history).play("2025-04-21")
    assert market.lines("price-gaps", "date hours points") == ["2025-04-19 all W", "2025-04-20 all W"]
    assert market.lines("alerts", "subject state", kind="price_gaps") == ["2025-04 open"]
    market.add(prices=prices("2025-04-19", "2025-04-19", W=22)).play("2025-04-22")
    assert market.lines("price-gaps", "date") == ["2025-04-20"]
    assert market.add(points="N\nW - N").play("2025-04-23").rows("price-gaps") == []
    assert market.lines("alerts", "state", kind="price_gaps") == ["cleared"]


def test_an_exclusion_counts_from_its_approval_for_that_pair_and_for_pwa_only(tmp_path):
    awards = f"""
        AC BUY OBL N W {MAY} PeakWE 1 0
        BC BUY OBL S W {MAY} PeakWE 1 0
        CC BUY OPT N W {MAY} PeakWE 1 0.01
    """
    history = prices("2025-04-01", "2025-04-21", N=20, S=20, W=lambda day, _: 10 if day == STORM else 22)
    market = holder_of(tmp_path, awards, prices=history).add_table(f"{EXCLUSION}W N {STORM} {STORM} 2025-04-21 R-7")
    assert market.play("2025-04-20").lines("exposure", "fceobl fceopt")[:3] == ["1600.00 0.00"] * 2 + ["0.00 0.00"]
    assert market.rows("price-exclusions") == []
    assert market.play("2025-04-21").lines("exposure", "fceobl fceopt")[:3] == [
        "0.00 0.00",
        "1600.00 0.00",
        "0.00 0.00",
    ]
    assert market.lines("price-exclusions", "source sink resolution") == ["W N R-7"]


def test_an_exclusion_is_corrected_and_withdrawn_by_its_row(tmp_path):
    history = prices("2025-04-01", "2025-04-25", N=20, W=lambda day, _: 10 if day == STORM else 22)
    market = holder_of(tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1 0", prices=history)

    def resolved(last_day, withdrawn=""):
        header = ",".join([*EXCLUSION.split(), "withdrawn"])
        (market.folder / "board.csv").write_text(f"{header}\nN,W,2025-04-10,{last_day},2025-04-18,R-7,{withdrawn}")
        return market

    assert resolved("2025-04-11").play("2025-04-18").total("exposure", "fceobl") == 1600
    assert resolved(STORM, "2025-04-22").play("2025-04-21").total("exposure", "fceobl") == 0
    assert market.lines("price-exclusions", "last_day") == [str(STORM)]
    assert market.play("2025-04-23").total("exposure", "fceobl") == 1600
    assert market.lines("exposure-changes", "cause fce", date="2025-04-22") == ["prices 1600.00"]
    assert market.rows("price-exclusions") == []
    with pytest.raises(BadInput, match="before the approval"):
        resolved(STORM, "2025-04-17").play("2025-04-24")


def test_an_exclusion_of_a_misspelt_point_is_flagged(tmp_path):
    market = Market(tmp_path, security="2025-04-21 ALDER cash 1", points="N\nWEST")
    market.add_table(f"{EXCLUSION}N WSET {STORM} {STORM} 2025-04-21 R-7").play("2025-04-21")
    assert market.lines("alerts", "text") == ["Resolution R-7 excludes nothing: WSET is not listed, priced or held"]
    header = EXCLUSION.replace("\n", " withdrawn\n")
    max(market.folder.glob("*-table.csv")).unlink()
    market.add_table(f"{header}N WSET {STORM} {STORM} 2025-04-21 R-7 2025-04-21").play("2025-04-22")
    assert market.lines("alerts", "state") == ["cleared"]


@pytest.mark.parametrize(
    ("row", "column"), [("N W 2025-04-12 2025-04-11", "last_day"), ("N N 2025-04-12 2025-04-12", "sink")]
)
def test_an_exclusion_needs_two_points_and_days_in_order(tmp_path, row, column):
    with pytest.raises(BadInput) as refused:
        Market(tmp_path).add_table(f"{EXCLUSION}{row} 2025-04-21 R-7").play("2025-04-21")
    assert [(it.row, it.column) for it in refused.value.problems] == [(2, column)]


def test_missing_short_and_stale_prices_each_raise_one_alert_until_they_are_mended(tmp_path):
    awards = f"AC BUY OBL N W {MAY} PeakWE 1 0\nAC BUY OBL N DARK {MAY} PeakWE 1 0"
    history = prices("2025-04-10", "2025-04-18", N=20, W=16, UNHELD=1)
    market = holder_of(tmp_path, awards, "look_back_floor = 2025-04-08", prices=history).play("2025-04-25")
    shown = [it.split(".")[0] for it in market.lines("alerts", "raised text") if "call" not in it]
    assert shown == table("""
        2025-04-18T08:00:00-05:00  FCE is incomplete: no full price window for DARK
        2025-04-18T08:00:00-05:00  Prices start later than the look-back for N, W
        2025-04-20T00:00:00-05:00  No prices after 2025-04-18 for N, W
    """)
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
