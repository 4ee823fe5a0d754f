"""When the forecast is made again."""

from support import Market

CYCLE = "D1 dam 2025-03-03 K 300\nD2 dam 2025-03-03 A -300"


def test_its_dates_move_on_each_day_that_a_set_waits_for_activity(tmp_path):
    market = Market(tmp_path, "parameters.uplift_wait_days = 10", invoices=CYCLE, activity="2025-01 E URTAML 1")
    for today, paid_on in (("2025-03-16", "2025-03-25"), ("2025-03-17", "2025-03-26"), ("2025-03-18", "2025-03-27")):
        assert market.play(today).lines("forecast", "date amount", side="receives") == [f"{paid_on} 300.00"]


def test_its_dates_move_on_each_day_that_a_month_waits_for_load(tmp_path):
    market = Market(tmp_path, "parameters.refund_wait_months = 0", invoices=CYCLE, rent="2025-03-03T10:00 500")
    dates = [market.play(f"2025-04-{day}").lines("forecast", "date", side="receives") for day in (14, 15, 16)]
    assert dates == [["2025-04-18"], ["2025-04-21"], ["2025-04-22"]]


def test_funding_that_finds_no_claim_leaves_the_forecast_when_it_is_delivered(tmp_path):
    invoices = f"{CYCLE}\nD3 dam 2025-03-12 K 50\nD4 dam 2025-03-12 A -50"
    market = Market(tmp_path, "parameters.uplift_wait_days = 10", invoices=invoices, activity="2025-02 E URTAML 1")
    market.add(receipts="W1 2025-03-18T10:00:00 K 300\nW2 2025-03-21T10:00:00 E 300")
    borne = market.play("2025-03-24").lines("forecast", "date amount", side="bears")
    assert borne[0] == "2025-03-25 300.00"
    assert market.play("2025-03-25").lines("forecast", "date amount", side="bears") == borne[1:]
