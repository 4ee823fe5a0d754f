"""A rulebook with its waits cut to days, so that a default runs its whole course in a fortnight."""

from functools import cache

from simulator import in_force
from wattfall_core import rulebooks
from wattfall_core.parameters import Parameters, ParametersFrom

RULEBOOKS, IN_FORCE = rulebooks.names(), "ercot-2026"


def rulebook_of(seed):
    return RULEBOOKS[seed % len(RULEBOOKS)]


def invented_rules(dice, rulebook):
    """Some change on a day within the market."""
    real, own = _adopted(rulebook), _parameters(dice)
    own |= in_force.parameters(dice) if rulebook == IN_FORCE else {}
    periods = [_period(real.periods[0].since, real, own)]
    if dice.chance(0.4):
        periods.append(_period(dice.day(), real, own | _revision(dice)))
    return real.model_copy(update={"periods": tuple(periods)})


def changed_over(dice, rules):
    """Books that begin under the drafts' rules, and change to those in force on a day within the market."""
    draft, real = (_adopted(it).periods[-1].parameters for it in ("combined", IN_FORCE))
    first, day = rules.periods[0], dice.day(0.5)
    old = {name: it for name, it in draft if it != getattr(real, name) == getattr(first.parameters, name)}
    before = ParametersFrom(since=first.since, parameters=_changed(first.parameters, old))
    return rules.model_copy(update={"periods": (before, ParametersFrom(since=day, parameters=first.parameters))})


def revised_rules(dice, rules):
    """As when market.toml is edited."""
    revision = _revision(dice)
    periods = (ParametersFrom(since=it.since, parameters=_changed(it.parameters, revision)) for it in rules.periods)
    return rules.model_copy(update={"periods": tuple(periods)})


@cache
def _adopted(rulebook):
    """Years that record no holidays follow the usual rules, and decades of them would be read at every restart."""
    rules = rulebooks.adopt("simulated", rulebook)
    return rules.model_copy(update={"bank_holidays": (), "business_holidays": ()})


def _period(since, real, own):
    return ParametersFrom(since=since, parameters=_changed(real.periods[-1].parameters, own))


def _changed(parameters, changes):
    return Parameters(**dict(parameters) | changes)


def _revision(dice):
    return dict(dice.sample(sorted(_parameters(dice).items()), 4))


def _parameters(dice):
    pick, cap = dice.choice, lambda: dice.choice([None, dice.cents(3), dice.cents() + dice.scale // 4])
    return {
        "energy_due_bank_days": pick([1, 1, 2]),
        "auction_due_bank_days": pick([1, 1, 2]),
        "long_term_due_after_day": pick([1, 25]),
        "card_due_bank_days": pick([1, 1, 2]),
        "uplift_due_bank_days": pick([1, 1, 2]),
        "initial_posting_days": pick([1, 2]),
        "final_posting_days": 21,
        "true_up_days": pick([4, 9, 60]),
        "ach_bank_days": pick([1, 2]),
        "holdback_percent": pick([0, 5]),
        "hold_credits": dice.chance(0.25),
        "line_of_credit": pick([0, 0, dice.cents(4)]),
        "late_fee_percent": pick([0, 7_250_000, 90_000_000]),
        "late_fee_day": pick([1, 3]),
        "late_fee_due_business_days": pick([1, 2]),
        "admin_fee_rate": pick([0, dice.scale * 10]),
        "recovery_business_days": pick([1, 4]),
        "recovery_threshold": dice.cents(4),
        "refund_wait_months": pick([0, 1]),
        "refund_cap": cap(),
        "balancing_fund_cap": pick([0, 0, dice.cents(8)]),
        "uplift_wait_days": pick([0, 2, 5, 8]),
        "uplift_spacing_days": pick([0, 3, 7]),
        "uplift_cap": cap(),
        "peak_weekday_window_days": 2,
        "peak_weekend_window_days": 1,
        "off_peak_window_days": 2,
        "look_back_years": 1,
        "forecast_months": pick([1, 1, 2]),
    }
