"""FCE, DIE and the credit position. May 2025 has 160 PeakWE hours and 248 Off-peak ones, and June 144 and 240."""

from datetime import date

import pytest

from support import Market, pays_on_time, prices

SHORT_WINDOWS = "[parameters]\npeak_weekday_window_days = 2\npeak_weekend_window_days = 1\noff_peak_window_days = 2\n"
CAVEATS = "unpriced_points history_only_from prices_only_to"
MAY = "2025-05-01 2025-05-31"


def exposure(market, columns, firm="ALDER"):
    [line] = market.lines("exposure", columns, counter_party=firm)
    return line


def holder_of(tmp_path, awards, settings=SHORT_WINDOWS, **tables):
    return Market(tmp_path, pays_on_time() + settings, {"LT long_term 2025-04-17": awards}, **tables)


def test_the_figure_from_an_ercot_report(tmp_path):
    history = prices("2025-03-01", "2025-04-18", N=20, W=19.9982)
    market = holder_of(tmp_path, f"AC BUY OBL N W {MAY} PeakWE 9375 0.1475", "", prices=history).play("2025-04-18")
    assert market.lines("exposure-by-month", "obligation_mwh pwa pwacp fceobl") == [
        "1500000.0 -0.001800 0.147500 2700.00"
    ]


def test_the_latest_auction_sets_eacp_and_its_lowest_price_counts_whoever_holds_it(tmp_path):
    market = holder_of(tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1 -9").play("2025-04-18")
    assert exposure(market, "fceobl") == "1440.00"
    later = f"BC BUY OBL N W {MAY} PeakWE 1 -1\nKC SELL OBL N W {MAY} PeakWE 1 -2\nBC BUY OBL W N {MAY} PeakWE 1 -5"
    market.add({"MAY monthly 2025-04-24": later}).play("2025-04-25")
    assert exposure(market, "fceobl") == "320.00"
    assert exposure(market.play("2025-05-31"), "fceobl") == "320.00"
    assert exposure(market.play("2025-06-01"), "fceobl") == "0.00"


def test_options_earn_credit_from_today_to_the_end_of_next_month(tmp_path):
    awards = (
        "AC BUY OPT N W 2025-05-01 2025-07-31 Off-peak 1 0.01\nAC BUY OPT W N 2025-05-01 2025-07-31 Off-peak 1 0.01"
    )
    market = holder_of(tmp_path, awards, prices=prices("2025-04-10", "2025-04-18", N=20, W=22))
    assert exposure(market.play("2025-04-30"), "fceopt") == f"{-2 * 248}.00"
    assert exposure(market.play("2025-05-30"), "fceopt exposure") == f"{-2 * (16 + 240)}.00 0.00"


def test_missing_short_and_old_history_are_never_silent(tmp_path):
    awards = f"AC BUY OBL N W {MAY} PeakWE 1 0\nAC BUY OBL N DARK {MAY} PeakWE 3 0\nAC BUY OPT DARK W {MAY} PeakWE 9 1"
    market = holder_of(tmp_path, awards, prices=prices("2025-04-10", "2025-04-15", N=20, W=16)).play("2025-04-18")
    assert exposure(market, CAVEATS) == "DARK 2025-04-12 2025-04-15"
    assert market.lines("exposure-by-month", "obligation_mwh pwa fceobl fceopt") == ["640.0 -1.000000 640.00 0.00"]
    assert "incomplete: no prices for DARK" in market.explain("ALDER")[0]["inputs"][0]["note"]
    market.add(points="DARK WEST W").play("2025-04-19")
    assert exposure(market, "fceobl unpriced_points") == "2560.00 -"


def test_too_few_days_for_a_window_are_no_history(tmp_path):
    market = holder_of(
        tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1 0", "", prices=prices("2025-03-23", "2025-04-19", N=20, W=16)
    )
    assert exposure(market.play("2025-04-18"), "fceobl unpriced_points") == "0.00 N W"
    assert exposure(market.play("2025-04-19"), "fceobl unpriced_points") == "640.00 -"


def test_a_price_correction_moves_the_worst_day(tmp_path):
    market = holder_of(
        tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1 0", prices=prices("2025-04-01", "2025-04-18", N=20, W=19)
    )
    assert exposure(market.play("2025-04-18"), "fceobl") == "160.00"
    market.add(prices=prices("2025-04-12", "2025-04-12", W=lambda day, hour: 3 if hour == 12 else None)).play(
        "2025-04-19"
    )
    assert market.lines("exposure-by-month", "pwa_day fceobl") == ["2025-04-12 320.00"]


def test_a_portfolio_that_gains_its_first_window_goes_on_seeing_new_worst_days(tmp_path):
    awards = f"AC BUY OBL N W {MAY} PeakWE 1 0\nBC BUY OBL N NEW {MAY} PeakWE 1 0"
    history = prices("2025-04-10", "2025-04-27", N=20, W=19) + "\n"
    history += prices("2025-04-20", "2025-04-27", NEW=lambda day, hour: 10 if day == date(2025, 4, 26) else 19)
    assert exposure(holder_of(tmp_path, awards, prices=history).play("2025-04-27"), "fceobl", "BIRCH") == "1600.00"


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


@pytest.mark.parametrize(
    ("owed", "status"), [("89.99", "ok"), ("90", "warning"), ("100", "warning"), ("100.01", "call")]
)
def test_statuses(tmp_path, owed, status):
    market = Market(tmp_path, invoices=f"D1 dam 2025-03-03 A {owed}", security="2025-03-03 ALDER cash 100")
    assert exposure(market.play("2025-03-03"), "status") == status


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


def test_an_independent_amount_starts_on_its_date(tmp_path):
    market = Market(
        tmp_path,
        '[parameters]\nindependent_amount_with_crrs = { 2025-03-08 = "500" }\nindependent_amount_without_crrs = "200"',
        participants="A Alder qse ALDER\nAC Alder crrah ALDER\nB Birch qse BIRCH",
        security="2025-03-03 ALDER cash 1",
    )
    assert market.play("2025-03-07").lines("exposure", "exposure") == ["0.00", "200.00"]
    assert market.play("2025-03-08").lines("exposure", "exposure") == ["500.00", "200.00"]


@pytest.mark.parametrize(("owed", "counted"), [(600, 600), (1000, 700 + 300 // 4), (90_000, 700 + 100 * 60)])
def test_forecast_uplift_counts_in_full_for_a_year_and_in_part_after(tmp_path, owed, counted):
    """Seven sets of $100 are issued by 7 March 2026, and 60 in the five years after."""
    market = Market(
        tmp_path,
        'parameters.uplift_cap = "100"',
        invoices=f"D1 dam 2025-03-03 K {owed}\nD2 dam 2025-03-03 A -{owed}",
        activity="2025-02 E URTAML 1",
    )
    assert exposure(market.play("2025-03-07"), "exposure", "ELM") == f"{counted}.00"


def test_windows_are_rounded_from_the_date_of_that_rule(tmp_path):
    history = prices("2025-04-10", "2025-04-21", N=20, W=19.99994)
    settings = SHORT_WINDOWS + "windows_rounded = { 2025-04-20 = true }"
    market = holder_of(tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1000 0", settings, prices=history)
    assert exposure(market.play("2025-04-19"), "fceobl") == "9.60"
    assert exposure(market.play("2025-04-20"), "fceobl") == "16.00"
