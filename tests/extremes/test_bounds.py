"""What looks ahead stops at a count, and says no more than it found."""

import json
from datetime import date
from decimal import Decimal

import pytest

from asking import ask, loose, small_market
from codes import faults_in
from extremes.market import take_unchecked
from serving import serving
from support import Market, wattfall
from wattfall_core.calendars import Calendar
from wattfall_core.times import days, months_later
from wattfall_forecast import copies, projection
from wattfall_studies import what_if

SHORT = "D1 dam 2025-03-03 K 250000\nD2 dam 2025-03-03 A -250000"  # due on 6 March, and so uplifted from 2 September
TOTALS = "source amount end_date"


def forecast_of(home, **parameters):
    settings = "\n".join(f"parameters.{name} = {value}" for name, value in parameters.items())
    return Market(home, settings, invoices=SHORT, activity="2025-02 E URTAML 3\n2025-02 O URTAML 1").play("2025-03-06")


def test_daily_sets_of_a_cent_are_summed_for_300_years_and_the_rest_is_unfunded(tmp_path):
    market = forecast_of(tmp_path, uplift_cap='"0.01"', uplift_spacing_days=0, forecast_months=7)
    [uplift], [unfunded] = (market.rows("forecast-totals", source=it) for it in ("uplift", "unfunded"))
    last = months_later(date(2025, 10, 6), 12 * 300)
    sets = sum(map(Calendar().is_business_day, days(date(2025, 9, 2), last)))
    assert 0 <= Decimal(uplift["amount"]) * 100 - sets <= 6  # the years count from the last day that was played
    assert Decimal(uplift["amount"]) + Decimal(unfunded["amount"]) == 250000


@pytest.mark.parametrize(("spacing", "cap"), [(0, "2000"), (3, "3000"), (30, "9000")])
def test_sets_that_are_only_summed_end_when_those_that_are_played_would(tmp_path, spacing, cap):
    rules = {"uplift_cap": f'{{ 2025-01-01 = "{cap}", 2026-01-15 = "7000.01" }}', "uplift_spacing_days": spacing}
    played, summed = (forecast_of(tmp_path / str(it), forecast_months=it, **rules) for it in (120, 7))
    assert played.total("forecast", side="receives") == 250000 > summed.total("forecast", side="receives") > 0
    assert summed.lines("forecast-totals", TOTALS) == played.lines("forecast-totals", TOTALS)
    for firm in ("ELM", "OSPREY"):  # a sum is split once, and not set by set
        one, other = (it.total("exposure", "uplift", counter_party=firm) for it in (summed, played))
        assert one and abs(one - other) < 1


@pytest.mark.parametrize(("module", "bound"), [(projection, "MOST_DAYS"), (copies, "MOST_OPEN_SETS")])
def test_at_a_bound_the_open_sets_are_paid_and_the_others_summed(tmp_path, monkeypatch, module, bound):
    rules = {"uplift_cap": '"5000"', "uplift_spacing_days": 0, "uplift_due_bank_days": 20}
    whole = forecast_of(tmp_path / "whole", **rules)
    monkeypatch.setattr(module, bound, 10)
    bounded = forecast_of(tmp_path / "bounded", **rules)
    assert len(bounded.rows("forecast")) < len(whole.rows("forecast"))
    assert bounded.lines("forecast-totals", TOTALS) == whole.lines("forecast-totals", TOTALS)


def test_a_fund_that_older_books_keep_until_9999_is_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(projection, "MOST_DAYS", 100)
    settings = 'rulebook = "card-refund"\nparameters.balancing_fund_cap = { 2025-01-01 = "100", 9999-12-31 = "0" }'
    market = Market(tmp_path, settings, invoices=SHORT, rent="2025-03-04T10:00 50", load="2025-03-04T10:00 E NORTH 1")
    assert take_unchecked(market, date(2025, 3, 6)).lines("forecast-totals", TOTALS) == ["unfunded 250000.00 -"]


def test_a_what_if_does_not_play_on_to_a_mistyped_year(tmp_path, monkeypatch):
    monkeypatch.setattr(what_if, "WHAT_IF_DAYS", 10)
    far = loose(tmp_path / "far.csv", "receipt_id time participant_id amount\nW1 2052-03-05 K 5")
    notes = ask(small_market(tmp_path).play("2025-03-04"), far).notes
    assert "It stops at 2025-03-14, after 10 days. Is a year mistyped? --until plays further." in notes
    assert "Inputs that are left out, as they take effect after 2025-03-14: 1." in notes


def test_validate_doubts_one_row_that_starts_the_clock_years_early(tmp_path):
    market = Market(tmp_path, invoices=SHORT, security="2005-03-03 KESTREL cash 5")
    done = wattfall("validate", market.folder, "--format", "json")
    assert done.returncode == 0
    [warning] = [it for it in json.loads(done.stdout) if it["level"] == "warning"]
    assert (warning["code"], warning["file"], warning["row"]) == ("early_start", "03-security.csv", "2")
    assert "2005-03-03, 7,305 days" in warning["cause"]


def test_the_api_refuses_what_is_out_of_range_in_an_input_and_in_a_what_if(tmp_path):
    line = {"kind": "dam", "period": "", "invoice_date": "2025-03-05", "due_date": "2052-03-10"}
    line["payout_date"] = "2052-03-11"
    with serving(small_market(tmp_path).play("2025-03-04").store) as site:
        operator = site.client("operator")
        for path, body in (("/inputs/calendar", [line]), ("/what-if", {"tables": {"calendar": [line]}})):
            answer = operator.post(path, json=body)
            assert answer.status_code == 422
            [(code, _, row, column)] = faults_in(answer.json()["errors"])
            assert (code, row, column) == ("out_of_range", 1, "due_date")
