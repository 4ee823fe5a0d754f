"""Enforcement where it meets rising exposure, forfeits, write-offs and a failure of credit."""

import pytest

import resale_markets
from failing import failing
from support import Market, pays_on_time
from treasury import SHORT, decide
from wattfall_core.events.controls import CoverCheckDue

RULES = 'parameters.enforcement = true\nparameters.call_deadlines = "protocols_2026"\nparameters.close_out_days = 0\n'


def test_paying_what_the_notice_asks_cures_it_though_exposure_has_risen_since(tmp_path):
    market = Market(tmp_path, RULES, security="2025-03-03 ALDER cash 100\n2025-03-07 ALDER cash 50")
    market.add_table("date counter_party unbilled\n2025-03-03 ALDER 150")
    decide(market, "2025-03-06T09:00 give_notice ALDER")
    market.play("2025-03-06", audited=False).add_table("date counter_party unbilled\n2025-03-06 ALDER 151")
    market.play("2025-03-07")
    assert market.lines("breaches", "amount state") == ["50.00 cured"]
    assert market.lines("calls", "outstanding state", kind="margin") == ["0.00 cured_late", "1.00 open"]


def test_a_forfeit_cures_no_breach_and_ends_no_hold(tmp_path):
    auctions = {"ONE monthly 2025-03-04": "KC BUY OBL NORTH WEST 2025-04-01 2025-04-30 PeakWD 1 2"}
    deposits = "parameters.independent_amount_with_crrs = 0\n"
    market = Market(tmp_path, RULES + deposits + pays_on_time(KESTREL="2025-03-01"), auctions)
    decide(market, "2025-03-11T09:00 hold_payouts KESTREL", "2025-03-11T16:00 forfeit auction-ONE-2025-04.KC")
    market.play("2025-03-11")
    assert market.lines("decisions", "state") == ["carried_out"] * 2
    assert market.lines("standing", "standing hold") == ["default X1"]


def test_the_proceeds_of_a_lot_pay_debt_that_was_written_off(tmp_path):
    market = resale_markets.defaulted(tmp_path, settings="enforcement = true")
    resale_markets.decide(
        market,
        """
        L 2025-03-10T10:00 repossess KESTREL
        O 2025-03-10T10:00 offer_lot L 2025-03-11T15:00
        S 2025-03-12T10:00 sell_lot L
        W 2025-03-12T11:00 write_off D1 - 9000
        P 2025-03-18T09:00 apply_proceeds L
        """,
    )
    resale_markets.bid(market, "1 2025-03-11T09:00 L HC 12000").play("2025-03-19")
    assert market.lines("payouts", "amount withheld", cycle_id="auction-proceeds-P") == ["12000.00 10000.00"]
    assert market.lines("debts", "recovered written_off outstanding") == ["10000.00 0.00 0.00"]
    assert market.total("payouts", source="recovery") == 10000


@pytest.mark.parametrize(
    ("form", "final"), [("cash", "100.00 100.00 50.00 0.00 0.00"), ("surety_bond", "0.00 0.00 0.00 150.00 100.00")]
)
def test_a_close_out_pays_debt_that_was_written_off_from_cash(tmp_path, form, final):
    market = Market(tmp_path, RULES, invoices=SHORT, security=f"2025-03-11 KESTREL {form} 150")
    decide(market, "2025-03-10T09:00 write_off D1", "2025-03-10T10:00 terminate KESTREL")
    decide(market, "2025-03-11T10:00 close_out KESTREL").play("2025-03-12")
    assert market.lines("final-statements", "debts security_applied paid_back kept written_off") == [final]
    assert market.total("payouts", source="recovery") == (100 if form == "cash" else 0)


def test_a_debt_from_before_enforcement_gets_notice_and_is_no_late_payment(tmp_path):
    market = Market(tmp_path, invoices=SHORT).play("2025-03-10", audited=False)
    settings = market.folder / "market.toml"
    settings.write_text(f"{settings.read_text()}\n{RULES}")
    market.play("2025-03-13")
    assert market.lines("breaches", "amount state") == ["100.00 defaulted"]
    assert market.rows("late-payments", cause="invoice") == []


@pytest.mark.failing_service
def test_checks_of_a_firms_calls_that_fail_have_one_alert_and_need_no_decision(tmp_path):
    market = Market(tmp_path, RULES, security="2025-03-03 ALDER cash 100\n2025-03-07 ALDER cash 50")
    market.add_table("date counter_party unbilled\n2025-03-03 ALDER 150")
    decide(market, "2025-03-04T09:00 hold_payouts ALDER")
    with failing("credit", lambda news: any(isinstance(it, CoverCheckDue) for it in news)):
        market.play("2025-03-06", audited=False)
    assert market.lines("alerts", "subject", kind="turn_failed", state="open") == ["calls.ALDER"]
    market.play("2025-03-07")
    assert market.rows("alerts", kind="turn_failed", state="open") == market.rows("waiting") == []
    assert market.lines("standing", "hold") == ["-"]
