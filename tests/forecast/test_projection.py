"""What the forecast says, and that it comes true."""

import os
from datetime import timedelta
from decimal import Decimal

import pytest

from balancing.markets import WIDE, ZONAL_LOAD, final, revenue, revenue_market, short
from forecasts import assert_it_comes_true, by
from journals import entries_of
from random_markets import HOLDERS, RandomMarket
from support import Market, pays_on_time, table
from wattfall_core.money import plain
from wattfall_core.times import last_day
from wattfall_forecast.projection import project
from wattfall_forecast.service import Forecast

CYCLE = "D1 dam 2025-03-03 K 300\nD2 dam 2025-03-03 A -300"
ROW = "date participant_id source side amount"
KNOWN_DAYS = 95
USUAL = [11, 12]  # one for each rulebook, each with payments on claims and a true-up after the forecast


class FundedMarket(RandomMarket):
    """It has a fund, upstream's totals, and final load for the months that end before the forecast is made."""

    def __init__(self, home, seed):
        self._rulebook = "combined" if seed % 2 else "ercot-2026"
        super().__init__(home, seed, orderly=True)
        hours = [line.split(",")[0] for line in next(self.folder.glob("*rent.csv")).read_text().splitlines()[1::2]]
        lines = [f"{hour} {self._random.choice(HOLDERS)} {plain(self._cents() // 8)}" for hour in hours]
        self.add_table("\n".join(["hour_start participant_id credit charge", *lines]))

    def _settings(self, rulebook):
        settings = super()._settings(self._rulebook)
        cap = f'{{ 2020-01-01 = "{plain(self._scale // 10)}", {self.start + timedelta(130)} = "0.03" }}'
        self.rules += (line := f"\nbalancing_fund_cap = {cap}")
        return settings + line

    def _load(self):
        initial, known = super()._load().splitlines(), self.start + timedelta(KNOWN_DAYS)
        final = [f"{it.rpartition(' ')[0]} {self._random.randint(1, 900)} final" for it in initial]
        return "\n".join(initial + [it for it in final if last_day(it[:7]) < known])


@pytest.mark.parametrize("months", [1, 24])
def test_a_credit_that_is_withheld_past_the_horizon_is_still_forecast_as_a_recovery(tmp_path, months):
    settings, load = f"[parameters]\nforecast_months = {months}\n", ZONAL_LOAD.replace(" O ", " K ")
    load = load.replace("2025-05-10", "2025-03-10")
    market = revenue_market(tmp_path, revenue(("N1", "W1", 800)), settings, invoices=short(400, "rtm"), load=load)
    totals = market.play("2025-04-25").lines("forecast-totals", "source amount")
    assert totals == ["recovery 200.00", "unfunded 200.00"]
    assert market.lines("forecast-totals", "end_date", source="recovery") == ["2025-06-17"]


def test_the_forecast_knows_that_a_debtors_true_up_will_be_withheld(tmp_path):
    load = ZONAL_LOAD.replace(" O ", " K ") + final(E="NORTH 1", K="WEST 1")
    market = revenue_market(tmp_path, WIDE, invoices=short(900, "rtm"), load=load).play("2025-06-02")
    expected = ["2025-06-17 A recovery 100.00", "2025-08-06 A recovery 100.00"]
    assert market.lines("forecast", "date participant_id source amount") == expected
    assert (
        market.play("2025-08-06").lines("payouts", "date participant_id source amount", source="recovery") == expected
    )


def test_the_forecast_starts_at_the_due_time_and_counts_the_coming_draw(tmp_path):
    market = Market(
        tmp_path,
        'parameters.uplift_cap = "160"',
        invoices=CYCLE,
        security="2025-03-03 KESTREL cash 100",
        activity="2025-02 E URTAML 3\n2025-02 O URTAML 1\n2025-02 K URTAML 9",
    )
    assert market.play("2025-03-05").rows("forecast") == []
    assert market.play("2025-03-06").lines("forecast", ROW) == table("""
        2025-09-10  E  uplift  bears     120.00
        2025-09-10  O  uplift  bears      40.00
        2025-09-10  A  uplift  receives  160.00
        2025-10-10  E  uplift  bears      30.00
        2025-10-10  O  uplift  bears      10.00
        2025-10-10  A  uplift  receives   40.00
    """)
    market.add(receipts="W1 2025-03-07T10:00:00 K 200").play("2025-03-07")
    assert market.rows("forecast") == market.rows("forecast-totals") == []


def test_uplift_that_a_debtor_leaves_unpaid_is_borne_by_it_and_by_those_who_pay_in_its_place(tmp_path):
    """The example in docs/defaults.md, with a short wait."""
    rules = 'rulebook = "ercot-2026"\nparameters = { uplift_wait_days = 7, uplift_spacing_days = 7 }'
    activity = "\n".join(f"2025-{month:02} {it}" for month in range(2, 8) for it in ("E URTAML 9", "K URTAML 1"))
    market = Market(tmp_path, pays_on_time(KESTREL="2025-03-01") + rules, invoices=CYCLE, activity=activity)
    forecast = market.play("2025-03-10").rows("forecast")
    in_all = {("E", "bears"): 300, ("K", "bears"): Decimal("33.33"), ("A", "receives"): 300}
    assert by(forecast, "participant_id side") == in_all
    assert by(market.rows("exposure"), "counter_party", "uplift") == {("ELM",): 300, ("KESTREL",): Decimal("33.33")}

    market.play(max(it["date"] for it in forecast))
    assert by(market.rows("invoices", kind="uplift"), "participant_id") == {("E",): 300, ("K",): Decimal("33.33")}
    key = "date participant_id source"
    assert by(market.rows("rights"), key, "borne") == by([it for it in forecast if it["side"] == "bears"], key)


def test_with_no_activity_known_the_bearer_is_blank(tmp_path):
    market = Market(tmp_path, invoices=CYCLE).play("2025-03-07")
    assert market.lines("forecast", ROW) == ["2025-09-10 - uplift bears 300.00", "2025-09-10 A uplift receives 300.00"]


def test_what_no_fund_will_pay_is_shown_as_unfunded(tmp_path):
    market = Market(tmp_path, 'rulebook = "card-refund"', invoices=CYCLE, rent="2025-05-05T23:00:00 120").play(
        "2025-05-06"
    )
    assert market.lines("forecast-totals", "source amount end_date") == [
        "balancing_refund 120.00 2025-06-11",
        "unfunded 180.00 -",
    ]


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_MARKETS", "0"))) or USUAL)
def test_it_holds_to_the_cent_with_a_fund_and_true_ups(tmp_path, seed):
    market = FundedMarket(tmp_path, seed)
    today, end = str(market.start + timedelta(KNOWN_DAYS)), str(market.end)
    forecast = [it for it in market.play(today, audited=False).rows("forecast") if it["date"] <= end]
    paid = assert_it_comes_true(market, forecast, today, end)
    true_ups = [it for it in market.rows("invoices") if "final" in it["invoice_id"] and it["invoice_date"] > today]
    assert (paid and true_ups) or seed not in USUAL


def test_a_projection_leaves_the_services_that_it_copies_as_they_were(tmp_path):
    """Open auction invoices are merged, a month is closed and sets are issued, all on the copies."""
    [(auction, first)], [second] = revenue(("N1", "W1", 400)).items(), revenue(("N1", "W1", 100), holder="BC").values()
    settings = 'parameters = { uplift_method = "activity", uplift_cap = "200" }'
    market = revenue_market(tmp_path, {auction: f"{first}\n{second}"}, settings, invoices=short(1000)).play(
        "2025-04-18"
    )
    service = Forecast()
    for entry in entries_of(market):
        for event in entry.events(service.consumes):
            service.apply(event)
    first, second = (project(service.current, service.market.today) for _ in range(2))
    assert first.totals().by_source == {"card_refund": 500_00, "uplift": 500_00}
    assert first.totals() == second.totals()
    assert all(first.rows_of(it) == second.rows_of(it) for it in service.market.participants)
