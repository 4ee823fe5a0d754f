"""The monthly close: refunds under one cap, holders' shortfalls, the fund and load. markets.py has the dates."""

import pytest

from balancing.markets import (
    HELD,
    HOUR,
    INVOICE,
    LOAD,
    MONTHLY_LOAD,
    ZONAL_LOAD,
    fund_market,
    holding_market,
    revenue,
    revenue_market,
    short,
)
from support import PAYOUT, table

FUND_CLOSE = "month account to_holders balancing_refund to_fund to_load fund"


def test_a_shortfall_falls_on_credits_and_is_refunded_before_load(tmp_path):
    rent = "2025-05-03T12:00:00 70\n2025-05-03T23:00:00 140"
    market = holding_market(tmp_path, *HELD, rent=rent).play("2025-06-11")
    assert market.lines("congestion", HOUR) == ["70.00 40.00 150.00 -40.00", "140.00 0.00 0.00 140.00"]
    assert market.lines("payouts", PAYOUT) == table("""
        2025-06-11  AC  balancing  26.67  0.00
        2025-06-11  BC  balancing  13.33  0.00
        2025-06-11  E   balancing  75.00  0.00
        2025-06-11  O   balancing  25.00  0.00
    """)


def test_a_shortfall_that_the_month_cannot_meet_expires(tmp_path):
    rent = "2025-05-03T12:00:00 70\n2025-05-03T23:00:00 9\n2025-06-03T23:00:00 100"
    market = holding_market(tmp_path, *HELD, rent=rent, load=LOAD + "\n2025-06-10T17:00:00 E NORTH 1").play(
        "2025-07-11"
    )
    assert market.lines("payouts", "date participant_id amount") == [
        "2025-06-11 AC 6.00",
        "2025-06-11 BC 3.00",
        "2025-07-11 E 100.00",
    ]


def test_the_operator_advances_what_the_accounts_cash_lacks(tmp_path):
    market = holding_market(
        tmp_path, rent="2025-05-03T12:00:00 100", invoices="D1 dam 2025-05-05 E 30\nD2 dam 2025-06-16 E 90"
    )
    assert market.play("2025-06-11").total("payouts") == 100
    assert market.balance("advance:operator:balancing_account") == -70
    assert market.alerts() == ["operator_advance operator:balancing_account"]
    assert market.play("2025-06-30").balance("cash:operator:balancing_account") == 20
    assert market.alerts() == []


def test_card_and_then_the_balancing_account_refund_and_the_rest_carries_over(tmp_path):
    auctions, rent = revenue(("N1", "W1", 1_500_000)), "2025-05-05T23:00:00 400000"
    market = revenue_market(tmp_path, auctions, invoices=short(4_000_000), rent=rent).play("2025-06-16")
    assert market.lines("payouts", PAYOUT) == table("""
        2025-06-11  A  balancing_refund   400000.00  0.00
        2025-06-16  A  card_refund       1500000.00  0.00
    """)
    assert market.lines("claims", "outstanding") == ["2100000.00"]
    assert market.lines("debts", "outstanding") == ["4000000.00"]
    assert market.lines("rights", "participant_id borne") == [
        "E 300000.00",
        "O 100000.00",
        "E 1125000.00",
        "O 375000.00",
    ]


@pytest.mark.parametrize(
    ("dollars", "cap", "refunds"),
    [
        (200, "250", "200.00 50.00"),
        (300, "250", "250.00 0.00"),
        (-200, "250", "0.00 250.00"),
        (300, "none", "300.00 400.00"),
    ],
)
def test_one_cap_holds_over_both_funds(tmp_path, dollars, cap, refunds):
    auctions, settings = revenue(("N1", "W1", dollars)), f'parameters.refund_cap = "{cap}"'
    market = revenue_market(tmp_path, auctions, settings, invoices=short(1000), rent="2025-05-05T23:00:00 400").play(
        "2025-06-16"
    )
    assert market.lines("monthly-close", "card_refund balancing_refund") == [refunds]


def test_the_run_waits_for_load(tmp_path):
    market = revenue_market(tmp_path, revenue(("N1", "W1", 400)), invoices=short(100), load="").play("2025-06-20")
    assert market.alerts() == ["no_load 2025-05"]
    assert market.rows("payouts") == []
    assert market.add(load=ZONAL_LOAD).play("2025-07-01").alerts() == []
    assert market.lines("invoices", "invoice_date amount", kind="card") == ["2025-06-23 -225.00", "2025-06-23 -75.00"]
    assert market.lines("payouts", PAYOUT, participant_id="A") == ["2025-07-01 A card_refund 100.00 0.00"]


def test_only_dam_cycles_that_have_waited_are_refunded_oldest_first(tmp_path):
    invoices = short(100, "rtm", "2025-02-03", "H") + short(100) + short(500, day="2025-03-26", payee="B")
    invoices += short(100, day="2025-03-27", payee="C")  # due on 1 April
    market = revenue_market(
        tmp_path, revenue(("N1", "W1", 400)), invoices=invoices, rent="2025-05-05T23:00:00 900"
    ).play("2025-06-16")
    assert market.lines("claims", "participant_id outstanding") == ["H 100.00", "A 0.00", "B 0.00", "C 100.00"]
    assert market.lines("payouts", INVOICE, source="card_refund") == ["A 100.00", "B 300.00"]


def test_funding_for_a_claim_that_was_met_meanwhile_goes_back(tmp_path):
    market = revenue_market(
        tmp_path, revenue(("N1", "W1", 400)), invoices=short(400), receipts="W1 2025-06-09T10:00:00 K 300"
    ).play("2025-06-30")
    assert market.lines("payouts", PAYOUT) == table("""
        2025-06-10  A  recovery          300.00  0.00
        2025-06-16  A  card_refund       100.00  0.00
        2025-06-16  E  funder_repayment  225.00  0.00
        2025-06-16  O  funder_repayment   75.00  0.00
    """)
    assert market.lines("rights", "participant_id outstanding") == ["E 75.00", "O 25.00"]


def test_a_recovery_pays_the_claims_and_then_the_latest_funding(tmp_path):
    market = revenue_market(
        tmp_path,
        revenue(("W1", "W2", 400)),
        invoices=short(1000),
        rent="2025-05-05T23:00:00 400",
        receipts="W1 2025-06-23T10:00:00 K 700",
    ).play("2025-06-24")
    assert market.lines("claims", "outstanding") == ["0.00"]
    assert market.lines("rights", "source participant_id outstanding") == table("""
        balancing_refund  E  225.00
        balancing_refund  O   75.00
        card_refund       O    0.00
    """)


def test_spare_cents_never_turn_a_balancing_invoice_into_a_debit(tmp_path):
    """By loads of 6 : 6 : 2, Osprey would be allocated 1 of the 11 cents, and bear 2 of the 10 refunded."""
    load = "2025-05-10T17:00:00 C NORTH 6\n2025-05-10T17:00:00 E NORTH 6\n2025-05-10T17:00:00 O NORTH 2"
    market = revenue_market(tmp_path, {}, invoices=short("0.10"), rent="2025-05-05T23:00:00 0.11", load=load)
    assert market.play("2025-06-11").lines("invoices", INVOICE, kind="balancing") == ["E -0.01"]
    assert market.lines("claims", "outstanding") == ["0.00"]


def test_the_fund_covers_shortfalls_and_is_refilled_before_load_is_paid(tmp_path):
    rent = """
        2025-05-03T23:00:00  12000000
        2025-06-03T12:00:00         0
        2025-06-03T23:00:00   1000000
        2025-07-03T23:00:00   5000000
        2025-08-03T12:00:00         0
    """
    market = fund_market(tmp_path, 'rulebook = "ercot-2026"', rent).add_table("""
        hour_start           participant_id  credit    charge
        2025-06-03T12:00:00  AC               4000000
        2025-08-03T12:00:00  AC               9000000
        2025-08-03T12:00:00  BC               3000000
    """)
    assert market.play("2025-09-15").lines("monthly-close", FUND_CLOSE) == table("""
        2025-05  12000000.00         0.00  0.00   10000000.00  2000000.00  10000000.00
        2025-06   1000000.00   4000000.00  0.00   -3000000.00        0.00   7000000.00
        2025-07   5000000.00         0.00  0.00    3000000.00  2000000.00  10000000.00
        2025-08         0.00  10000000.00  0.00  -10000000.00        0.00         0.00
    """)
    assert market.lines("payouts", "participant_id amount") == table("""
        E   2000000.00
        AC  4000000.00
        E   2000000.00
        AC  7500000.00
        BC  2500000.00
    """)


def test_a_month_that_only_fills_the_fund_needs_no_load(tmp_path):
    market = fund_market(tmp_path, 'rulebook = "ercot-2026"', "2025-05-03T23:00:00 70", load="").play("2025-06-11")
    assert (market.lines("monthly-close", "to_fund"), market.rows("invoices"), market.alerts()) == (["70.00"], [], [])


def test_claims_come_before_the_fund_and_never_draw_on_it(tmp_path):
    settings, rent = 'parameters.balancing_fund_cap = "100"', "2025-05-03T23:00:00 90\n2025-06-03T23:00:00 5"
    market = fund_market(tmp_path, settings, rent, invoices=short(30) + short(50, day="2025-04-01")).play("2025-07-11")
    assert market.lines("monthly-close", FUND_CLOSE) == table("""
        2025-05  90.00  0.00  30.00  60.00  0.00  60.00
        2025-06   5.00  0.00   5.00   0.00  0.00  60.00
    """)


def test_a_lower_cap_hands_the_rest_to_load_as_the_forecast_foresaw(tmp_path):
    settings = 'rulebook = "card-refund"\nparameters.balancing_fund_cap = { 2020-01-01 = "100", 2025-08-01 = "20" }'
    tables = {"invoices": short(500, "rtm"), "load": MONTHLY_LOAD.replace(" E ", " K ")}
    market = fund_market(tmp_path, settings, "2025-05-03T23:00:00 90", **tables).play("2025-06-20")
    forecast = market.lines("forecast", "date participant_id source amount")
    assert market.play("2025-08-15").lines("monthly-close", FUND_CLOSE)[1:] == [
        "2025-07 0.00 0.00 0.00 -70.00 70.00 20.00"
    ]
    assert market.lines("payouts", "date participant_id source amount", participant_id="A") == forecast != []
