"""A forecast that takes days from the last one is, to the cent, the one that a projection from scratch gives."""

import os
from dataclasses import fields

import pytest

from forecast.test_projection import FundedMarket
from journals import entries_of
from random_markets import TroubledMarket
from support import Market
from wattfall_balancing.funds import Funds
from wattfall_balancing.load import Load
from wattfall_core import packing
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.market import Market as MarketState
from wattfall_core.state import Fold
from wattfall_core.times import DAY
from wattfall_forecast import copies
from wattfall_forecast.copies import Copies
from wattfall_forecast.projection import project
from wattfall_forecast.service import ROUTINE, Forecast
from wattfall_payments import waterfall
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_uplift.activity import Activity

SEEDS = range(int(os.environ.get("RANDOM_MARKETS", "0")))
CYCLE = "D1 dam 2025-03-03 K 300\nD2 dam 2025-03-03 A -300"


class RepossessingMarket(TroubledMarket):
    """Its forecast counts on the sale of debtors' CRRs."""

    def _settings(self, rulebook):
        return super()._settings(rulebook).replace("repossession_expected = false", "repossession_expected = true")


MARKETS = [(kind, seed) for seed in SEEDS for kind in (TroubledMarket, RepossessingMarket, FundedMarket)]


@pytest.fixture
def played(monkeypatch):
    """Each day that any projection plays."""
    days, play = [], Copies.play

    def noting(copies, day, **options):
        days.append(day)
        return play(copies, day, **options)

    monkeypatch.setattr(Copies, "play", noting)
    return days


def revisions(market, *services):
    """Apply a market's journal, and stop before each forecast that it records."""
    for entry in entries_of(market):
        for event in entry.events(services[0].consumes):
            if isinstance(event, ForecastRevised):
                yield event
            for service in services:
                service.apply(event)


@pytest.mark.parametrize(("kind", "seed"), MARKETS or [(RepossessingMarket, 28), (FundedMarket, 12)])
def test_each_forecast_equals_a_plain_one_from_scratch(tmp_path, monkeypatch, played, kind, seed):
    """The quick way has columns and every cache. The plain way has neither, and skips no day while cash waits."""
    monkeypatch.setattr(copies, "COLUMNS_FROM", 0)
    market, service, saved = kind(tmp_path, seed), Forecast(), 0
    plain_service = Forecast()
    for recorded in revisions(market.play(str(market.end), audited=False), service, plain_service):
        played.clear()
        [revised] = service.decide([])
        quick = service._detail(revised)
        saved -= len(played)
        played.clear()
        with monkeypatch.context() as patched:
            patched.setattr(waterfall, "next_distribution_day", lambda books: books.market.today + DAY)
            patched.setattr(copies, "COLUMNS_FROM", 100)
            for forward in (plain_service.current.auctions, plain_service.current.balancing):
                vars(forward).update(forward.__getstate__())
            plain = project(plain_service.current, service.market.today)
        saved += len(played)
        assert recorded == revised == plain.totals()
        assert all(quick.rows_of(it) == plain.rows_of(it) for it in ("", *service.market.participants))
        assert quick.by_cycle() == plain.by_cycle()
    assert saved > 0 or MARKETS


def capped_uplift(home, more="", **tables):
    """Ten sets pay Alder's claim, from 25 March on."""
    settings = f'{more}\nparameters.uplift_wait_days = 10\nparameters.uplift_cap = "30"\nscenario.pay_on_time = true'
    settings += "\nscenario.stops_paying = { KESTREL = 2025-03-01 }"
    return Market(home, settings, invoices=CYCLE, activity="2025-02 E URTAML 3\n2025-02 O URTAML 1", **tables)


def days_played_by_day(market, played):
    service, counts = Forecast(), {}
    for recorded in revisions(market, service):
        played.clear()
        assert list(service.decide([])) == [recorded]
        counts[str(service.market.today)] = len(played)
    return counts


def test_when_a_set_is_paid_out_as_forecast_only_that_day_is_played(tmp_path, played):
    counts = days_played_by_day(capped_uplift(tmp_path).play("2025-04-30"), played)
    assert counts["2025-03-06"] > 30
    assert (counts["2025-03-25"], counts["2025-04-24"]) == (1, 1)


def test_money_from_the_debtor_has_all_days_played_again(tmp_path, played):
    market = capped_uplift(tmp_path, receipts="W1 2025-04-02T10:00:00 K 45").play("2025-04-02")
    assert days_played_by_day(market, played)["2025-04-02"] > 20


def assert_each_is_as_from_scratch(market):
    service = Forecast()
    for recorded in revisions(market, service):
        assert recorded == project(service.current, service.market.today).totals()


def test_days_are_not_taken_from_a_play_with_a_later_horizon(tmp_path):
    """A set that is played rounds by itself, and those past the horizon are summed first."""
    market = capped_uplift(tmp_path, "parameters.forecast_months = { 2025-04-01 = 1 }")
    assert_each_is_as_from_scratch(market.add(activity="2025-02 H URTAML 3").play("2025-04-30"))


def test_a_receipt_that_is_clearing_turns_out_to_quote_another_firms_invoice(tmp_path):
    """It will go to suspense, although that invoice is in no cycle. That day's set then asks for a forecast."""
    market = capped_uplift(tmp_path, "parameters.ach_accepted = true", receipts="W1 2025-04-23T10:00:00 K 45 D9 ach")
    assert_each_is_as_from_scratch(market.add(invoices="D9 dam 2025-04-24 B -5").play("2025-04-25"))


def test_a_snapshot_holds_no_play_and_the_forecasts_after_it_are_the_same(tmp_path, played):
    market, service = capped_uplift(tmp_path).play("2025-04-30"), Forecast()
    for recorded in revisions(market, service):
        service.changes.forget()
        restored = packing.unpack(packed := packing.pack(service))
        assert b"Copies" not in packed
        assert b"Outlook" not in packed
        assert list(restored.decide([])) == list(service.decide([])) == [recorded]


def test_no_routine_event_changes_what_the_copies_share_with_the_services():
    market = MarketState()
    assert Fold(market, Load(market), Activity(market)).events & ROUTINE == {TurnOpened, JobDue}


def test_whoever_adds_to_the_books_is_reminded_of_the_checkpoints():
    """If a rule that the forecast plays reads the new field, add it to that service's `checkpoint` first."""
    assert (len(vars(Books())), len(fields(CycleBook)), len(vars(Funds(MarketState())))) == (25, 16, 10)
