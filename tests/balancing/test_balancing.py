"""Hourly settlement and the account's close. May 2025 closes on 6 June, and is paid out on the 11th."""

import pytest

from support import PAYOUT, Market, pays_on_time, prices, table

HOUR = "rent charges credits excess"
LOAD = "2025-05-10T17:00:00 E NORTH 3\n2025-05-10T17:00:00 O NORTH 1"
SATURDAY = prices("2025-05-03", "2025-05-03", N=20, W=30, S=16)


def holding(*awards):
    """Free CRRs for the weekends of May, each as: holder hedge source sink MW."""
    lines = (
        f"{it[0]} BUY {it[1]} {it[2]} {it[3]} 2025-05-01 2025-05-31 PeakWE {it[4]} 0" for it in map(str.split, awards)
    )
    return {"MAY monthly 2025-04-17": "\n".join(lines)}


def market_with(tmp_path, *awards, **tables):
    settings = pays_on_time() + 'parameters.minimum_option_price = "0"'
    return Market(tmp_path, settings, holding(*awards), **{"prices": SATURDAY, "load": LOAD} | tables)


HELD = "AC OBL N W 10", "AC OBL N S 10", "BC OPT N W 5", "BC OPT W N 5"  # A is owed 100 and owes 40; B is owed 50


def test_a_shortfall_falls_on_credits_and_is_refunded_before_load(tmp_path):
    rent = "2025-05-03T12:00:00 70\n2025-05-03T23:00:00 140"
    market = market_with(tmp_path, *HELD, rent=rent).play("2025-06-11")
    assert market.lines("congestion", HOUR) == ["70.00 40.00 150.00 -40.00", "140.00 0.00 0.00 140.00"]
    assert market.lines("payouts", PAYOUT) == table("""
        2025-06-11  AC  balancing  26.67  0.00
        2025-06-11  BC  balancing  13.33  0.00
        2025-06-11  E   balancing  75.00  0.00
        2025-06-11  O   balancing  25.00  0.00
    """)


def test_a_shortfall_that_the_month_cannot_meet_expires(tmp_path):
    rent = "2025-05-03T12:00:00 70\n2025-05-03T23:00:00 9\n2025-06-03T23:00:00 100"
    market = market_with(tmp_path, *HELD, rent=rent, load=LOAD + "\n2025-06-10T17:00:00 E NORTH 1").play("2025-07-11")
    assert market.lines("payouts", "date participant_id amount") == [
        "2025-06-11 AC 6.00",
        "2025-06-11 BC 3.00",
        "2025-07-11 E 100.00",
    ]


def test_the_operator_advances_what_the_accounts_cash_lacks(tmp_path):
    market = market_with(
        tmp_path, rent="2025-05-03T12:00:00 100", invoices="D1 dam 2025-05-05 E 30\nD2 dam 2025-06-16 E 90"
    )
    assert market.play("2025-06-11").total("payouts") == 100
    assert market.balance("advance:operator:balancing_account") == -70
    assert market.alerts() == ["operator_advance operator:balancing_account"]
    assert market.play("2025-06-30").balance("cash:operator:balancing_account") == 20
    assert market.alerts() == []


def test_a_point_takes_its_proxys_price_and_one_with_none_is_flagged(tmp_path):
    awards = "AC OBL N NODE 1", "AC OBL N NOWHERE 1"
    market = market_with(tmp_path, *awards, points="NODE WEST HUB\nHUB WEST W", rent="2025-05-03T12:00:00 70").play(
        "2025-05-04"
    )
    assert market.lines("congestion", HOUR) == ["70.00 0.00 10.00 60.00"]
    assert market.alerts() == ["unpriced_positions 2025-05-03"]


def test_a_later_price_file_counts_only_in_hours_not_yet_settled(tmp_path):
    market = market_with(tmp_path, "AC OBL N W 1", rent="2025-05-03T12:00:00 70").play("2025-05-04")
    market.add(prices=prices("2025-05-03", "2025-05-03", W=45), rent="2025-05-03T13:00:00 70").play("2025-05-05")
    assert market.lines("congestion", "credits") == ["10.00", "25.00"]


CORRECTION = "DeliveryDate DeliveryHour SettlementPoint SPPCorrected PriceCorrectionTime\n2025-05-03 13 W 26 2025-05-20"
RENT = "2025-05-03T12:00:00 70\n2025-05-03T13:00:00 70"


@pytest.mark.parametrize("played", [None, "2025-05-02", "2025-05-21"])
def test_a_correction_gives_the_same_month_whenever_it_comes(tmp_path, played):
    """W falls by $4 in one hour. A is owed 60 and owes 40, and B is owed 30, so that hour is no longer short."""
    market = market_with(tmp_path, *HELD, rent=RENT)
    if played:
        market.play(played)
    market.add_table(CORRECTION).play("2025-06-11")
    assert [market.total("congestion", it) for it in ("credits", "to_account", "shortfall")] == [240, 20, 40]
    assert market.lines("payouts", "participant_id amount") == [
        "AC 13.34",
        "BC 6.66",
    ]  # the other hour's 26.67 and 13.33, halved
    assert ("prices_corrected 2025-05-03" in market.alerts()) == (played == "2025-05-21")
    assert market.play("2025-06-12").taken == 0


def test_a_correction_after_the_months_close_enters_the_next(tmp_path):
    load = LOAD + "\n2025-06-10T17:00:00 E NORTH 1"
    market = market_with(tmp_path, "AC OBL N W 10", rent="2025-05-03T12:00:00 100", load=load).play("2025-06-12")
    market.add_table(CORRECTION).play("2025-07-08")
    assert market.lines("invoices", "kind period amount") == ["balancing 2025-06 -40.00"]
    assert "changed by -$40.00, which 2025-06 bears" in market.rows("alerts", kind="prices_corrected")[0]["text"]


def test_a_correction_leaves_upstreams_totals_standing_and_asks_for_new_ones(tmp_path):
    market = market_with(tmp_path, "AC OBL N W 10", rent="2025-05-03T12:00:00 100")
    market.add_table("hour_start participant_id credit charge\n2025-05-03T12:00:00 AC 95 0").play("2025-05-21")
    assert market.add_table(CORRECTION).play("2025-05-22").total("congestion", "credits") == 95
    assert "totals govern 1 of those hours" in market.rows("alerts", kind="prices_corrected")[0]["text"]


def test_rent_that_comes_after_its_months_close_enters_the_next(tmp_path):
    market = market_with(tmp_path, load="2025-06-10T17:00:00 E NORTH 1").play("2025-06-09")
    market.add(rent="2025-05-03T12:00:00 70").play("2025-07-08")
    assert market.lines("invoices", "kind period amount") == ["balancing 2025-06 -70.00"]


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
    market = market_with(tmp_path, "AC OBL N W 900000", prices=wide, rent="2025-05-03T12:00:00 1").play("2025-05-04")
    assert market.lines("congestion", "credits") == ["899999999999.10"]


def test_an_option_charge_enters_the_account_once_when_it_is_paid(tmp_path):
    market = Market(
        tmp_path,
        auctions=holding("KC OPT N W 100"),
        receipts="W1 2025-06-09T10:00:00 KC 160",
        load=LOAD + "\n2025-06-10T17:00:00 E NORTH 1",
    ).play("2025-08-08")
    assert market.lines("monthly-close", "month revenue account") == ["2025-06 0.00 160.00"]
