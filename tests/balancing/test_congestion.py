"""Hourly settlement, upstream's totals, and hours that are settled again. markets.py has the dates."""

import pytest

from balancing.markets import HELD, HOUR, LOAD, NOON, RENT, decide, holding_market, paid, totals
from support import prices, table

CORRECTION = "DeliveryDate DeliveryHour SettlementPoint SPPCorrected PriceCorrectionTime\n2025-05-03 13 W 26 2025-05-20"
TWO_HOURS = "2025-05-03T12:00:00 70\n2025-05-03T13:00:00 70"
JUNE_LOAD = LOAD + "\n2025-06-10T17:00:00 E NORTH 1\n2025-07-10T17:00:00 E NORTH 1"
CLOSE = "month account to_holders to_load fund"


def test_a_later_price_file_counts_only_in_hours_not_yet_settled(tmp_path):
    market = holding_market(tmp_path, "AC OBL N W 1", rent="2025-05-03T12:00:00 70").play("2025-05-04")
    market.add(prices=prices("2025-05-03", "2025-05-03", W=45), rent="2025-05-03T13:00:00 70").play("2025-05-05")
    assert market.lines("congestion", "credits") == ["10.00", "25.00"]


@pytest.mark.parametrize("played", [None, "2025-05-02", "2025-05-21"])
def test_a_correction_gives_the_same_month_whenever_it_comes(tmp_path, played):
    """W falls by $4 in one hour. A is owed 60 and owes 40, and B is owed 30, so that hour is no longer short."""
    market = holding_market(tmp_path, *HELD, rent=TWO_HOURS)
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
    market = holding_market(tmp_path, "AC OBL N W 10", rent="2025-05-03T12:00:00 100", load=load).play("2025-06-12")
    market.add_table(CORRECTION).play("2025-07-08")
    assert market.lines("invoices", "kind period amount") == ["balancing 2025-06 -40.00"]
    assert "changed by -$40.00, which 2025-06 bears" in market.rows("alerts", kind="prices_corrected")[0]["text"]


def test_a_correction_leaves_upstreams_totals_standing_and_asks_for_new_ones(tmp_path):
    market = holding_market(tmp_path, "AC OBL N W 10", rent="2025-05-03T12:00:00 100")
    market.add_table("hour_start participant_id credit charge\n2025-05-03T12:00:00 AC 95 0").play("2025-05-21")
    assert market.add_table(CORRECTION).play("2025-05-22").total("congestion", "credits") == 95
    assert "totals govern 1 of those hours" in market.rows("alerts", kind="prices_corrected")[0]["text"]


def test_rent_that_comes_after_its_months_close_enters_the_next(tmp_path):
    market = holding_market(tmp_path, load="2025-06-10T17:00:00 E NORTH 1").play("2025-06-09")
    market.add(rent="2025-05-03T12:00:00 70").play("2025-07-08")
    assert market.lines("invoices", "kind period amount") == ["balancing 2025-06 -70.00"]


def test_totals_take_the_place_of_positions_in_their_own_hours(tmp_path):
    market = holding_market(tmp_path, "CC OBL N W 1", rent=RENT + "\n2025-05-03T13:00:00 10", prices="")
    market.add_table(totals("AC 100 40", "BC 50")).play("2025-06-11")
    assert market.lines("congestion", f"basis {HOUR}") == table("""
        upstream    70.00  40.00  150.00  -40.00
        positions   10.00   0.00    0.00   10.00
        positions  140.00   0.00    0.00  140.00
    """)
    assert paid(market) == ["AC 26.67", "BC 13.33", "E 82.50", "O 27.50"]


def test_totals_that_come_first_wait_for_the_rent(tmp_path):
    market = holding_market(tmp_path).add_table(totals("AC 100 40")).play("2025-05-05")
    assert (market.rows("congestion"), market.alerts()) == ([], ["no_rent 2025-05-03"])
    market.add(rent=f"{NOON} 70").play("2025-05-06")
    assert (market.lines("congestion", HOUR), market.alerts()) == (["70.00 40.00 100.00 10.00"], [])


def test_totals_that_come_late_and_in_pieces_end_as_if_they_had_come_whole(tmp_path):
    market = holding_market(tmp_path, *HELD, rent=RENT).play("2025-05-04")
    market.add_table(totals("AC 90 30")).play("2025-05-05")
    assert market.alerts() == ["partial_crr_totals 2025-05-03"]
    max(market.folder.glob("*table.csv")).unlink()  # as on a topic, the next piece comes alone
    market.add_table(totals("BC 30")).play("2025-06-11")
    assert market.lines("congestion", "revision credits to_account shortfall", hour_start=f"{NOON}-05:00") == table("""
        0  150.00    0.00   40.00
        1  -60.00   10.00  -40.00
        2   30.00  -10.00   20.00
    """)
    assert paid(market) == ["AC 15.00", "BC 5.00", "E 90.00", "O 30.00"]
    assert market.lines("alerts", "state", kind="partial_crr_totals") == ["cleared"]


def test_a_holder_that_the_totals_lack_is_flagged_until_its_row_of_zero_comes(tmp_path):
    market = holding_market(tmp_path, *HELD, rent=RENT).add_table(totals("AC 90 30")).play("2025-05-04")
    assert "lack hours of BC" in market.rows("alerts", kind="partial_crr_totals")[0]["text"]
    assert market.add_table(totals("BC 0 0")).play("2025-05-05").alerts() == []


def test_after_the_close_the_difference_enters_the_open_month(tmp_path):
    market = holding_market(tmp_path, rent=f"{NOON} 70\n2025-06-03T23:00:00 100", load=JUNE_LOAD).play("2025-06-11")
    market.add_table(totals("AC 90")).play("2025-07-11")
    assert market.lines("monthly-close", CLOSE) == ["2025-05 70.00 0.00 70.00 0.00", "2025-06 30.00 20.00 10.00 0.00"]


def test_a_month_that_a_difference_takes_below_zero_carries_its_deficit_on(tmp_path):
    market = holding_market(tmp_path, rent=f"{NOON} 70\n2025-07-03T23:00:00 100", load=JUNE_LOAD).play("2025-06-11")
    market.add_table(totals("AC 60")).play("2025-08-15")
    assert market.lines("monthly-close", CLOSE)[1:] == table("""
        2025-06  -60.00  0.00   0.00  -60.00
        2025-07  100.00  0.00  40.00    0.00
    """)
    assert market.total("payouts") == 70 + 100 - 60


def test_a_shortfall_that_shrinks_after_the_close_lessens_only_that_holders_next_refund(tmp_path):
    market = holding_market(tmp_path, rent=f"{RENT}\n2025-06-03T12:00:00 0\n2025-06-03T23:00:00 100", load=JUNE_LOAD)
    market.add_table(totals("AC 50", "BC 50") + "\n2025-06-03T12:00:00 AC 40").play("2025-06-11")
    file = max(market.folder.glob("*table.csv"))
    file.write_text(file.read_text().replace("C,50", "C,35"))
    assert market.play("2025-07-08").lines("invoices", "participant_id amount", period="2025-06") == [
        "AC -25.00",
        "E -75.00",
    ]


def test_the_repeated_hour_has_its_own_totals(tmp_path):
    hours = "2025-11-02T01:00:00-05:00", "2025-11-02T01:00:00-06:00"
    market = holding_market(tmp_path, rent=f"{hours[0]} 9\n{hours[1]} 9", prices="")
    market.add_table(f"hour_start holder credit charge\n{hours[0]} AC 1\n{hours[1]} AC 2").play("2025-11-03")
    assert market.lines("congestion", "hour_start credits") == [f"{hours[0]} 1.00", f"{hours[1]} 2.00"]


def test_rent_corrected_on_the_morning_of_the_close_counts_as_if_it_had_been_right(tmp_path):
    market = holding_market(tmp_path, *HELD, rent=RENT).play("2025-05-20")
    market.add(prices=prices("2025-05-03", "2025-05-03", W=99))  # the positions are not valued again
    decide(market, "2025-06-06", "correct", NOON, "congestion_rent", 80).play("2025-06-11")
    assert market.lines("congestion", f"month {HOUR}", revision="1") == ["2025-05 10.00 0.00 0.00 10.00"]
    assert paid(market) == ["AC 20.00", "BC 10.00", "E 82.50", "O 27.50"]


def test_after_the_close_corrected_rent_is_a_difference_in_the_open_month(tmp_path):
    market = holding_market(tmp_path, rent=f"{NOON} 70", load=JUNE_LOAD)
    decide(market, "2025-06-12", "correct", NOON, "congestion_rent", 100)
    decide(market, "2025-06-13", "correct", NOON, "congestion_rent", 95)
    decide(market, "2025-06-16", "correct", NOON, "congestion_rent", 1, approver="-")
    assert market.play("2025-07-08").lines("monthly-close", CLOSE) == table("""
        2025-05  70.00  0.00  70.00  0.00
        2025-06  25.00  0.00  25.00  0.00
    """)
