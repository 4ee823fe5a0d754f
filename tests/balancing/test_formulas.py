"""The formulas of a CRR's hour, with no market."""

from fractions import Fraction

import pytest

from wattfall_balancing.formulas import (
    WHOLE,
    Constraint,
    End,
    ResourcePrices,
    actual_use,
    amount_range,
    crr_amounts,
    deration_price,
    hourly_output,
    node_prices,
    refund_amount,
    resource_prices,
)

USD, MW, TENTH = 10**6, 1000, WHOLE // 10
HUB, NODE = End(20 * USD), End(50 * USD, resource_prices("combined_cycle_large", 4 * USD))
LINE = Constraint("line", 60 * USD, 5 * TENTH, {"J": 3 * TENTH, "K": -2 * TENTH})
DERATED = deration_price("J", "K", [LINE])


@pytest.mark.parametrize("hedge", ["OBL", "OPT"])
def test_the_hedge_value_stops_a_deration(hedge):
    assert crr_amounts(hedge, 10 * MW, HUB, NODE, DERATED) == (300_00, 150_00, 160_00, -160_00)


def test_a_smaller_deration_is_made_in_full():
    assert crr_amounts("OBL", 10 * MW, HUB, NODE, DERATED // 3) == (300_00, 50_00, 160_00, -250_00)


def test_a_hedge_value_never_pays_more_than_the_target():
    wind = End(20 * USD, resource_prices("wind"))
    assert crr_amounts("OBL", 10 * MW, wind, NODE, DERATED) == (300_00, 150_00, 710_00, -300_00)


def test_only_a_payment_at_a_resource_node_is_derated():
    assert crr_amounts("OBL", 10 * MW, HUB, End(50 * USD), DERATED) == (300_00, 0, 0, -300_00)
    assert crr_amounts("OBL", 10 * MW, End(60 * USD), NODE, DERATED) == (-100_00, 0, 0, 100_00)
    assert crr_amounts("OPT", 10 * MW, End(60 * USD), NODE, DERATED) == (0, 0, 0, 0)


def test_relieving_one_constraint_does_not_offset_loading_another():
    relieved = Constraint("other", 900 * USD, WHOLE, {"K": TENTH})
    assert deration_price("J", "K", [LINE, relieved]) == DERATED


def test_the_amount_is_rounded_once():
    """A target of 1.4 cents, less a deration of 0.6."""
    sink = End(14_000, ResourcePrices(0, 0))
    assert crr_amounts("OBL", MW, End(0), sink, 6_000 * WHOLE * WHOLE) == (1, 1, 0, -1)


def test_without_deration_factors_the_amount_is_a_range():
    assert amount_range("OBL", 10 * MW, HUB, NODE) == (-300_00, -160_00)
    assert amount_range("OBL", 10 * MW, NODE, HUB) == (300_00, 300_00)


@pytest.mark.parametrize(
    ("kinds", "minimum", "maximum"),
    [
        ("nuclear", -20, 15),
        ("hydro", -20, 10),
        ("coal lignite", 0, 18),
        ("combined_cycle_large", 10, 18),
        ("combined_cycle_small", 12, 20),
        ("gas_steam_supercritical", 13, 21),
        ("gas_steam_reheat", 15, 23),
        ("gas_steam_non_reheat", 21, 29),
        ("simple_cycle_large", 20, 28),
        ("simple_cycle_small", 22, 30),
        ("diesel", 24, 32),
        ("wind", -35, 0),
        ("solar", -10, 0),
        ("storage other", -20, 100),
    ],
)
def test_resource_prices_with_gas_at_two_dollars(kinds, minimum, maximum):
    assert {resource_prices(it, 2 * USD) for it in kinds.split()} == {(minimum * USD, maximum * USD)}


def test_a_node_has_the_widest_prices_of_its_resources():
    assert node_prices(map(resource_prices, ["wind", "coal"])) == (-35 * USD, 18 * USD)
    assert node_prices([]) == resource_prices("other")


def test_a_crr_with_refund_settles_on_the_mw_used():
    assert refund_amount("OBL", 10 * MW, 6 * MW, 20 * USD, 50 * USD) == -180_00
    assert refund_amount("OPT", 10 * MW, 60 * MW, 20 * USD, 50 * USD) == -300_00
    assert [refund_amount(it, 10 * MW, 6 * MW, 50 * USD, 20 * USD) for it in ("OBL", "OPT")] == [180_00, 0]


def test_use_sums_shares_of_output_and_is_never_negative():
    assert actual_use([(40 * MW, 5 * TENTH, 2 * TENTH), (Fraction(2 * MW), WHOLE, WHOLE)]) == 6 * MW
    assert actual_use([(-MW, WHOLE, WHOLE)]) == 0


def test_a_schedule_counts_only_if_it_covers_the_whole_hour():
    telemetry, schedule = dict.fromkeys(range(60), 7 * MW), dict.fromkeys(range(15), 20 * MW)
    assert hourly_output(schedule, telemetry) == 7 * MW
    assert hourly_output(schedule | dict.fromkeys(range(15, 60), 4 * MW), telemetry) == 8 * MW
