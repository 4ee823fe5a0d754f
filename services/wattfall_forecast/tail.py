"""The uplift sets past the forecast's horizon. A large default takes a century of them, so they are only summed."""

from collections import Counter
from datetime import date

from wattfall_core.events.billing import ENERGY_KINDS
from wattfall_core.market import Market
from wattfall_core.money import allocate, less, summed
from wattfall_core.terms import uplift_terms
from wattfall_core.times import DAY, Month, months_later
from wattfall_forecast.assumptions import LatestShares
from wattfall_forecast.outlook import Outlook
from wattfall_forecast.present import Present, has_payees_at_risk
from wattfall_uplift.activity import totals_of
from wattfall_uplift.sets import by_activity_month, next_set_day, parts_on, periods_after

_MOST_YEARS = 300  # what a cap leaves for later than this is reported as unfunded


def add_remaining_sets(played: Present, shares: LatestShares, outlook: Outlook, after: date) -> None:
    """The sets from the day after `after` on, and what they leave unfunded."""
    market, needs, last_set = played.market, list(played.books.needs), played.last_set.day
    limit = months_later(market.today, 12 * _MOST_YEARS)
    uplifted, end = Counter[tuple[int, Month, str]](), date.min
    while (day := next_set_day(market, max(after, last_set), needs, last_set)) and day < limit:
        rules, parts = market.parameters_on(day), parts_on(market, day, needs, date.min)
        # While the cap is within one need, each set is like the last, and only their days have to be counted.
        alike = min(need.amount // parts[need.cycle_id] for need in needs if need.cycle_id in parts)
        count, last_set = _count_sets(market, day, alike, min(limit, outlook.end_of_term(day)))
        parts = {cycle_id: part * count for cycle_id, part in parts.items()}
        for month, amounts in by_activity_month(rules, needs, parts).items():
            uplifted[outlook.term_of(day), month, totals_of(rules)] += sum(amounts.values())
        needs = [
            need.model_copy(update={"amount": need.amount - parts[need.cycle_id]}) if need.cycle_id in parts else need
            for need in needs
            if parts.get(need.cycle_id) != need.amount
        ]
    if uplifted:
        _, end = uplift_terms(market, last_set)
    for (term, month, totals), amount in uplifted.items():
        _, bearers = shares.of_activity(month, totals).allocate(amount)
        outlook.add(end, "uplift", "bears", bearers)
        outlook.add_uplift(term, bearers.items())
    if uplifted or market.parameters.recovery_distribution == "next_joint_day":
        _release_recoveries(played, max(end, market.calendar.next_joint_day(market.today)), outlook)
    books = list(filter(has_payees_at_risk, played.books.cycles.values()))
    claims = summed(claim for book in books for claim in book.claims.items())
    funded = summed(claim for book in books if book.cycle.kind in ENERGY_KINDS for claim in book.claims.items())
    paid = allocate(min(uplifted.total(), sum(funded.values())), funded)
    outlook.add(end, "uplift", "receives", summed(paid.items()))
    outlook.unfunded = sum(claims.values()) - sum(paid.values())


def _count_sets(market: Market, first: date, most: int, end: date) -> tuple[int, date]:
    """How many sets there are from `first` on, before `end` and under the same parameters, and the last one's day."""
    _, change, rules = next(periods_after(market, first - DAY))
    end, spacing, last = min(end, change), max(1, rules.uplift_spacing_days) * DAY, first
    for count in range(1, most):
        if (day := market.calendar.business_day_from(last + spacing)) >= end:
            return count, last
        last = day
    return most, last


def _release_recoveries(played: Present, day: date, outlook: Outlook) -> None:
    """What was withheld from debtors on the last days that were played meets claims too, so no set funds that part."""
    for book in filter(has_payees_at_risk, played.books.cycles.values()):
        if amount := min(sum(book.held.values()), sum(book.claims.values())):
            paid = summed(allocate(amount, book.claims).items())
            outlook.add(day, "recovery", "receives", paid)
            book.claims = less(book.claims, paid)
