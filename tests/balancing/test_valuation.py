"""What CRRs are worth in an hour."""

from balancing.markets import HOUR, holding_market
from support import Market, prices


def test_a_point_takes_its_proxys_price_and_one_with_none_is_flagged(tmp_path):
    awards = "AC OBL N NODE 1", "AC OBL N NOWHERE 1"
    market = holding_market(tmp_path, *awards, points="NODE WEST HUB\nHUB WEST W", rent="2025-05-03T12:00:00 70").play(
        "2025-05-04"
    )
    assert market.lines("congestion", HOUR) == ["70.00 0.00 10.00 60.00"]
    assert market.alerts() == ["unpriced_positions 2025-05-03"]


def test_the_repeated_hour_has_its_own_price(tmp_path):
    market = Market(
        tmp_path,
        auctions={"NOV monthly 2025-10-23": "AC BUY OBL N W 2025-11-01 2025-11-30 Off-peak 1 0"},
        prices=prices("2025-11-02", "2025-11-02", N=0, W=lambda day, hour: hour),
        rent="""
            2025-11-02T01:00:00-05:00  50
            2025-11-02T01:00:00-06:00  50
            2025-11-02T05:00:00        50
            2025-11-02T06:00:00        50
        """,
    ).play("2025-11-03")
    assert market.lines("congestion", "credits") == ["2.00", "3.00", "7.00", "0.00"]


def test_values_beyond_64_bits_are_exact(tmp_path):
    wide = prices("2025-05-03", "2025-05-03", N=0, W="999999.999999")
    market = holding_market(tmp_path, "AC OBL N W 900000", prices=wide, rent="2025-05-03T12:00:00 1").play("2025-05-04")
    assert market.lines("congestion", "credits") == ["899999999999.10"]
