"""Each check on a portfolio, by its name."""

from typing import get_args

import pytest

from bidders import JULY, Auction, buy, notice, sell
from support import PARTICIPANTS, pays_on_time, table
from treasury import decide
from wattfall_auctions import DECLARATION
from wattfall_core.events.bidding import Check
from wattfall_core.problems import BadInput

OWNS_TEN = {"OLD monthly 2025-05-15": "AC BUY OBL WEST NORTH 2025-07-01 2025-07-31 PeakWD 10 1"}


def test_bids_are_taken_from_the_opening_day_to_the_due_time_of_the_last(tmp_path):
    market = Auction(tmp_path, announced=notice(more="GRID 100 2025-06-02"))
    times = {"AC": "06-09T23:59:59", "BC": "06-10T00:00", "CC": "06-12T17:00", "EC": "06-12T17:00:01"}
    for holder, time in times.items():
        market.bid(buy(holder, 1, 1), at=f"2025-{time}")
    assert market.play("2025-06-12").outcomes("participant_id state reason") == [
        "AC refused bid_window",
        "BC won price",
        "CC won price",
        "EC refused bid_window",
    ]
    assert market.alerts() == ["bids_refused JUL25.AC.main", "bids_refused JUL25.EC.main"]


def test_a_file_with_no_time_waits_for_the_opening_and_is_refused_after_the_close(tmp_path):
    market = Auction(tmp_path, announced=notice(more="GRID 100 2025-06-02")).bid(buy("AC", 1, 1)).play("2025-06-09")
    assert (market.state(), market.outcomes("state")) == ("announced", ["waiting"])
    assert market.play("2025-06-12").outcomes("state") == ["won"]
    assert market.bid(buy("BC", 1, 1)).play("2025-06-13").refusals() == ["BC bid_window"]


def test_a_close_on_a_holiday_moves_to_the_next_business_day(tmp_path):
    market = Auction(tmp_path, announced=notice(closes="2025-06-14")).bid(buy("AC", 1, 1), at="2025-06-16T09:00")
    assert market.play("2025-06-15").state() == "open"
    assert market.play("2025-06-16").outcomes("state") == ["won"]


def test_only_options_and_flowgate_rights_have_a_minimum_price(tmp_path):
    market = Auction(tmp_path).add_table("flowgate from_bus to_bus\nGATE 1 2")
    market.bid(
        buy("AC", 1, 0.009, "OPT"), buy("BC", 1, 0.01, "OPT"), buy("CC", 1, -5), buy("EC", 1, 0, "FGR", "GATE -")
    )
    assert market.play("2025-06-10").refusals() == ["AC minimum_price", "EC minimum_price"]
    assert market.outcomes("participant_id", state="standing") == ["BC", "CC"]


@pytest.mark.parametrize(("effective", "minimum"), [("2025-06-03", "0.5"), ("2025-06-04", "0.01")])
def test_a_new_minimum_price_needs_seven_days_notice(tmp_path, effective, minimum):
    market = Auction(tmp_path, f'parameters.minimum_option_price = {{ {effective} = "0.5" }}')
    market.bid(buy("AC", 1, 0.4, "OPT")).play("2025-06-13")
    assert market.lines("auctions", "minimum_price") == [minimum]
    # An option that clears at 0 is charged the minimum of its own auction: 352 × $0.01.
    assert market.lines("invoices", "amount") == ([] if minimum == "0.5" else ["3.52"])


def test_a_minimum_price_that_is_backdated_gives_no_notice(tmp_path):
    market = Auction(tmp_path).play("2025-06-06").set('parameters.minimum_option_price = { 2025-01-01 = "0.5" }')
    assert market.play("2025-06-10").lines("auctions", "minimum_price") == ["0.01"]


def test_one_bad_bid_refuses_its_portfolio_and_the_last_good_one_stands(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 1, 1), at="2025-06-10T09:00")
    wrong = buy("AC", 3, 1, path="WEST EAST"), buy("AC", 4, 1, term="PeakWD 2025-07-01 2025-08-31")
    market.bid(buy("AC", 2, 1), *wrong, at="2025-06-10T10:00").play("2025-06-10")
    assert market.outcomes("mw state reason") == table("""
        1 standing -
        2 refused  with_portfolio
        3 refused  unknown_point
        4 refused  outside_term
    """)
    [alert] = market.rows("alerts", kind="bids_refused", state="open")
    assert all(it in alert["text"] for it in ("row 3: unknown_point", "EAST", "1 more"))
    assert market.explain("JUL25.AC.main.2")[0]["value"] == "refused: unknown_point"

    market.bid(buy("AC", 5, 1), at="2025-06-11T09:00").play("2025-06-11")
    assert (market.outcomes("mw state"), market.alerts()) == (["5 standing"], [])
    market.bid(buy("AC", 0, 1), at="2025-06-12T09:00").play("2025-06-12")
    assert (market.outcomes(), market.lines("auctions", "state bids")) == ([], ["cleared 0"])


def test_only_an_account_holder_may_bid(tmp_path):
    assert Auction(tmp_path).bid(buy("A", 1, 1)).play("2025-06-10").refusals() == ["A not_account_holder"]


def test_a_counter_party_bids_through_three_holders_at_most(tmp_path):
    more = "".join(f"\nA{n} Alder crrah ALDER" for n in range(1, 5))
    market = Auction(tmp_path, participants=PARTICIPANTS + more)
    for n in range(1, 5):
        market.bid(buy(f"A{n}", 1, 1), at=f"2025-06-10T09:0{n}")
    market.bid(buy("A1", 1, 1), buy("BC", 1, 1), at="2025-06-10T10:00", name="second")
    assert market.play("2025-06-10").refusals() == ["A4 holders_per_counter_party"]
    market.bid(buy("A2", 0, 1), at="2025-06-11T09:00").bid(buy("A4", 1, 1), at="2025-06-11T10:00")
    assert market.play("2025-06-11").outcomes("participant_id", state="standing") == ["A1", "A1", "A3", "A4", "BC"]


def test_a_holder_has_ten_thousand_bids_at_most_over_its_portfolios(tmp_path):
    market = Auction(tmp_path).bid(*[buy("AC", 1, 1)] * 9_999, at="2025-06-10T09:00")
    market.bid(buy("AC", 1, 1), name="last", at="2025-06-10T10:00")
    market.bid(buy("AC", 1, 1), name="extra", at="2025-06-10T11:00").play("2025-06-10")
    [refused] = market.rows("bids", state="refused")
    assert (refused["portfolio"], refused["reason"], "10,001" in refused["detail"]) == (
        "extra",
        "bids_per_holder",
        True,
    )


def test_only_what_is_owned_may_be_offered_and_only_once(tmp_path):
    market = Auction(tmp_path, pays_on_time(), auctions=OWNS_TEN).bid(sell("AC", 6, 1), at="2025-06-10T09:00")
    wrong = {
        "twice": sell("AC", 4.1, 1),
        "option": sell("AC", 1, 1, "OPT"),
        "all_day": sell("AC", 1, 1, term=JULY.replace("PeakWD", "24-Hours")),
        "anothers": sell("BC", 1, 1),
    }
    for name, offer in wrong.items():
        market.bid(offer, name=name, at="2025-06-10T10:00")
    market.bid(sell("AC", 4, 1), name="rest", at="2025-06-10T11:00").play("2025-06-10")
    assert sorted(market.outcomes("portfolio", reason="not_owned")) == sorted(wrong)
    assert market.outcomes("portfolio", state="standing") == ["main", "rest"]
    assert "4 MW of OBL WEST NORTH PeakWD" in market.outcomes("detail", portfolio="twice")[0]


def test_an_award_that_is_not_paid_for_may_not_be_offered(tmp_path):
    market = Auction(tmp_path, auctions=OWNS_TEN, security="2025-03-03 BIRCH cash 1").bid(sell("AC", 1, 1))
    assert market.play("2025-06-10").refusals() == ["AC not_owned"]


def test_an_offer_whose_crr_has_been_transferred_is_left_out_at_the_close(tmp_path):
    market = Auction(tmp_path, pays_on_time(), auctions=OWNS_TEN).bid(sell("AC", 10, 1), buy("AC", 1, 2))
    market.add_table("""
        transfer_id date from to hedge source sink block first_month last_month mw
        T1 2025-06-11 AC BC OBL WEST NORTH PeakWD 2025-07 2025-07 5
    """)
    assert market.play("2025-06-12").outcomes("side state reason") == ["sell refused not_owned", "buy won price"]


@pytest.mark.parametrize(("controls", "reasons"), [("true", ["frozen"]), ("false", [])])
def test_under_the_controls_a_frozen_firms_offer_is_left_out_at_the_close(tmp_path, controls, reasons):
    market = Auction(tmp_path, f"{pays_on_time()}controls.enabled = {controls}", auctions=OWNS_TEN)
    decide(market.bid(sell("AC", 10, 1)), "2025-06-11 freeze ALDER").play("2025-06-12")
    assert (market.state(), market.outcomes("reason", state="refused")) == ("cleared", reasons)


def test_bids_for_an_unknown_auction_refuse_the_folder(tmp_path):
    with pytest.raises(BadInput, match="did you mean JUL25") as refused:
        Auction(tmp_path).bid(buy("AC", 1, 1), auction="JUL52").play("2025-06-10")
    assert [(it.code, it.row, it.column) for it in refused.value.problems] == [("unknown_name", 2, "auctionName")]


def test_every_check_is_a_declared_refusal():
    assert set(get_args(Check)) <= DECLARATION.refusals.keys()


def test_an_auction_that_opens_on_a_weekend_is_shown_as_open(tmp_path):
    market = Auction(tmp_path, announced=notice(opens="2025-06-07", more="GRID 100 2025-06-02"))
    assert [market.play(day).state() for day in ("2025-06-06", "2025-06-07")] == ["announced", "open"]
