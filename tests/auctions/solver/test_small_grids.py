"""Auctions small enough to work on paper. July 2025 has 352 PeakWD, 144 PeakWE and 248 Off-peak hours."""

import pytest

from small_auctions import AUGUST, JULY, Bid, Line, bids, network, strip
from wattfall_auctions.solver import ClearingFailed, clear
from wattfall_core.bids import Constraint, CreditLimits, CreditUse
from wattfall_core.grid import Flowgate

ONE_LINE = network(Line(1, 2, 100))
# Two thirds of a MW from 1 to 3 take the direct line, and one third of a MW from 2 to 3 does.
TRIANGLE = (Line(1, 2), Line(1, 3, 100), Line(2, 3))


def outcome(result):
    return [(mw / 1000, price / 1e6) for mw, price in zip(result.awarded, result.price, strict=True)]


def cleared(grid, *rows, **terms):
    return outcome(clear(grid, bids(*rows), **terms))


def credit(*rows, **limits):
    """Each row is a bid's counter-party and its requirement."""
    requirements = [round(requirement * 1e6) for _, requirement in rows]
    return CreditLimits([party for party, _ in rows], requirements, {k: round(v * 100) for k, v in limits.items()})


def remarked(result):
    return [(remark.kind, remark.subject) for remark in result.remarks]


def test_the_marginal_bid_sets_the_price_of_every_path():
    """A MW of line 1-3 is worth $15 to the second bid, $6 to the first and $3 to the third.

    The second takes 20 MW of it, and the 80 left carry 120 MW of the first, whose $6 is the line's price.
    """
    result = clear(network(*TRIANGLE), bids(Bid(1, 3, 200, 4), Bid(2, 3, 60, 5), Bid(1, 2, 50, 1)))
    assert outcome(result) == [(120, 4), (60, 2), (0, 2)]
    assert result.constraints == (
        Constraint(month=JULY, block="PeakWD", branch="1-3", limit=100_000, flow=100_000, shadow_price=6_000_000),
    )
    assert result.causes == (((0, 4_000_000),), ((0, 2_000_000),), ((0, 2_000_000),))
    assert result.value == (120 * 4 + 60 * 5) * 352 * 100


def test_an_obligation_makes_room_by_counter_flow_and_is_paid_for_it():
    """Room is worth $5. The second bid makes 30 MW of it for $2, and the third asks $6, which is too much."""
    assert cleared(ONE_LINE, Bid(1, 2, 200, 5), Bid(2, 1, 30, -2), Bid(2, 1, 30, -6)) == [(130, 5), (30, -5), (0, -5)]


def test_an_option_makes_no_room():
    """The line still carries only 100 MW forward. The option runs the empty way, and so is free."""
    assert cleared(ONE_LINE, Bid(1, 2, 200, 5), Bid(2, 1, 30, 1, "OPT")) == [(100, 5), (30, 0)]


def test_options_fill_a_line_in_both_directions():
    result = clear(ONE_LINE, bids(Bid(1, 2, 200, 5, "OPT"), Bid(2, 1, 200, 1, "OPT")))
    assert outcome(result) == [(100, 5), (100, 1)]
    assert [constraint.is_reversed for constraint in result.constraints] == [False, True]


def test_a_contingency_binds_at_the_emergency_rating():
    """Without 2-3, all that goes to bus 3 takes line 1-3: 60 MW at $5, and 120 - 60 at $4.

    With it, line 1-3 carries only 60 × 2/3 + 60 × 1/3 + 10 × 1/3 MW of its 100.
    """
    grid = network(Line(1, 2), Line(1, 3, 100, 120), Line(2, 3), contingencies={"LOSE_2_3": (2,)})
    result = clear(grid, bids(Bid(1, 3, 200, 4), Bid(2, 3, 60, 5), Bid(1, 2, 10, 1)))
    assert outcome(result) == [(60, 4), (60, 4), (10, 0)]
    assert [(each.branch, each.contingency, each.limit) for each in result.constraints] == [
        ("1-3", "LOSE_2_3", 120_000)
    ]


def test_a_contingency_takes_out_several_branches_together():
    grid = network(*[Line(1, 2, 100, 110)] * 3, contingencies={"TOWER": (0, 1)})
    result = clear(grid, bids(Bid(1, 2, 500, 4)))
    assert outcome(result) == [(110, 4)]
    assert result.constraints[0].branch == "1-2/3"


@pytest.mark.parametrize(("percent", "mw"), [(90, 90), (12.5, 12.5), (0, 0)])
def test_only_the_share_on_offer_is_sold(percent, mw):
    assert cleared(ONE_LINE, Bid(1, 2, 200, 5), capacity_percent=percent)[0][0] == mw


def test_a_rating_of_zero_is_no_limit():
    assert cleared(network(Line(1, 2)), Bid(1, 2, 9000, 5), Bid(1, 2, 5, 0), Bid(1, 2, 5, -1)) == [
        (9000, 0),
        (5, 0),
        (0, 0),
    ]


def test_a_credit_limit_binds_and_stays_out_of_the_price():
    """A affords 40 MW, and B's $3 sets the price. $10 more of credit would gain 10 - 3, or $0.70 a dollar."""
    limits = credit(("A", 10), ("B", 3), A=40 * 10 * 352)
    result = clear(ONE_LINE, bids(Bid(1, 2, 100, 10), Bid(1, 2, 100, 3)), credit=limits)
    assert outcome(result) == [(40, 3), (60, 3)]
    assert result.credit == {"A": CreditUse(limit=14_080_000, used=14_080_000, shadow_price=700_000)}


def test_credit_goes_to_the_block_that_gains_most_from_it():
    """A dollar of credit gains $3 at weekends, so those 50 MW come first. The rest buys 10 MW on weekdays."""
    rows = Bid(1, 2, 50, 2), Bid(1, 2, 50, 3, time_of_use="PeakWE")
    assert cleared(ONE_LINE, *rows, credit=credit(("A", 1), ("A", 1), A=50 * 144 + 10 * 352)) == [(10, 0), (50, 0)]


@pytest.mark.parametrize("limit", [0, -5])
def test_with_no_credit_only_what_needs_none_is_awarded(limit):
    rows = Bid(1, 2, 50, 2), Bid(1, 2, 20, 2)
    assert cleared(ONE_LINE, *rows, credit=credit(("A", 1), ("A", 0), A=limit)) == [(0, 0), (20, 0)]


def test_forgiving_rounding_error_never_passes_a_credit_limit():
    result = clear(ONE_LINE, bids(Bid(1, 2, 50, 900)), credit=credit(("A", 900), A=10 * 900 * 352 - 0.01))
    assert outcome(result) == [(9.9, 0)]


@pytest.mark.parametrize("hedge", ["OBL", "OPT"])
def test_an_offer_sells_when_the_price_reaches_it(hedge):
    """Holdings leave 20 MW. The bid's $5 buys the 30 offered at $2, and not the 50 offered at $6."""
    rows = Bid(1, 2, 100, 5), Bid(1, 2, -30, 2, hedge), Bid(1, 2, -50, 6, hedge)
    result = clear(ONE_LINE, bids(*rows), [strip(1, 2, 80, hedge)])
    assert outcome(result) == [(50, 5), (30, 5), (0, 5)]
    assert result.value == (50 * 5 - 30 * 2) * 352 * 100


def test_equal_bids_share_pro_rata_and_are_truncated():
    """Each gets 100/300 of what it asks: 33.33 and 66.67 MW."""
    assert cleared(ONE_LINE, Bid(1, 2, 100, 5), Bid(1, 2, 200, 5)) == [(33.3, 5), (66.6, 5)]


def test_bids_from_points_on_the_same_buses_are_equal():
    grid = network(Line(1, 2, 100), points={"UNIT": {1: 7.0}})
    assert cleared(grid, Bid(1, 2, 100, 5), Bid("UNIT", 2, 300, 5)) == [(25, 5), (75, 5)]


@pytest.mark.parametrize(("affords", "awards"), [(90, [25, 25, 50]), (10, [10, 30, 60])])
def test_a_tie_is_shared_as_far_as_credit_goes(affords, awards):
    """Each is due a quarter. If A affords only 10 MW, the others share 90 as one to two."""
    limits = credit(("A", 5), ("B", 5), ("C", 5), A=affords * 5 * 352, B=1e9)
    rows = Bid(1, 2, 100, 5), Bid(1, 2, 100, 5), Bid(1, 2, 200, 5)
    assert cleared(ONE_LINE, *rows, credit=limits) == [(mw, 5) for mw in awards]


def test_truncated_counter_flow_leaves_an_overload_that_is_reported():
    result = clear(ONE_LINE, bids(Bid(1, 2, 110.1, 5), Bid(2, 1, 20, -1), Bid(2, 1, 20, -1)))
    assert outcome(result) == [(110.1, 1), (5, -1), (5, -1)]
    assert (result.overload, result.constraints[0].flow) == (100, 100_100)


def test_a_flowgate_right_takes_its_own_branch_in_its_own_direction():
    """EAST takes 40 MW of line 1-3. The 60 left carry 90 MW of the option, whose $4 is $6 a MW of line."""
    grid = network(*TRIANGLE, flowgates={"EAST": Flowgate(1, False), "WEST": Flowgate(1, True)})
    rows = Bid("EAST", "EAST", 40, 9, "FGR"), Bid("WEST", "WEST", 150, 1, "FGR"), Bid(1, 3, 300, 4, "OPT")
    assert cleared(grid, *rows) == [(40, 6), (100, 1), (90, 4)]


def test_a_flowgate_right_counts_after_every_contingency_but_its_own():
    lines = Line(1, 2, 100, 70), Line(1, 2, 100, 10)
    grid = network(*lines, contingencies={"OWN": (0,), "OTHER": (1,)}, flowgates={"GATE": Flowgate(0, False)})
    assert cleared(grid, Bid("GATE", "GATE", 200, 2, "FGR")) == [(70, 2)]


def test_a_line_that_holdings_overload_gets_no_more_flow():
    """The limit becomes 130 MW, so the first bid gets only the 10 MW that counter-flow frees."""
    result = clear(ONE_LINE, bids(Bid(1, 2, 50, 5), Bid(2, 1, 10, -1)), [strip(1, 2, 130)])
    assert outcome(result) == [(10, 5), (10, -5)]
    assert (result.constraints[0].limit, result.overload) == (130_000, 0)
    assert remarked(result) == [("overloaded_by_holdings", "1-2")]
    assert "by up to 30.000 MW (2025-07 PeakWD)" in result.remarks[0].text


def test_holdings_count_only_in_their_own_months_and_block():
    held = [strip(1, 2, 70, block="PeakWE"), strip(1, 2, 20, first_month="2025-06"), strip(2, 1, 5, "OPT")]
    assert cleared(ONE_LINE, Bid(1, 2, 200, 5), held=held) == [(80, 5)]


def test_a_24_hour_bid_gets_the_same_mw_in_every_block_at_a_price_weighted_by_hours():
    """It displaces (6 × 352 + 0 × 144 + 3 × 248) / 744 = $3.84 a MWh, and bids $4."""
    rows = Bid(1, 2, 60, 4, time_of_use="24-Hours"), Bid(1, 2, 100, 6), Bid(1, 2, 100, 3, time_of_use="Off-peak")
    result = clear(ONE_LINE, bids(*rows))
    assert outcome(result) == [(60, round((6 * 352 + 3 * 248) / 744, 6)), (40, 6), (40, 3)]
    assert result.block_prices == {0: (6_000_000, 0, 3_000_000)}
    assert result.causes[0] == ((1, 2_838_710), (0, 1_000_000))


def test_a_bid_for_two_months_must_beat_their_mean_price():
    """August has 336 PeakWD hours."""
    july = Bid(1, 2, 200, 6)
    assert cleared(ONE_LINE, Bid(1, 2, 30, 3.1, last_month=AUGUST), july) == [(30, 3.069767), (70, 6)]
    assert cleared(ONE_LINE, Bid(1, 2, 30, 3.0, last_month=AUGUST), july) == [(0, 3.069767), (100, 6)]


def test_a_point_spreads_its_power_by_weight():
    grid = network(*TRIANGLE, points={"HUB": {1: 1.0, 2: 3.0}})
    assert cleared(grid, Bid("HUB", 3, 500, 5)) == [(240, 5)]  # five twelfths of it take line 1-3


def test_what_is_cut_off_or_unknown_is_named_and_the_rest_clears():
    lines = Line(1, 2, 100), Line(2, 3, 100, in_service=False)
    grid = network(*lines, points={"HUB": {1: 1.0, 3: 9.0}}, flowgates={"DEAD": Flowgate(1, False)})
    rows = Bid("HUB", 2, 500, 5), Bid(3, 2, 5, 5), Bid(1, "MARS", 5, 5), Bid("DEAD", "DEAD", 5, 5, "FGR")
    result = clear(grid, bids(*rows, Bid("NONE", "NONE", 5, 5, "FGR")), [strip("VENUS", 2, 50)])
    assert outcome(result) == [(100, 5), (0, 0), (0, 0), (0, 0), (0, 0)]
    assert result.unplaced == {
        1: "point 3 has no bus on the main island",
        2: "the network has no point MARS",
        3: "flowgate DEAD is out of service or cut off from the main island",
        4: "the network has no flowgate NONE",
    }
    unknown = [("unknown_point", name) for name in ("NONE", "MARS", "VENUS")]
    assert remarked(result) == [("islanded_bus", "3"), ("islanded_point", "3"), *unknown]


def test_a_contingency_that_only_cuts_off_a_spur_is_left_out():
    result = clear(network(*TRIANGLE, Line(3, 4, 500, 1), contingencies={"SPUR": (3,)}), bids(Bid(1, 4, 200, 4)))
    assert outcome(result) == [(150, 4)]
    assert [remark.text for remark in result.remarks] == ["Contingency SPUR would cut off 1 bus, and is left out."]


def test_a_contingency_that_splits_the_grid_still_breaks_its_loops():
    grid = network(Line(1, 2, 0, 1), Line(1, 3, 100, 120), Line(2, 3), contingencies={"BUS_2": (2, 0)})
    result = clear(grid, bids(Bid(1, 3, 200, 4), Bid(2, 3, 20, 5)))
    assert outcome(result) == [(100, 4), (20, 4)]
    assert result.remarks[0].text == "Contingency BUS_2 would cut off 1 bus, and is applied with 1-2 still connected."


def test_a_branch_with_no_reactance_takes_all_the_flow():
    assert cleared(network(Line(1, 2, 100, reactance=0), Line(1, 2, 1)), Bid(1, 2, 200, 4))[0][0] == 100


def test_a_network_with_no_power_flow_fails_clearly():
    with pytest.raises(ClearingFailed, match="reactances cancel"):
        clear(network(Line(1, 2, 100), Line(1, 2, 100, reactance=-0.1)), bids(Bid(1, 2, 5, 5)))


@pytest.mark.parametrize("rows", [(), (Bid(8, 9, 5, 5),), (Bid(1, 2, 0, 5),), (Bid(1, 2, 5, 5, first_month=AUGUST),)])
@pytest.mark.parametrize("grid", [ONE_LINE, network(Line(1, 2, in_service=False)), network()])
def test_an_auction_with_nothing_to_award_clears(grid, rows):
    result = clear(grid, bids(*rows))
    assert (sum(result.awarded), result.value, result.constraints) == (0, 0, ())
