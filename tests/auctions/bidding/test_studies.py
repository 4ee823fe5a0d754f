"""Studies and the calendar, around an auction that is run here. None of them solves."""

import pytest

from asking import ask, lines
from bidders import Auction, buy, notice
from support import pays_on_time, wattfall
from wattfall_auctions import solver


@pytest.fixture
def market(tmp_path):
    market = Auction(tmp_path, pays_on_time() + 'parameters.bidding_fee = "0.001"')
    return market.bid(buy("AC", 60, 5), buy("BC", 60, 2, "OPT"))


@pytest.mark.parametrize("from_start", [False, True])
def test_a_what_if_leaves_sealed_bids_sealed(market, monkeypatch, from_start):
    market.play("2025-06-11")
    monkeypatch.delattr(solver, "clear")
    study = ask(market, stops_paying={"ALDER": None}, until="2025-06-23", from_start=from_start)
    assert study.rows == []
    assert "Auctions that are still to be cleared are left out: JUL25." in study.notes


def test_a_what_if_from_the_start_takes_the_recorded_results(market, monkeypatch, tmp_path):
    market.play("2025-06-20")
    monkeypatch.delattr(solver, "clear")
    (tmp_path / "fee.toml").write_text('[parameters]\nbidding_fee = "0.002"')
    study = ask(market, tmp_path / "fee.toml", from_start=True)
    assert "BIRCH 21.12" in lines(study, "counter_party paid")  # 60 × 352 × $0.001 more
    assert not any("left out" in it for it in study.notes)


def test_the_calendar_has_an_auction_from_its_notice_on(market):
    def dates(*source):
        listed = wattfall("calendar", 2025, "--kind", "auction", "--format", "csv", *source).stdout
        return [[it for it in line.split(",") if it][-8:] for line in listed.splitlines()[1:]]

    planned = dates("--folder", market.folder)
    assert "2025-06-13" in planned[0] and planned == dates("--store", market.play("2025-06-12").store)
    market.replace(notice(), notice(more="GRID 100 - yes"))
    assert dates("--folder", market.folder) == []
