"""ERCOT's own files, which are too large to keep in the repository."""

import json
from datetime import date
from pathlib import Path

import pytest

from wattfall_core.times import hours_in

DATA = Path(__file__).resolve().parents[4] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="ERCOT's public files are not beside the repository")


def test_a_zipped_year_of_prices(folder):
    days = folder.read({"market.toml": f"include = [{json.dumps(str(DATA / 'prices' / '*2016.zip'))}]"})
    assert (len(days), days[0].day, days[0].prices["HB_BUSAVG"][0]) == (366, date(2016, 1, 1), 18_420_000)
    assert all(len(hours) == hours_in(it.day) and None not in hours for it in days for hours in it.prices.values())


def test_a_long_term_auction(folder):
    results = DATA / "auction-results" / "Common_MarketResults_2026.1st6.AnnualAuction.Seq6_AUCTION.csv"
    [auction] = folder.read({"a.csv": f"auction_id,kind,completed,results\nA,long_term,2023-10-05,{results}"})
    awards, line = auction.awards, auction.awards.crr_id.index("156515296")
    assert len(awards.crr_id) == 29_087
    assert (awards.holder[line], awards.power[line], awards.price[line]) == ("XQUATT", 100, -8_176_587)
