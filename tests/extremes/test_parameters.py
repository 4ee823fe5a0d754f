"""Each parameter at the ends of its range, alone and with others, and past them."""

import asyncio
from datetime import date, time, timedelta
from itertools import zip_longest
from typing import Literal, get_origin

import pytest

from codes import refused_as
from extremes.market import SEEDS, SHORT_WAITS, BusyMarket, at_random, extremes_of, take_unchecked, written
from folders import faults_of
from support import Market, wattfall
from treasury import SHORT
from wattfall_core import ranges
from wattfall_core.events.alerts import AlertRaised
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.parameters import Parameters, parameter_ranges
from wattfall_core.problems import BadInput
from wattfall_core.rulebooks import TIMETABLE, adopt, range_in_words
from wattfall_core.state import Fold, State, applies
from wattfall_core.times import end_of
from wattfall_intake.folder.reading import read_market
from wattfall_intake.service import Intake
from wattfall_runtime.chain import Chain
from wattfall_runtime.embedded import Copy
from wattfall_runtime.worker import Worker


def test_every_parameter_has_a_range_a_list_of_choices_or_a_place_in_the_timetable():
    chosen = {
        name
        for name, field in Parameters.model_fields.items()
        if field.annotation is bool or get_origin(field.annotation) is Literal
    }
    assert Parameters.model_fields.keys() == {*parameter_ranges(), *chosen, *TIMETABLE}


@pytest.mark.parametrize("name", parameter_ranges())
def test_a_value_just_out_of_range_is_refused_with_its_name_and_the_range(name):
    allowed = parameter_ranges()[name]
    step = timedelta(1) if isinstance(allowed.least, date) else 1
    for value in (written(name, allowed.least - step), written(name, allowed.most + step)):
        for given, when in ((value, ""), ({"2030-01-01": value}, " as of 2030-01-01")):
            with pytest.raises(BadInput) as refusal:
                Intake().screen([adopt("m", overrides={name: given})])
            assert [it.code for it in refusal.value.problems] == ["out_of_range"]
            number = value.removesuffix(".00") if isinstance(value, str) else value
            assert str(refusal.value) == (
                f"market.toml: parameters.{name} is {number}{when}; it must be {range_in_words(name)}"
            )


@pytest.mark.parametrize("since", ["1899-12-31", "2100-01-01", "9999-12-31"])
@pytest.mark.parametrize(("cap", "named"), [("1", "parameters.uplift_cap"), ("2500000", "a parameter")])
def test_so_is_an_effective_date_even_if_it_changes_nothing(since, cap, named):
    with refused_as("out_of_range", "market.toml") as refusal:
        Intake().screen([adopt("m", overrides={"uplift_cap": {since: cap}})])
    assert all(it in str(refusal.value) for it in (named, since, "1900-01-01 to 2099-12-31"))


@pytest.mark.parametrize(
    ("overrides", "named"),
    [
        ({"opening_time": time(2, 59)}, "opening_time 02:59:00 03:00:00"),
        ({"cut_off_time": {"2030-01-01": time(15)}}, "cut_off_time 15:00:00 2030-01-01 call_time"),
    ],
)
def test_so_is_a_time_out_of_its_place(overrides, named):
    with refused_as("bad_setting", "market.toml") as refusal:
        adopt("m", overrides=overrides)
    [problem] = refusal.value.problems
    assert problem.key in overrides and all(it in problem.cause for it in named.split())


def test_validate_run_and_what_if_all_refuse_it(tmp_path):
    market, out_of_range = Market(tmp_path, invoices=SHORT).play("2025-03-04"), "parameters.bidding_fee = 10001"
    (change := tmp_path / "change.toml").write_text(out_of_range)
    market.set(out_of_range)
    for arguments in (
        ["validate", market.folder],
        ["run", market.folder, "--until", "2025-03-05"],
        ["what-if", change],
    ):
        done = wattfall(*arguments, "--store", market.store)
        assert done.returncode == 2
        assert "toml: parameters.bidding_fee is 10001; it must be from 0 to 10000" in done.stderr


class Outcome(State):
    def __init__(self):
        self.alerts, self.forecasts = set(), 0

    @applies
    def _raised(self, event: AlertRaised) -> None:
        self.alerts.add(event.kind)

    @applies
    def _revised(self, event: ForecastRevised) -> None:
        self.forecasts += 1


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    market = BusyMarket(tmp_path_factory.mktemp("busy"))
    return market, [it for it in read_market(market.folder) if not isinstance(it, RulesAdopted)]


def test_the_busy_market_gives_every_service_work(busy):
    market = busy[0].survives()
    kinds = {"dam", "rtm", "auction", "card", "balancing", "uplift", "late_fee", "admin_fee"}
    assert {it["kind"] for it in market.rows("invoices")} == kinds
    assert {it["source"] for it in market.rows("payouts")} >= {"card_refund", "uplift", "recovery"}
    assert market.rows("auction-results") and market.total("exposure", "fceobl") and market.total("forecast-totals")


WITH_ENDS = [it for it in Parameters.model_fields if extremes_of(it)]
GROUPS = 8  # each has parameters from all over the rules, and a failure names them


@pytest.mark.parametrize("names", [WITH_ENDS[first::GROUPS] for first in range(GROUPS)], ids=lambda it: it[0])
def test_each_parameter_at_each_end(busy, names):
    """Several at a time, in memory and with no reports, which is many times as fast."""
    market, inputs = busy
    for values in zip_longest(*map(extremes_of, names)):
        ends = {name: value for name, value in zip(names, values, strict=True) if value is not None}
        books = Copy(Fold(outcome := Outcome()), Worker.of_each_service(), Chain())
        rules = adopt("test", overrides=SHORT_WAITS | ends)
        asyncio.run(books.play(books.intake.screen([rules, *inputs]), end_of(market.end)))
        assert "turn_failed" not in outcome.alerts, ends
        assert outcome.forecasts and books.intake.market.today == market.end, ends


@pytest.mark.parametrize("seed", range(SEEDS) if SEEDS else [0, 1, 2, 4, 7, 8])
def test_many_parameters_at_their_ends(tmp_path, seed):
    at_random(tmp_path, seed).survives()


HUGE = "9" * 28
TAKEN_BY_THE_FIRST_RELEASE = {
    "no uplift until 9999": {"uplift_cap": {"2025-01-01": "0", "9999-12-31": "2500000"}},
    "credit for bids": {"obligation_credit_adder": HUGE, "obligation_credit_multiplier": HUGE},
    "fees and prices": dict.fromkeys(("admin_fee_rate", "bidding_fee"), HUGE),
    "the minimum price": {"minimum_option_price": HUGE},
    "amounts": {name: HUGE for name, it in parameter_ranges().items() if it.most == ranges.DOLLARS * 100 - 1},
    "quotas": dict.fromkeys(("holders_per_counter_party", "bids_per_holder", "bids_per_auction"), int(HUGE)),
    "the look-back": {"look_back_floor": {"0001-01-02": date.min, "2025-03-28": date.max}},
}


@pytest.mark.parametrize("parameters", TAKEN_BY_THE_FIRST_RELEASE.values(), ids=TAKEN_BY_THE_FIRST_RELEASE)
def test_books_that_hold_a_value_out_of_range_play_on_and_can_change_another(tmp_path, parameters):
    market = BusyMarket(tmp_path, parameters)
    assert {code for code, *_ in faults_of(market.play, market.start)} == {"out_of_range"}
    take_unchecked(market, market.start).adopt(parameters | {"warning_percent": 80}).survives()
    assert market.state("RUN") == "cleared"
    assert market.lines("parameters", "value", parameter="warning_percent") == ["80"]


def test_a_cap_of_zero_until_9999_leaves_the_claims_unfunded(tmp_path):
    market = BusyMarket(tmp_path, TAKEN_BY_THE_FIRST_RELEASE["no uplift until 9999"] | {"late_fee_percent": "0"})
    take_unchecked(market, market.end)
    assert market.lines("forecast-totals", "source amount") == [f"unfunded {market.total('claims', 'outstanding')}"]


def test_nobody_has_the_credit_for_an_obligation_under_a_huge_adder(tmp_path):
    market = BusyMarket(tmp_path, {"obligation_credit_adder": "999999999999999"})
    take_unchecked(market, market.day(2))
    assert market.outcomes("hedge state reason") == ["OBL lost credit_limit", "OPT part credit_limit"]
