"""Upstream's own hourly totals, and hours that are settled again. May 2025 closes on 6 June, and June on 8 July."""

from rules.test_balancing import HELD, HOUR, LOAD, market_with

from support import table

NOON, NIGHT = "2025-05-03T12:00:00", "2025-05-03T23:00:00"
RENT = f"{NOON} 70\n{NIGHT} 140"
JUNE_LOAD = LOAD + "\n2025-06-10T17:00:00 E NORTH 1\n2025-07-10T17:00:00 E NORTH 1"
CLOSE = "month account to_holders to_load fund"


def totals(*lines):
    return "\n".join(["hour_start participant_id credit charge", *(f"{NOON} {line}" for line in lines)])


def paid(market):
    return market.lines("payouts", "participant_id amount")


def test_totals_take_the_place_of_positions_in_their_own_hours(tmp_path):
    market = market_with(tmp_path, "CC OBL N W 1", rent=RENT + "\n2025-05-03T13:00:00 10", prices="")
    market.add_table(totals("AC 100 40", "BC 50")).play("2025-06-11")
    assert market.lines("congestion", f"basis {HOUR}") == table("""
        upstream    70.00  40.00  150.00  -40.00
        positions   10.00   0.00    0.00   10.00
        positions  140.00   0.00    0.00  140.00
    """)
    assert paid(market) == ["AC 26.67", "BC 13.33", "E 82.50", "O 27.50"]


def test_totals_that_come_first_wait_for_the_rent(tmp_path):
    market = market_with(tmp_path).add_table(totals("AC 100 40")).play("2025-05-05")
    assert (market.rows("congestion"), market.alerts()) == ([], ["no_rent 2025-05-03"])
    market.add(rent=f"{NOON} 70").play("2025-05-06")
    assert (market.lines("congestion", HOUR), market.alerts()) == (["70.00 40.00 100.00 10.00"], [])


def test_totals_that_come_late_and_in_pieces_end_as_if_they_had_come_whole(tmp_path):
    market = market_with(tmp_path, *HELD, rent=RENT).play("2025-05-04")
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
    market = market_with(tmp_path, *HELD, rent=RENT).add_table(totals("AC 90 30")).play("2025-05-04")
    assert "lack hours of BC" in market.rows("alerts", kind="partial_crr_totals")[0]["text"]
    assert market.add_table(totals("BC 0 0")).play("2025-05-05").alerts() == []


def test_after_the_close_the_difference_enters_the_open_month(tmp_path):
    market = market_with(tmp_path, rent=f"{NOON} 70\n2025-06-03T23:00:00 100", load=JUNE_LOAD).play("2025-06-11")
    market.add_table(totals("AC 90")).play("2025-07-11")
    assert market.lines("monthly-close", CLOSE) == ["2025-05 70.00 0.00 70.00 0.00", "2025-06 30.00 20.00 10.00 0.00"]


def test_a_month_that_a_difference_takes_below_zero_carries_its_deficit_on(tmp_path):
    market = market_with(tmp_path, rent=f"{NOON} 70\n2025-07-03T23:00:00 100", load=JUNE_LOAD).play("2025-06-11")
    market.add_table(totals("AC 60")).play("2025-08-15")
    assert market.lines("monthly-close", CLOSE)[1:] == table("""
        2025-06  -60.00  0.00   0.00  -60.00
        2025-07  100.00  0.00  40.00    0.00
    """)
    assert market.total("payouts") == 70 + 100 - 60


def test_a_shortfall_that_shrinks_after_the_close_lessens_only_that_holders_next_refund(tmp_path):
    market = market_with(tmp_path, rent=f"{RENT}\n2025-06-03T12:00:00 0\n2025-06-03T23:00:00 100", load=JUNE_LOAD)
    market.add_table(totals("AC 50", "BC 50") + "\n2025-06-03T12:00:00 AC 40").play("2025-06-11")
    file = max(market.folder.glob("*table.csv"))
    file.write_text(file.read_text().replace("C,50", "C,35"))
    assert market.play("2025-07-08").lines("invoices", "participant_id amount", period="2025-06") == [
        "AC -25.00",
        "E -75.00",
    ]


def test_the_repeated_hour_has_its_own_totals(tmp_path):
    hours = "2025-11-02T01:00:00-05:00", "2025-11-02T01:00:00-06:00"
    market = market_with(tmp_path, rent=f"{hours[0]} 9\n{hours[1]} 9", prices="")
    market.add_table(f"hour_start holder credit charge\n{hours[0]} AC 1\n{hours[1]} AC 2").play("2025-11-03")
    assert market.lines("congestion", "hour_start credits") == [f"{hours[0]} 1.00", f"{hours[1]} 2.00"]
