"""The FCE of a firm with a credit profile. ALDER has one, and BIRCH holds the same CRRs without."""

import pytest

from credit_support import EXCLUSION, MAY, SHORT_WINDOWS, STORM, exposure
from support import Market, pays_on_time, prices

PROFILE = "counter_party represents commenced\n"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """May has 160 PeakWE hours. The storm is excluded on N to W, and the flowgate N is worth $2 an hour."""
    awards = "\n".join(
        f"""{holder} BUY OBL N W {MAY} PeakWE 1 0
        {holder} BUY OBL N S {MAY} PeakWE 1 -3
        {holder} BUY FGR N N {MAY} PeakWE 1 1"""
        for holder in ("AC", "BC")
    )
    awards += (
        "\nKC BUY OBL N S 2025-05-01 2025-06-30 PeakWE 1 -30\nCC BUY FGR DARK DARK 2025-05-01 2025-05-31 PeakWE 1 1"
    )
    history = prices("2025-04-10", "2025-04-18", N=20, S=20, W=lambda day, _: 10 if day == STORM else 20, FGR_N=2)
    settings = 'rulebook = "ercot-2026"\n' + pays_on_time() + SHORT_WINDOWS
    market = Market(tmp_path_factory.mktemp("fce"), settings, {"LT long_term 2025-04-17": awards}, prices=history)
    market.add_table(PROFILE + "ALDER neither 2020-01-01\nCEDAR neither 2020-01-01")
    return market.add_table(EXCLUSION + f"N W {STORM} {STORM} 2025-04-17 R1").play("2025-04-24")


def test_it_takes_the_award_of_the_fewest_months_and_no_exclusion(market):
    by_month = "pwa pwacp fceobl"
    assert market.lines("exposure-by-month", by_month, counter_party="ALDER") == ["-5.000000 -1.500000 1600.00"]
    assert market.lines("exposure-by-month", by_month, counter_party="BIRCH") == ["0.000000 -15.000000 4800.00"]


def test_a_flowgate_right_earns_credit_by_its_own_shadow_prices(market):
    assert exposure(market, "fceopt fce") == "-320.00 1280.00"
    assert exposure(market, "fceopt unpriced_points", "BIRCH") == "0.00 -"


def test_one_with_no_shadow_prices_earns_none_and_is_named(market):
    assert exposure(market, "fceopt unpriced_points", "CEDAR") == "0.00 FGR_DARK"
    assert "FGR_DARK" in str(market.explain("CEDAR")[0])
