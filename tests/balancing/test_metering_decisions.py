"""Operator decisions that balancing and uplift act on: corrected rent, another month's activity, a write-off."""

from rules import test_balancing, test_refunds, test_uplift
from rules.test_balancing import HELD, HOUR
from rules.test_crr_totals import CLOSE, JUNE_LOAD, NOON, RENT, paid, totals
from rules.test_refunds import revenue
from rules.test_uplift import sets
from rules.test_volumes import volumes

from support import pays_on_time, prices, table


def decide(market, day, action, subject, target, amount="-", approver="desk-2"):
    return market.add_table(f"""
        decision_id    time         action    subject    target    amount    reason  entered_by  approved_by
        {action}{day}  {day}T08:30  {action}  {subject}  {target}  {amount}  agreed  desk-1      {approver}
    """)


def test_rent_corrected_on_the_morning_of_the_close_counts_as_if_it_had_been_right(tmp_path):
    market = test_balancing.market_with(tmp_path, *HELD, rent=RENT).play("2025-05-20")
    market.add(prices=prices("2025-05-03", "2025-05-03", W=99))  # the positions are not valued again
    decide(market, "2025-06-06", "correct", NOON, "congestion_rent", 80).play("2025-06-11")
    assert market.lines("congestion", f"month {HOUR}", revision="1") == ["2025-05 10.00 0.00 0.00 10.00"]
    assert paid(market) == ["AC 20.00", "BC 10.00", "E 82.50", "O 27.50"]


def test_after_the_close_corrected_rent_is_a_difference_in_the_open_month(tmp_path):
    market = test_balancing.market_with(tmp_path, rent=f"{NOON} 70", load=JUNE_LOAD)
    decide(market, "2025-06-12", "correct", NOON, "congestion_rent", 100)
    decide(market, "2025-06-13", "correct", NOON, "congestion_rent", 95)
    decide(market, "2025-06-16", "correct", NOON, "congestion_rent", 1, approver="-")
    assert market.play("2025-07-08").lines("monthly-close", CLOSE) == table("""
        2025-05  70.00  0.00  70.00  0.00
        2025-06  25.00  0.00  25.00  0.00
    """)


def test_naming_another_month_lets_a_waiting_set_go_and_the_forecast_follows(tmp_path):
    market = test_uplift.market_with(tmp_path, 100, activity="2024-12 O URTAML 1\n2025-01 E URTAML 1")
    decide(market, "2025-03-18", "use_activity", "2025-02", "2024-11")
    decide(market, "2025-03-20", "use_activity", "2025-02", "2024-12")
    assert (sets(market.play("2025-03-19")), market.alerts()) == ([], ["no_activity 2025-02"])
    assert "nor 2024-11" in market.rows("alerts", service="uplift")[0]["text"]
    assert market.lines("forecast", "participant_id", side="bears") == ["E"]
    assert (sets(market.play("2025-03-20")), market.alerts()) == (["2025-03-20 O 100.00"], [])


def test_a_month_named_early_moves_the_forecast_and_yields_to_the_months_own_activity(tmp_path):
    market = test_uplift.market_with(tmp_path, 100, activity="2024-12 O URTAML 1\n2025-01 E URTAML 1")
    decide(market, "2025-03-11", "use_activity", "2025-02", "2024-12").play("2025-03-11")
    assert market.lines("forecast", "participant_id", side="bears") == ["O"]
    assert sets(market.add(activity="2025-02 C URTAML 1").play("2025-03-17")) == ["2025-03-17 C 100.00"]


def test_an_auction_invoice_that_is_written_off_brings_no_revenue(tmp_path):
    [(auction, own)], [others] = revenue(("N1", "W1", 400), holder="KC").items(), revenue(("N1", "W1", 100)).values()
    market = test_refunds.market_with(tmp_path, {auction: f"{own}\n{others}"})
    decide(market, "2025-05-01", "write_off", "auction-MAY-2025-05.KC", "-").play("2025-06-06")
    assert market.lines("debts", "outstanding") == ["0.00"]
    assert market.lines("monthly-close", "revenue") == ["100.00"]


def test_a_run_in_steps_gives_the_same_books(tmp_path):
    def made(home):
        market = test_balancing.market_with(home, *HELD, rent=RENT, invoices=test_uplift.short(90, "2025-05-01"))
        rates = 'parameters = { admin_fee_rate = "0.5", uplift_wait_days = 3, minimum_option_price = "0" }'
        market.set(pays_on_time(KESTREL="2025-01-01") + rates).add_table(totals("AC 90 30"))
        market.add_table(volumes("10:00 E RTAML 7\n10:00 K RTAML 9\n10:00 O DAES 3", "2025-05-03"))
        decide(market, "2025-05-07", "correct", NOON, "congestion_rent", 10)
        return decide(market, "2025-05-12", "use_activity", "2025-04", "2025-05")

    whole, stepped = made(tmp_path / "whole"), made(tmp_path / "stepped")
    for day in ("03", "04", "05", "07", "09"):
        stepped.play(f"2025-05-{day}", audited=False)
    assert stepped.play("2025-05-13").everything() == whole.play("2025-05-13").everything()
    assert sets(whole) == ["2025-05-12 E 63.00", "2025-05-12 O 27.00"]
