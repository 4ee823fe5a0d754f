"""The auction's own limit, what is on offer, and an auction that cannot go ahead."""

import pytest

from bidders import GRID, JULY, POINTS, Auction, buy, notice, sell
from folders import faults_of
from support import pays_on_time, table

SMALL = "parameters.bids_per_auction = 14"  # for seven holders
HELD = {"OLD monthly 2025-05-15": "AC BUY OBL WEST NORTH 2025-07-01 2025-07-31 PeakWD 70 1"}


def many(holder, count):
    return [buy(holder, 1, 1)] * count


def test_within_the_auctions_limit_a_holder_may_pass_its_allowance(tmp_path):
    market = Auction(tmp_path, SMALL).bid(*many("AC", 14)).play("2025-06-12")
    assert market.lines("auctions", "state allowance bids") == ["cleared 2 14"]


def test_over_the_limit_each_holder_cuts_to_its_allowance_in_a_business_day_or_loses_all(tmp_path):
    market = Auction(tmp_path, SMALL, notice(closes="2025-06-13"))
    market.bid(*many("AC", 7), *many("BC", 6), *many("CC", 2)).play("2025-06-13")
    assert market.lines("auctions", "state deadline") == ["over_limit 2025-06-16"]
    assert market.lines("notices", "time text", notice="bid_limit_exceeded") == [
        "2025-06-13T17:00:00-05:00 Auction JUL25 has 15 bids and offers, and its limit is 14."
        " A holder that has more than 2 at the close on 2025-06-16 loses them all."
    ]
    market.bid(*many("AC", 2), *many("BC", 3), *many("EC", 1), at="2025-06-16T16:00").play("2025-06-16")
    assert market.refusals() == ["BC over_allowance", "EC over_allowance"]
    assert market.lines("auction-results", "AccountHolder") == ["AC", "AC", "CC", "CC"]


def test_crrs_that_are_held_and_the_share_on_offer_leave_less_room(tmp_path):
    market = Auction(tmp_path, pays_on_time(), notice(more="GRID 90"), auctions=HELD).bid(buy("BC", 50, 3))
    assert market.play("2025-06-12").outcomes() == ["BC part 20 3 margin"]


def test_awards_that_are_not_yet_invoiced_take_room_in_the_next_auction(tmp_path):
    market = Auction(tmp_path).add_table(notice("JUL25B")).bid(buy("AC", 70, 3))
    market.bid(buy("BC", 50, 4), auction="JUL25B").play("2025-06-12")
    assert market.outcomes() == ["AC won 70 0 price", "BC part 30 4 margin"]


def test_a_sale_is_paid_for_and_leaves_the_sellers_position(tmp_path):
    market = Auction(tmp_path, pays_on_time(), auctions=HELD).bid(sell("AC", 70, 2), buy("BC", 50, 3))
    assert market.play("2025-06-20").outcomes() == ["AC part 20 2 margin", "BC won 50 2 price"]
    assert market.lines("invoices", "participant_id amount", invoice_date="2025-06-13") == [
        "AC -14080.00",
        "BC 35200.00",
    ]
    assert market.lines("positions", "participant_id mw") == ["AC 50", "BC 50"]


def test_a_24_hour_bid_for_two_months_is_awarded_in_each_block_and_invoiced_by_month(tmp_path):
    whole = "24-Hours 2025-07-01 2025-08-31"
    market = Auction(tmp_path, 'parameters.bidding_fee = "0.001"', notice(months="2025-07 2025-08"))
    market.bid(buy("AC", 80, 1, "OPT", term=whole), buy("BC", 50, 2)).play("2025-06-13")
    # Only July's PeakWD is full. Its $2 for 352 hours is spread over that block's 688 hours in the term.
    results = market.lines("auction-results", "AccountHolder TimeOfUse Bid24Hour MW ShadowPricePerMWH")
    assert sorted(results) == table("""
        AC Off-peak Yes 80 0
        AC PeakWD   Yes 80 1.023256
        AC PeakWE   Yes 80 0
        BC PeakWD   No  20 2
    """)
    assert market.lines("invoices", "period participant_id") == ["2025-07 AC", "2025-07 BC", "2025-08 AC"]


def test_a_flowgate_right_is_bought_invoiced_and_owned(tmp_path):
    market = Auction(tmp_path, pays_on_time()).add_table("flowgate from_bus to_bus\nGATE 1 2")
    market.bid(buy("AC", 40, 5, "FGR", "GATE -"), buy("BC", 100, 2)).play("2025-07-02")
    assert market.outcomes() == ["AC won 40 2 price", "BC part 60 2 margin"]
    assert market.lines("invoices", "amount", participant_id="AC") == ["28160.00"]
    assert market.lines("positions", "hedge source mw", participant_id="AC") == ["FGR GATE 40"]


def test_a_flowgate_right_that_earns_nothing_for_want_of_totals_raises_an_alert(tmp_path):
    market = Auction(tmp_path, pays_on_time(), rent="2025-07-01T03:00 5\n2025-07-02T10:00 5\n2025-07-03T10:00 5")
    market.add_table("flowgate from_bus to_bus\nGATE 1 2").bid(buy("AC", 40, 5, "FGR", "GATE -"))
    market.add_table("hour_start participant_id credit charge\n2025-07-02T10:00 BC 1 0")
    assert market.play("2025-07-02").alerts() == []  # the right is for peak hours
    assert market.play("2025-07-03").alerts() == ["partial_crr_totals 2025-07-02"]
    assert "unvalued_flowgates 2025-07" in market.play("2025-07-04").alerts()


def test_an_island_and_a_contingency_that_splits_the_grid_are_named(tmp_path):
    network = f"{GRID}\n3 - - - GRID", f"{POINTS}\nISLE 3", "contingency from_bus to_bus\nTIE 1 2"
    market = Auction(tmp_path, network=network, points="WEST WEST\nNORTH NORTH\nISLE WEST")
    market.bid(buy("AC", 5, 1, path="ISLE NORTH"), buy("BC", 5, 1)).play("2025-06-12")
    assert market.outcomes("participant_id state reason") == ["AC lost unplaced", "BC won price"]
    assert "ISLE" in market.explain("JUL25.AC.main.1")[0]["note"]
    assert {"3", "TIE"} <= {word for it in market.lines("network-remarks", "subject") for word in it.split()}


def test_an_auction_is_held_until_its_network_comes(tmp_path):
    market = Auction(tmp_path, network=()).bid(buy("AC", 5, 1)).play("2025-06-12")
    assert (market.state(), market.alerts()) == ("held", ["auction_held JUL25"])
    market.add_table(GRID).add_table(POINTS).play("2025-06-13")
    assert (market.state(), market.alerts(), market.outcomes("state")) == ("cleared", [], ["won"])


def test_an_auction_is_held_when_the_solver_fails(tmp_path, monkeypatch):
    from wattfall_auctions import solver

    def fail(*_):
        raise solver.ClearingFailed("HiGHS gave up.")

    market = Auction(tmp_path).bid(buy("AC", 5, 1))
    with monkeypatch.context() as patch:
        patch.setattr(solver, "clear", fail)
        assert market.play("2025-06-12").alerts() == ["auction_held JUL25"]
    assert (market.play("2025-06-13").outcomes("state"), market.alerts()) == (["won"], [])


def test_a_cancelled_auction_awards_nothing(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 5, 1)).play("2025-06-10")
    market.replace(notice(), notice(more="GRID 100 - yes")).play("2025-06-13")
    assert (market.state(), market.outcomes("state"), market.rows("invoices")) == ("cancelled", ["cancelled"], [])


def test_a_close_can_be_put_off(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 5, 1)).play("2025-06-10").replace(notice(), notice(closes="2025-06-16"))
    assert market.play("2025-06-13").state() == "open"
    assert market.play("2025-06-16").state() == "cleared"
    assert len(market.rows("notices", notice="bid_allowance")) == 2


@pytest.mark.parametrize(
    ("until", "changed", "columns"),
    [
        ("2025-06-10", notice(closes="2025-06-11"), ["bids_close"]),
        ("2025-06-10", notice(months="2025-08 2025-08"), ["first_month", "last_month"]),
        ("2025-06-12", notice(more="GRID 100 - yes"), ["cancelled"]),
    ],
)
def test_a_notice_cannot_change_what_bidders_relied_on(tmp_path, until, changed, columns):
    refused = faults_of(Auction(tmp_path).play(until).replace(notice(), changed).play, "2025-06-13")
    assert [(code, column) for code, _, _, column in refused] == [("conflict", it) for it in columns]


def test_an_auction_that_is_run_here_takes_no_results_from_elsewhere(tmp_path):
    results = {"JUL25 monthly 2025-06-12": f"AC BUY OBL WEST NORTH {' '.join(JULY.split()[1:])} PeakWD 1 1"}
    [(code, _, row, column)] = faults_of(Auction(tmp_path, auctions=results).play, "2025-06-10")
    assert (code, row, column) == ("conflict", 2, "auction_id")


@pytest.mark.parametrize(
    ("wrong", "column"),
    [
        ("point bus\nEAST 9", "bus"),
        ("contingency from_bus to_bus circuit\nX 1 2 2", "from_bus"),
    ],
)
def test_a_table_that_does_not_fit_the_network_is_refused(tmp_path, wrong, column):
    [(code, _, *place)] = faults_of(Auction(tmp_path).add_table(wrong).play, "2025-06-10")
    assert (code, place) == ("unknown_name", [2, column])


def test_a_held_auction_sells_no_month_that_has_begun(tmp_path):
    market = Auction(tmp_path, announced=notice(opens="2025-06-26", closes="2025-06-27"), network=())
    market.bid(buy("AC", 5, 1)).play("2025-06-30").add_table(GRID).add_table(POINTS).play("2025-07-02")
    assert (market.state(), market.rows("invoices")) == ("held", [])
    assert "2025-07 has begun" in market.lines("alerts", "text", kind="auction_held")[0]


def test_all_are_told_of_a_cancellation_and_its_waiting_bids_raise_no_alert(tmp_path):
    market = Auction(tmp_path, announced=notice(more="GRID 100 2025-06-02")).bid(buy("AC", 5, 1))
    market.play("2025-06-04").replace(notice(), notice(more="GRID 100 2025-06-02 yes")).play("2025-06-13")
    assert market.lines("notices", "text", notice="auction_cancelled") == ["Auction JUL25 is cancelled."]
    assert (market.refusals(), market.alerts()) == (["AC bid_window"], [])


def test_a_bid_on_what_the_network_turns_out_to_lack_loses_alone(tmp_path):
    market = Auction(tmp_path, network=())
    market.bid(buy("AC", 5, 1, "FGR", "GATE -"), buy("BC", 5, 1, path="WEST EAST"), buy("CC", 5, 1)).play("2025-06-11")
    market.add_table(GRID).add_table(POINTS).play("2025-06-12")
    assert market.outcomes("state reason") == ["lost unplaced", "lost unplaced", "won price"]


def test_pcrrs_take_room_and_are_invoiced_even_by_an_auction_with_no_bids(tmp_path):
    pcrr = """
        auction_id crr_id participant_id resource hedge source sink block first_month last_month mw price
        JUL25 P1 EC other OPT WEST NORTH PeakWD 2025-07 2025-07 30 1
    """
    empty = Auction(tmp_path / "empty").add_table(pcrr).play("2025-06-13")
    assert (empty.lines("invoices", "participant_id amount"), empty.alerts()) == (["EC 2112.00"], [])
    assert Auction(tmp_path).add_table(pcrr).bid(buy("AC", 99, 1)).play("2025-06-13").outcomes("awarded_mw") == ["70"]
