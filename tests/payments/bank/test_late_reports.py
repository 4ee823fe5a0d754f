"""Nobody's security is drawn because the bank's file is late."""

import pytest

from bank_support import CYCLE, SETTLEMENT, bai2, line
from releasing import CONTROLLED, CUT_OFF, DUE, MONDAY, NEXT_CYCLE, NEXT_RECEIPT, NOON, PAYDAY, RECEIPTS, Treasury
from wattfall import Store

SETTINGS = f'{CONTROLLED}bank_report_due = "09:00"'
LATE = f"bank_report_late {DUE}"


@pytest.fixture
def market(tmp_path):
    security = "2025-03-03 ALDER cash 5000\n2025-03-03 BIRCH cash 5000"
    market = Treasury(tmp_path, SETTINGS, CYCLE + NEXT_CYCLE, security=security)
    for day in (3, 4, 5):
        market.put(f"{day}.bai", bai2(f"2025-03-0{day}", opening=0))
    return market


def drawn(market):
    return market.total("debts", "drawn")


def test_a_report_that_comes_in_time_holds_nothing(market):
    market.put("6.bai", RECEIPTS).play_to(CUT_OFF)
    assert market.total("payouts") == 1000 and market.rows("alerts", kind="bank_report_late") == []


def test_a_late_report_holds_the_cut_off_until_it_comes(market):
    assert market.play_to(f"{PAYDAY}T08:30").alerts() == []
    assert market.play_to(f"{PAYDAY}T09:00").alerts() == [LATE]
    assert market.play(PAYDAY).rows("payouts") == [] and drawn(market) == 0
    assert f"cut-off of {PAYDAY} is held" in market.rows("alerts", kind="bank_report_late")[0]["text"]

    market.put("6.bai", RECEIPTS).play(PAYDAY)
    assert drawn(market) == 0 and market.rows("claims") == [] and LATE not in market.alerts()
    assert market.sent() == ["700.00", "300.00"]


@pytest.mark.parametrize("time", [NOON, f"{PAYDAY}T14:00"])
def test_a_decision_goes_on_without_it(market, time):
    market.decide(time, "waive_bank_report", "3/6/2025").play(PAYDAY)
    assert drawn(market) == 1000 and market.total("payouts") == 1000 and LATE not in market.alerts()


@pytest.mark.parametrize(("day", "code"), [("2025-03-05", "report_not_missing"), ("2025-03-02", "not_a_bank_day")])
def test_only_a_missing_report_can_be_waived(market, day, code):
    assert market.decide(NOON, "waive_bank_report", day).play(PAYDAY).last_decision() == code
    assert drawn(market) == 0


def test_a_held_cut_off_does_not_bring_the_next_days_forward(market):
    market.play_to(f"{MONDAY}T08:00").put("6.bai", RECEIPTS).play_to(f"{MONDAY}T08:30")
    assert market.total("payouts") == 1000 and drawn(market) == 0
    assert market.put("7.bai", bai2(PAYDAY, NEXT_RECEIPT, opening=1000)).play(MONDAY).total("payouts") == 1040


def test_a_later_days_report_does_not_stand_for_the_missing_one(market):
    market.put("7.bai", bai2(PAYDAY, NEXT_RECEIPT, opening=1000)).play(MONDAY)
    assert market.rows("payouts") == [] and LATE in market.alerts()
    assert market.put("6.bai", RECEIPTS).play(MONDAY).total("payouts") == 1040 and drawn(market) == 0


def test_neither_an_intraday_report_nor_a_balance_ahead_of_its_entries_ends_the_wait(market):
    market.put("6.bai", bai2(DUE, line(600, "INV-1001", "R1", "A"), final=False)).play(PAYDAY)
    market.add_table(f"bank_account date closing_balance\n{SETTLEMENT} {DUE} 1000").play(PAYDAY)
    assert market.rows("payouts") == []
    market.add_table(
        f"entry_id bank_account booking_date amount party_account\nE2 {SETTLEMENT} {DUE} 400 70002020"
    ).play(PAYDAY)
    assert market.total("payouts") == 1000 and drawn(market) == 0


def test_taking_the_setting_out_ends_the_wait(market):
    market.set(SETTINGS.replace("true", "false")).play(PAYDAY)
    assert market.rows("payouts") == []
    assert market.set(CONTROLLED.replace("true", "false")).play(MONDAY).total("payouts") == 1040


def test_a_study_waits_for_no_report(market):
    table = Store(market.play("2025-03-05").store).what_if(stops_paying="ALDER").table
    assert not table.is_empty()
