"""An exposure that rests on a point with no prices never reads `ok`, wherever it is shown."""

import pytest

from asking import ask, lines, small_market, stress
from support import Market, prices

WINDOWS = "[parameters]\npeak_weekday_window_days = 2\npeak_weekend_window_days = 1\noff_peak_window_days = 2\n"
HISTORY = prices("2025-02-20", "2025-03-04", WEST=30, NORTH=20)
HOLDINGS = "CRR_ID AccountHolder HedgeType Source Sink TimeOfUse MW ShadowPricePerMWH Month\n"


def holding(market, sink, hedge="OBL"):
    """April 2025 has 352 PeakWD hours."""
    return market.add_table(f"{HOLDINGS}9 AC {hedge} WEST {sink} PeakWD 1 1.00 2025-04").play("2025-03-04")


def holder(home, security="100", **tables):
    return Market(home, WINDOWS, **{"prices": HISTORY, "security": f"2025-03-03 ALDER cash {security}"} | tables)


def standing(market):
    return market.lines("exposure", "fce status unpriced_points", counter_party="ALDER")[0]


@pytest.mark.parametrize(("sink", "hedge"), [("NROTH", "OBL"), ("LISTED", "OBL"), ("NEW", "OBL"), ("LISTED", "OPT")])
def test_a_point_that_is_mistyped_only_listed_or_too_new(tmp_path, sink, hedge):
    market = holder(tmp_path, points="LISTED SOUTH").add(prices=prices("2025-03-04", "2025-03-04", NEW=1))
    assert standing(holding(market, sink, hedge)) == f"0.00 incomplete {sink}"
    assert market.lines("exposure-history", "status", counter_party="ALDER")[-1] == "incomplete"
    assert market.explain("ALDER")[0]["note"].startswith("status incomplete")
    assert market.lines("exposure", "status", counter_party="BIRCH") == ["ok"]
    assert market.rows("calls") == []


@pytest.mark.parametrize(("security", "status"), [("100", "call"), ("9000", "ok")])
def test_a_proxy_gives_the_true_status(tmp_path, security, status):
    market = holding(holder(tmp_path, security), "SOUTH")
    assert standing(market.add(points="SOUTH SOUTH NORTH").play("2025-03-05")) == f"3520.00 {status} -"


@pytest.mark.parametrize(("owed", "status"), [("95", "warning"), ("101", "call")])
def test_a_worse_status_stands(tmp_path, owed, status):
    market = holder(tmp_path, invoices=f"D1 dam 2025-03-04 A {owed}")
    assert standing(holding(market, "SOUTH")) == f"0.00 {status} SOUTH"


def test_the_studies_say_so_too(tmp_path):
    market = holding(small_market(tmp_path, WINDOWS, prices=HISTORY), "SOUTH")
    for study in (ask(market, stops_paying={"KESTREL": None}), stress(market, "KESTREL")):
        assert "ALDER incomplete incomplete" in lines(study, "counter_party status_before status_after")
