"""Markets that nobody designed. Set RANDOM_MARKETS=200 to try more of them."""

import os
from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest

from forecasts import FUNDED, assert_it_comes_true, by
from random_markets import RandomMarket, TroubledMarket
from support import Books
from treasury import DEBT

USUAL = [3, 6, 8, 25]  # one for each rulebook, each with defaults and funding
SEEDS = range(int(os.environ.get("RANDOM_MARKETS", "0"))) or USUAL
MARKETS = [(kind, seed) for kind in (RandomMarket, TroubledMarket) for seed in SEEDS]
if SEEDS == USUAL:
    MARKETS = list(zip([RandomMarket, TroubledMarket] * 2, USUAL, strict=True))
HALF_SLOW = [pytest.param(*it, marks=[pytest.mark.slow] * (number % 4 in (1, 2))) for number, it in enumerate(MARKETS)]


@pytest.mark.parametrize(("kind", "seed"), HALF_SLOW)
def test_a_run_in_many_steps_gives_the_same_books_and_its_reports_agree(tmp_path, kind, seed):
    market, stepped = kind(tmp_path / "whole", seed), kind(tmp_path / "stepped", seed)
    for day in sorted(stepped.day(within) for within in (3, 6, 9, 12, 15, 30, 60, 120, 200)):
        stepped.play(day, audited=False)
    assert stepped.play(market.end).everything() == market.play(market.end).everything()

    for debt in market.rows("debts"):
        parts = (
            Decimal(debt[it]) for it in ("paid_late", "drawn", "offset", "recovered", "written_off", "outstanding")
        )
        assert sum(parts) == Decimal(debt["unpaid_at_due"])
    claims = [it for it in market.rows("claims") if not it["participant_id"].startswith("operator:")]
    paid = [it for it in market.rows("payouts") if it["source"] in (*FUNDED, "recovery", "financing")]
    rights = [it for it in market.rows("rights") if not it["participant_id"].startswith("operator:")]
    repaid, key = market.rows("payouts", source="funder_repayment"), "participant_id"
    for owed, first, payouts in ((claims, "cut", paid), (rights, "borne", repaid)):
        assert by(owed, key, first) == by(owed, key, "outstanding") + by(owed, key, "written_off") + by(payouts, key)
    assert market.total("exposure", "past_due") == market.total("debts", "outstanding")
    assert market.total("exposure", "die") == market.total("die-by-month", "die")
    assert market.total("exposure", "security") == market.total("security", "held")
    assert (paid and rights) or seed not in USUAL


@pytest.mark.parametrize("seed", SEEDS if SEEDS != USUAL else USUAL[:2])
@pytest.mark.slow
def test_files_that_come_months_late_leave_sound_books(tmp_path, seed):
    market, random = RandomMarket(tmp_path, seed), Random(seed)
    tables = sorted(
        it for it in market.folder.glob("*.csv") if not it.stem.endswith(("participants", "awards", "auctions"))
    )
    late = {path: path.read_bytes() for path in random.sample(tables, 3)}
    for path in late:
        path.unlink()
    market.add(receipts=f"FIRST {market.start}T09:00:00 A 0.01")  # starts the clock, whatever is late
    for path, day in zip(late, sorted(market.day() for _ in late), strict=True):
        market.play(day, audited=False)
        path.write_bytes(late[path])
    market.play(market.end)
    assert market.play(market.end, audited=False).taken == 0


@pytest.mark.parametrize(("kind", "seed"), MARKETS)
def test_what_is_paid_matches_the_forecast_to_the_cent_when_its_assumptions_hold(tmp_path, kind, seed):
    market = kind(tmp_path, seed, orderly=True)
    today, end = str(market.start + timedelta(32)), str(market.end)
    forecast = [it for it in market.play(today).rows("forecast") if it["date"] <= end]
    paid = assert_it_comes_true(market, forecast, today, end)
    assert paid or seed not in USUAL


@pytest.mark.parametrize("seed", SEEDS if SEEDS != USUAL else USUAL[:1])
@pytest.mark.slow
def test_decisions_and_returns_that_hit_leave_sound_books_with_or_without_restarts(tmp_path, seed):
    market = TroubledMarket(tmp_path, seed)
    for days in (8, 15, 25, 40, 55, 65):
        market.meddle(market.start + timedelta(days))
    end = market.start + timedelta(90)
    market.play(end)
    whole = Books(market.folder, tmp_path / "whole").play(end, audited=False)
    # The journals differ: a new receipt that names an invoice revises the scenario, in a turn of its own.
    for report in ("debts", "claims", "rights", "payouts", "receipts", "plans", "notices", "alerts", "trial-balance"):
        assert market.rows(report) == whole.rows(report)
    for debt in market.rows("debts"):
        parts = [Decimal(debt[it]) for it in DEBT.split()[2:]]
        assert min(parts) >= 0 and sum(parts) == Decimal(debt["unpaid_at_due"])
    assert market.total("exposure", "past_due") == market.total("debts", "outstanding")
    done = set(market.lines("decisions", "action", state="carried_out"))
    assert done >= {"write_off", "finance", "correct", "match"} or SEEDS != USUAL
