"""What a firm owes and has posted, as invoices are issued, paid and drawn on."""

from credit_support import MAY, exposure
from support import Market


def test_a_payment_leaves_die_on_the_next_business_day_and_raises_no_call_meanwhile(tmp_path):
    market = Market(
        tmp_path,
        auctions={"LT long_term 2021-11-04": "AC BUY OBL N W 2022-02-01 2022-02-28 PeakWD 1 1"},
        receipts="W1 2021-11-24T10:00:00 AC 320 auction-LT-2022-02.AC",
        security="2021-11-01 ALDER cash 100",
    )
    assert exposure(market.play("2021-11-23"), "die status") == "320.00 call"
    assert exposure(market.play("2021-11-28"), "die status") == "320.00 warning"
    assert market.lines("die-by-month", "counter_party month die") == ["ALDER 2022-02 320.00"]
    assert exposure(market.play("2021-11-29"), "die status") == "0.00 incomplete"
    assert market.rows("die-by-month") == []


def test_credit_invoices_do_not_net_die_and_an_overdue_one_counts_once(tmp_path):
    awards = f"KC BUY OBL N W {MAY} PeakWE 1 1\nKC SELL OBL W N 2025-06-01 2025-06-30 PeakWE 9 1"
    market = Market(tmp_path, auctions={"LT long_term 2025-04-17": awards}).play("2025-04-23")
    assert exposure(market, "die past_due exposure", "KESTREL") == "160.00 160.00 160.00"


def test_a_short_pay_moves_the_position_and_not_fce(tmp_path):
    market = Market(
        tmp_path,
        invoices="D1 dam 2025-03-03 A 150",
        security="2025-03-03 ALDER cash 100",
        receipts="W1 2025-03-10T10:00:00 A 50",
    )
    columns = "fce security past_due exposure status"
    assert exposure(market.play("2025-03-06"), columns) == "0.00 100.00 150.00 150.00 call"
    assert exposure(market.play("2025-03-07"), columns) == "0.00 0.00 50.00 50.00 default"
    assert exposure(market.play("2025-03-10"), columns) == "0.00 0.00 0.00 0.00 ok"
