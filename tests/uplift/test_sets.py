"""When sets are issued, what they fund, and what follows when one is unpaid. markets.py has the dates."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from support import PAYOUT, Market, pays_on_time, table
from uplift.markets import NEWER, sets, short_pay, uplift_market
from wattfall_core.calendars import Calendar

BOTH = "KESTREL", "OSPREY"


def test_a_recovery_after_one_set_pays_creditors_then_payers_and_stops_the_sets(tmp_path):
    market = uplift_market(tmp_path, 10_000_000, wait=180, receipts="W1 2025-09-15T10:00:00 K 8000000").play(
        "2025-11-28"
    )
    assert sets(market) == ["2025-09-02 E 1875000.00", "2025-09-02 O 625000.00"]
    assert market.lines("payouts", PAYOUT) == table("""
        2025-09-10  A  uplift            2500000.00  0.00
        2025-09-16  E  funder_repayment   375000.00  0.00
        2025-09-16  O  funder_repayment   125000.00  0.00
        2025-09-16  A  recovery          7500000.00  0.00
    """)
    assert market.lines("debts", "outstanding") == ["2000000.00"]


def test_a_default_of_three_billion_takes_1197_sets(tmp_path):
    owed, calendar = Decimal("2992497089.61"), Calendar()
    last_set = date(2025, 9, 2)
    for _ in range(1197 - 1):
        last_set = calendar.business_day_from(last_set + timedelta(30))
    end = calendar.next_joint_day(calendar.bank_days_after(last_set, 5))
    market = uplift_market(tmp_path, owed, wait=180, rulebook="default-uplift").play("2025-03-07")
    assert market.lines("forecast-totals", "source amount end_date") == [f"uplift {owed} {end}"]
    assert set(market.lines("forecast", "amount", side="receives")) == {"2500000.00"}


def test_cycles_due_in_one_month_are_summed_and_each_month_has_its_own_shares(tmp_path):
    invoices = short_pay(100, "2025-02-25") + short_pay("0.01", "2025-02-26") + short_pay("0.01", "2025-02-27")
    activity = "2025-01 C URTAML 1\n2025-02 E URTAML 1\n2025-02 O URTAML 1"
    market = uplift_market(
        tmp_path, 0, wait="{ 2000-01-01 = 99, 2025-03-17 = 1 }", invoices=invoices, activity=activity
    )
    assert sets(market.play("2025-03-17")) == ["2025-03-17 C 100.00", "2025-03-17 E 0.01", "2025-03-17 O 0.01"]


def test_sets_are_30_days_apart_and_fund_the_oldest_need_under_the_days_cap(tmp_path):
    invoices, cap = short_pay(120) + short_pay(400, "2025-03-04", "B"), '{ 2000-01-01 = "100", 2025-05-01 = "200" }'
    market = uplift_market(tmp_path, 0, cap, invoices=invoices).play("2025-05-27")
    assert market.lines("payouts", "date participant_id amount") == table("""
        2025-03-25  A  100.00
        2025-04-24  A   20.00
        2025-04-24  B   80.00
        2025-05-27  B  200.00
    """)


def test_a_set_waits_for_activity_of_a_firm_not_in_default(tmp_path):
    market = uplift_market(tmp_path, 100, activity="2025-01 E URTAML 1\n2025-02 K URTAML 1").play("2025-03-20")
    assert (sets(market), market.alerts()) == ([], ["no_activity 2025-02"])
    market.add(activity="2025-02 O URTAML 1").play("2025-03-21")
    assert (sets(market), market.alerts()) == (["2025-03-21 O 100.00"], [])


def test_a_held_recovery_lessens_the_set_and_is_released_on_its_day(tmp_path):
    receipts = "W1 2025-03-10T10:00:00 K 20\nW2 2025-03-17T12:00:00 K 5"
    market = uplift_market(tmp_path, 100, rulebook="default-uplift", receipts=receipts).play("2025-04-30")
    assert market.lines("payouts", PAYOUT) == ["2025-03-17 A recovery 20.00 0.00", "2025-03-25 A uplift 80.00 0.00"]
    assert market.balance("cash:dam-2025-03-03") == 5


def test_an_unpaid_uplift_invoice_stays_reserved_until_it_is_recovered(tmp_path):
    market = uplift_market(tmp_path, 100, stops=BOTH, receipts="W1 2025-04-01T10:00:00 O 25").play("2025-03-31")
    assert market.lines("claims", "participant_id cut outstanding") == ["A 100.00 25.00"]
    assert market.lines("rights", "participant_id borne") == ["E 75.00"]
    assert market.play("2025-05-30").lines("payouts", PAYOUT) == [
        "2025-03-25 A uplift 75.00 0.00",
        "2025-04-02 A uplift 25.00 0.00",
    ]
    assert market.lines("rights", "participant_id borne") == ["E 75.00", "O 25.00"]
    assert len(sets(market)) == 2


def test_it_is_not_uplifted_again_while_its_recovery_is_held(tmp_path):
    market = uplift_market(tmp_path, 100, rulebook="default-uplift", stops=BOTH, receipts="W1 2025-04-01T10:00:00 O 25")
    assert sets(market.play("2025-05-30")) == ["2025-03-17 E 75.00", "2025-03-17 O 25.00"]


def test_it_is_uplifted_after_its_own_wait_and_the_first_debtor_then_makes_all_whole(tmp_path):
    market = uplift_market(tmp_path, 100, stops=BOTH, receipts="W1 2025-05-01T10:00:00 K 100").play("2025-05-30")
    assert sets(market) == ["2025-03-17 E 75.00", "2025-03-17 O 25.00", "2025-04-16 E 25.00"]
    assert market.lines("payouts", PAYOUT) == table("""
        2025-03-25  A  uplift            75.00   0.00
        2025-04-24  A  uplift            25.00   0.00
        2025-05-02  E  funder_repayment  75.00   0.00
        2025-05-02  O  funder_repayment  25.00  25.00
        2025-05-05  E  funder_repayment  25.00   0.00
    """)
    assert market.total("debts", "outstanding") == market.total("rights", "outstanding") == 0


def test_it_is_uplifted_only_as_far_as_the_first_claims_still_stand(tmp_path):
    market = uplift_market(tmp_path, 100, stops=BOTH, receipts="W1 2025-04-01T10:00:00 K 15").play("2025-05-30")
    assert sets(market)[2:] == ["2025-04-16 E 10.00"]
    assert market.total("payouts", participant_id="A") == 100


def test_two_unpaid_sets_do_not_both_reserve_the_same_claim(tmp_path):
    """Osprey leaves 50 of one set unpaid and Heron 50 of the next. Then Kestrel pays, and only 60 is claimed."""
    market = uplift_market(
        tmp_path,
        0,
        cap='{ 2000-01-01 = "100", 2025-05-01 = "none" }',
        stops=("KESTREL", "OSPREY", "HERON"),
        invoices=short_pay(200) + "H1 rtm 2025-03-04 H 1",  # which keeps Heron out of the first set
        activity="2025-02 E URTAML 1\n2025-02 O URTAML 1\n2025-02 H URTAML 1\n2025-03 E URTAML 1",
        wait="{ 2000-01-01 = 10, 2025-04-01 = 30, 2025-05-01 = 10 }",
        receipts="W1 2025-03-20T10:00:00 H 1\nW2 2025-04-28T10:00:00 K 40",
    ).play("2025-05-30")
    assert market.lines("debts", "participant_id outstanding", kind="uplift") == ["O 50.00", "H 50.00"]
    assert sets(market)[4:] == ["2025-05-16 E 60.00"]
    assert market.total("claims", "outstanding") == 0


@pytest.mark.parametrize("kind", ["dam", "rtm"])
def test_ercot_2026_uplifts_after_90_days_as_forecast(tmp_path, kind):
    settings = 'rulebook = "ercot-2026"\n' + pays_on_time(KESTREL="2025-01-01")
    activity = NEWER.replace("UDAES      70", "UDAES 0")
    market = Market(tmp_path, settings, invoices=short_pay(100).replace("dam", kind), activity=activity)
    market.play("2025-03-07")
    forecast = market.lines("forecast", "participant_id amount", side="bears")
    assert sets(market.play("2025-06-11")) == [f"2025-06-03 {it}" for it in forecast]
    assert forecast == ["A 20.00", "B 30.00", "C 20.00", "CC 20.00", "E 10.00"]
    assert market.lines("payouts", "date participant_id source amount") == ["2025-06-11 A uplift 100.00"]
