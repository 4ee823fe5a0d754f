"""The formulas against figures worked by hand: first alone, and then through a whole market."""

from datetime import date

import pytest

from credit_support import EXCLUSION, MAY, SHORT_WINDOWS, STORM, exposure, holder_of
from folders import faults_of
from support import Market, prices
from wattfall_core.rulebooks import adopt
from wattfall_core.times import days
from wattfall_credit import formulas
from wattfall_credit.formulas import Award, CreditAccount, Obligation, Option

FRI, SAT, SUN, MON, TUE = days(date(2025, 4, 11), date(2025, 4, 15))


def rules(**overrides):
    return adopt("test", overrides=overrides).parameters_on(TUE)


def test_a_window_waits_for_all_blocks_takes_a_proxys_days_and_passes_over_excluded_ones():
    short = rules(peak_weekday_window_days=2, peak_weekend_window_days=1, off_peak_window_days=2)
    own = {day: [price * 10**6] * 24 for day, price in {FRI: 10, SAT: 20, TUE: 50}.items()}
    proxy = {day: [30 * 10**6] * 24 for day in (SAT, MON)}
    assert formulas.point_windows(short, TUE, [own, proxy], "PeakWD") == {MON: 20, TUE: 40}
    assert formulas.point_windows(short, TUE, [own, proxy], "Off-peak") == {MON: 25, TUE: 40}
    assert formulas.point_windows(short, TUE, [own, proxy], "PeakWD", excluded={MON}) == {TUE: 30}


def test_eacp_is_the_lowest_price_of_the_latest_auction():
    assert formulas.eacp([Award(FRI, -9), Award(MON, 2), Award(MON, -1)]) == -1
    assert formulas.eacp([]) == 0


@pytest.mark.parametrize(("eacp", "pwacp", "loss"), [(1, 1, 500), (-7, -5, 2000)])
def test_obligations_count_at_the_worse_of_pwa_and_pwacp(eacp, pwacp, loss):
    """The days are worth -400, -500 and 1,100: the second path has no window on the first."""
    held = [Obligation(100, {SUN: -4, MON: 1, TUE: 2}, 1), Obligation(300, {MON: -2, TUE: 3}, eacp)]
    assert (formulas.pwa(held), formulas.pwacp(held), formulas.monthly_fceobl(held)) == (-1.25, pwacp, loss)


def test_a_month_that_gains_offsets_no_other_and_the_sum_is_rounded_once():
    assert formulas.monthly_fceobl([Obligation(100, {MON: 3}, 2)]) == 0
    assert formulas.fceobl([0.004, 0.0, 0.001]) == 1


def test_options_earn_their_adder_only_where_it_is_positive():
    windows = {FRI: 9, SAT: 1, SUN: 5, MON: 3, TUE: 7}
    assert formulas.adder(rules(adder_percentile=10), windows) == 1.8
    assert formulas.adder(rules(), {}) is None
    assert formulas.monthly_fceopt([Option(10, 1.5), Option(99, -4), Option(99, None)]) == -15


def test_the_credit_position_of_a_firm_whose_payment_still_counts_in_die():
    account = CreditAccount(
        security=1000, unpaid=300, unbilled=-100, unpaid_long_term=400, recently_paid={TUE: 50}, uplift=(70, 200, 30)
    )
    position = formulas.credit_position(rules(), 500, -120, account)
    assert (position.die, position.fce, position.uplift, position.exposure) == (450, 830, 100, 1130)
    assert (position.shortfall, position.status) == (80, "call")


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


@pytest.mark.parametrize(
    ("owed", "status"), [("89.99", "ok"), ("90", "warning"), ("100", "warning"), ("100.01", "call")]
)
def test_statuses(tmp_path, owed, status):
    market = Market(tmp_path, invoices=f"D1 dam 2025-03-03 A {owed}", security="2025-03-03 ALDER cash 100")
    assert exposure(market.play("2025-03-03"), "status") == status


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


def test_an_exclusion_counts_from_its_approval_for_that_pair_and_for_pwa_only(tmp_path):
    awards = f"""
        AC BUY OBL N W {MAY} PeakWE 1 0
        BC BUY OBL S W {MAY} PeakWE 1 0
        CC BUY OPT N W {MAY} PeakWE 1 0.01
    """
    history = prices("2025-04-01", "2025-04-21", N=20, S=20, W=lambda day, _: 10 if day == STORM else 22)
    market = holder_of(tmp_path, awards, prices=history).add_table(f"{EXCLUSION}W N {STORM} {STORM} 2025-04-21 R-7")
    assert market.play("2025-04-20").lines("exposure", "fceobl fceopt")[:3] == ["1600.00 0.00"] * 2 + ["0.00 0.00"]
    assert market.rows("price-exclusions") == []
    assert market.play("2025-04-21").lines("exposure", "fceobl fceopt")[:3] == [
        "0.00 0.00",
        "1600.00 0.00",
        "0.00 0.00",
    ]
    assert market.lines("price-exclusions", "source sink resolution") == ["W N R-7"]


def test_an_exclusion_is_corrected_and_withdrawn_by_its_row(tmp_path):
    history = prices("2025-04-01", "2025-04-25", N=20, W=lambda day, _: 10 if day == STORM else 22)
    market = holder_of(tmp_path, f"AC BUY OBL N W {MAY} PeakWE 1 0", prices=history)

    def resolved(last_day, withdrawn=""):
        header = ",".join([*EXCLUSION.split(), "withdrawn"])
        (market.folder / "board.csv").write_text(f"{header}\nN,W,2025-04-10,{last_day},2025-04-18,R-7,{withdrawn}")
        return market

    assert resolved("2025-04-11").play("2025-04-18").total("exposure", "fceobl") == 1600
    assert resolved(STORM, "2025-04-22").play("2025-04-21").total("exposure", "fceobl") == 0
    assert market.lines("price-exclusions", "last_day") == [str(STORM)]
    assert market.play("2025-04-23").total("exposure", "fceobl") == 1600
    assert market.lines("exposure-changes", "cause fce", date="2025-04-22") == ["prices 1600.00"]
    assert market.rows("price-exclusions") == []
    assert faults_of(resolved(STORM, "2025-04-17").play, "2025-04-24") == [("bad_row", "board.csv", 2, "withdrawn")]
