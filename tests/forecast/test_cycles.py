"""Each cycle's own forecast: for the market in `forecast-cycles`, and for a payee in its document."""

import asyncio

import pytest

from forecast.test_projection import KNOWN_DAYS, FundedMarket
from forecasts import FUNDED, assert_it_comes_true, by
from support import Market, pays_on_time, table
from wattfall_core.times import DAY
from wattfall_forecast.copies import _met_by
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus

ROW = "cycle_id basis date source amount"
INVOICES = """
    K1 dam 2025-03-03 K  300
    A1 dam 2025-03-03 A -200
    B1 dam 2025-03-03 B -100
    K2 dam 2025-03-06 K  100
    A2 dam 2025-03-06 A -100
"""


def two_short_pays(home, parameters=""):
    """KESTREL misses $300 on 6 March, and will miss $100 on the 11th."""
    settings = pays_on_time(KESTREL="2025-03-01") + f'parameters = {{ uplift_cap = "160"{parameters} }}'
    return Market(home, settings, invoices=INVOICES, activity="2025-02 E URTAML 1")


def received_by_cycle(market):
    with reading(market.store) as connection:
        documents = asyncio.run(SqliteStatus(connection).listing("forecast"))
    return [
        row | {"participant_id": document["participant_id"], "cycle_id": cycle_id, "amount": amount}
        for document in documents
        for row in document["rows"]
        if row["side"] == "receives"
        for cycle_id, amount in (row.get("cycles") or {row["cycle"]: row["amount"]}).items()
    ]


def test_a_cut_that_is_still_to_come_is_told_from_what_is_owed(tmp_path):
    market = two_short_pays(tmp_path).play("2025-03-07")
    assert (market.total("claims", "outstanding"), market.total("forecast-totals")) == (300, 400)
    assert market.lines("forecast-cycles", ROW) == table("""
        dam-2025-03-03  cut       2025-09-10  uplift  160.00
        dam-2025-03-03  cut       2025-10-10  uplift  140.00
        dam-2025-03-06  expected  2025-10-10  uplift   20.00
        dam-2025-03-06  expected  2025-11-12  uplift   80.00
    """)
    october = [it for it in received_by_cycle(market) if (it["date"], it["participant_id"]) == ("2025-10-10", "A")]
    assert [(it["cycle_id"], it["amount"]) for it in october] == [
        ("dam-2025-03-03", "93.33"),
        ("dam-2025-03-06", "20.00"),
    ]
    assert (
        market.play("2025-03-12").total("forecast-cycles", basis="cut") == market.total("claims", "outstanding") == 400
    )


@pytest.mark.parametrize(
    ("parameters", "source"), [(", forecast_months = 1", "uplift"), (', uplift_method = "none"', "unfunded")]
)
def test_what_comes_past_the_horizon_or_never_has_its_cycle_and_no_date(tmp_path, parameters, source):
    market = two_short_pays(tmp_path, parameters).play("2025-03-12")
    assert market.lines("forecast-cycles", ROW) == [
        f"dam-2025-03-03 cut - {source} 300.00",
        f"dam-2025-03-06 cut - {source} 100.00",
    ]


def test_summed_sets_that_fall_short_meet_each_payees_first_claims():
    claims = {"first": {"A": 100, "B": 300}, "second": {"A": 400}}
    assert _met_by(400, claims) == {"first": {"A": 100, "B": 150}, "second": {"A": 150}}


def test_each_cycle_is_paid_what_was_forecast_for_it(tmp_path):
    market = FundedMarket(tmp_path, 11)
    today, end = str(market.start + KNOWN_DAYS * DAY), str(market.end)
    cycles, own = market.play(today, audited=False).rows("forecast-cycles"), received_by_cycle(market)
    forecast, key = market.rows("forecast"), "cycle_id date source"
    assert by(cycles, "source") == by(market.rows("forecast-totals"), "source")
    assert by([it for it in cycles if it["date"]], key) == by(own, key)
    assert market.total("forecast-cycles", basis="cut") == market.total("claims", "outstanding")

    paid = assert_it_comes_true(market, [it for it in forecast if it["date"] <= end], today, end)
    expected = [it for it in own if it["date"] <= end and not it["participant_id"].startswith("operator:")]
    assert by(expected, f"{key} participant_id") == by(paid, f"{key} participant_id")
    assert len({it["cycle_id"] for it in paid if it["source"] in FUNDED}) > 1
