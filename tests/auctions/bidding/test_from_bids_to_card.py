"""An auction that is run here, followed to its money."""

import sys
from decimal import Decimal

import pytest

from bidders import Auction, buy
from support import Market, pays_on_time, prices, table, wattfall
from wattfall_auctions.reports import MARKET_RESULTS

LOAD = "2025-07-10T17:00:00 E NORTH 1\n2025-07-10T17:00:00 O WEST 3"
BIDS = (buy("AC", 60, 5), buy("BC", 60, 2, "OPT"), buy("CC", 10, 1), buy("EC", 10, -1, path="NORTH WEST"))


def test_bids_become_awards_invoices_payments_exposure_and_card(tmp_path):
    history = prices("2025-05-01", "2025-06-19", WEST=30, NORTH=27)
    settings = pays_on_time() + 'parameters.bidding_fee = "0.001"'
    market = Auction(tmp_path, settings, load=LOAD, prices=history).bid(*BIDS).play("2025-06-11")
    assert (market.state(), set(market.outcomes("state"))) == ("open", {"standing"})

    # EC's counter-flow makes room for 110 MW. BC is at the margin, so a MW costs $2.
    market.play("2025-06-12")
    assert market.outcomes() == table("""
        AC won  60  2 price
        BC part 50  2 margin
        CC lost  0  2 price
        EC won  10 -2 price
    """)
    assert market.lines("auction-results", "AccountHolder HedgeType BidType MW ShadowPricePerMWH") == table("""
        AC OBL BUY 60  2
        BC OPT BUY 50  2
        EC OBL BUY 10 -2
    """)
    assert market.lines("binding-constraints", "month block limit_mw flow_mw shadow_price") == [
        "2025-07 PeakWD 100 100 2"
    ]
    assert market.lines("auctions", "state bids awards revenue") == ["cleared 4 3 70400.00"]

    # BC's bidding fee is on the 60 MW that it bid for: 60 × 352 × $0.001.
    market.play("2025-06-13")
    assert market.lines("invoices", "participant_id amount") == ["AC 42240.00", "BC 35221.12", "EC -7040.00"]
    assert market.lines("exposure", "fce unpaid", counter_party="ALDER") == ["0.00 42240.00"]

    # Once it has paid, AC owns 60 MW of a path that has lost $3 in every hour.
    market.play("2025-06-20")
    assert market.total("payouts", participant_id="EC") == 7040
    assert market.lines("positions", "participant_id hedge mw") == ["AC OBL 60", "BC OPT 50", "EC OBL 10"]
    assert market.lines("exposure", "fce unpaid", counter_party="ALDER") == ["63360.00 0.00"]

    # The revenue of 100 MW × $2 × 352 goes to load, and so does the fee, through the balancing account.
    market.play("2025-08-14")
    assert market.lines("invoices", "participant_id amount", kind="card") == ["E -17600.00", "O -52800.00"]
    assert market.total("invoices", kind="balancing") == Decimal("-21.12")
    assert market.total("payouts", participant_id="O") == Decimal("52815.84")


@pytest.mark.failing_service
def test_a_replay_never_solves_again(tmp_path, monkeypatch):
    market = Auction(tmp_path).bid(*BIDS).play("2025-06-12")
    results = market.rows("auction-results")
    monkeypatch.setitem(sys.modules, "wattfall_auctions.solver", None)
    assert market.play("2025-06-13").rows("auction-results") == results
    assert len(market.rows("invoices")) == 3
    assert market.rows("alerts", kind="turn_failed") == []
    [failed] = Auction(tmp_path / "another").bid(*BIDS).play("2025-06-12").rows("alerts", kind="turn_failed")
    assert "solver" in failed["text"]


def test_the_results_are_a_file_that_another_market_invoices_alike(tmp_path):
    here = Auction(tmp_path / "here").bid(*BIDS).play("2025-06-13")
    there = Market(tmp_path / "there").add_table("auction_id kind completed results\nJUL25 monthly 2025-06-12 won.csv")
    ercots = "--columns", ",".join(MARKET_RESULTS.columns)
    done = wattfall("report", "auction-results", *ercots, "--store", here.store, "-o", there.folder / "won.csv")
    assert done.returncode == 0, done.stderr
    assert there.play("2025-06-13").rows("invoices") == here.rows("invoices")


def test_a_bid_explains_why_it_won_or_lost(tmp_path):
    market = Auction(tmp_path).bid(*BIDS).play("2025-06-12")
    told = {it: market.explain(it)[0] for it in market.outcomes("bid_id")}
    assert [(name, it["value"], it["note"].split(",")[0].split(":")[0]) for name, it in told.items()] == [
        ("JUL25.AC.main.1", "60 of 60 MW", "It bid more than the clearing price"),
        ("JUL25.BC.main.2", "50 of 60 MW", "Its price is the clearing price"),
        ("JUL25.CC.main.3", "0 of 10 MW", "It bid less than the clearing price"),
        ("JUL25.EC.main.4", "10 of 10 MW", "It bid more than the clearing price"),
    ]
    [cause] = told["JUL25.EC.main.4"]["inputs"][1]["inputs"]
    assert cause["value"] == "-$2.00/MWh"
    assert cause["note"] == "full at 100 MW in 2025-07 PeakWD, with a shadow price of $2.00/MWh"
    assert "0 of 10 MW" in wattfall("explain", "JUL25.CC.main.3", "--store", market.store).stdout
