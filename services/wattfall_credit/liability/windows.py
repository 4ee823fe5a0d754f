"""What the formulas need to know of a day, which is the same for every firm (Protocols 16.11.4.3)."""

from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from wattfall_core.calendars import Calendar
from wattfall_core.money import PRICE_PLACES
from wattfall_core.parameters import Parameters
from wattfall_core.times import DAY, days
from wattfall_credit.events import RATIO_PLACES, EnergyMarket, FactorsPublished

_LEAST_BUSINESS_DAYS_TO_INITIAL = 3  # Protocols 9.5.4


class MarketDay(NamedTuple):
    """One day of a look-back."""

    day: date
    rtm_window: tuple[date, ...]
    dam_window: tuple[date, ...]
    m1a: int
    rfaf: Fraction
    dfaf: Fraction
    rtaep: Fraction | None  # in dollars per MWh


def market_day(rules: Parameters, calendar: Calendar, factors: Mapping[date, FactorsPublished], day: date) -> MarketDay:
    known = sorted((it for it in factors.values() if it.day <= day), key=lambda it: it.day, reverse=True)

    def latest(name: str, places: int) -> Fraction | None:
        return next((Fraction(value, 10**places) for it in known if (value := getattr(it, name)) is not None), None)

    rfaf, dfaf, published = latest("rfaf", RATIO_PLACES), latest("dfaf", RATIO_PLACES), factors.get(day)
    return MarketDay(
        day,
        window(rules, calendar, "rtm", day),
        window(rules, calendar, "dam", day),
        (published and published.m1a) or m1a(rules, calendar, day),
        Fraction(1) if rfaf is None else rfaf,
        Fraction(1) if dfaf is None else dfaf,
        latest("rtaep", PRICE_PLACES),
    )


def initial_statement_day(rules: Parameters, calendar: Calendar, market: EnergyMarket, operating_day: date) -> date:
    """When the Settlement Calendar dates a day's DAM statement, or its initial RTM statement."""
    if market == "dam":
        return calendar.business_days_after(operating_day, rules.dam_statement_business_days)
    return max(
        calendar.business_day_from(operating_day + rules.initial_posting_days * DAY),
        calendar.business_days_after(operating_day, _LEAST_BUSINESS_DAYS_TO_INITIAL),
    )


def window(rules: Parameters, calendar: Calendar, market: EnergyMarket, day: date) -> tuple[date, ...]:
    """The latest operating days whose statements the calendar dates on or before `day`."""
    last = day
    while initial_statement_day(rules, calendar, market, last) > day:
        last -= DAY
    length = rules.dam_window_days if market == "dam" else rules.rtm_window_days
    return tuple(days(last - (length - 1) * DAY, last))


def m1a(rules: Parameters, calendar: Calendar, day: date) -> int:
    """The days that it takes to remove a firm: from `day` through the M1d-th bank day, both counted.

    Each of the operator's holidays among them on which the banks are open adds one.
    """
    count, bank_days = 0, 0
    while bank_days < rules.termination_bank_days:
        is_bank_day = calendar.is_bank_day(day)
        bank_days += is_bank_day
        count += 2 if is_bank_day and not calendar.is_business_day(day) else 1
        day += DAY
    return count
