"""What the formulas need to know of a day, which is the same for every firm (Protocols 16.11.4.3)."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import NamedTuple

from wattfall_core.calendars import Calendar
from wattfall_core.market import Market
from wattfall_core.money import Price
from wattfall_core.parameters import Parameters
from wattfall_core.terms import statement_day
from wattfall_core.times import DAY, days
from wattfall_credit.events import RATIO_PLACES, FactorsPublished, Ratio

ONE: Ratio = 10**RATIO_PLACES
_SUMMER = (5, 16), (9, 15)  # when RTLE looks further back


class MarketDay(NamedTuple):
    """One day of a look-back."""

    day: date
    rtm_window: tuple[date, ...]
    dam_window: tuple[date, ...]
    m1a: int
    rfaf: Ratio
    dfaf: Ratio
    rtaep: Price | None


class LookBack(NamedTuple):
    """All the days that an assessment looks at."""

    days: tuple[MarketDay, ...]  # of the longest look-back, which ends today
    rtle_days: int  # in this season
    rtlf_days: tuple[date, ...]
    resettlement_days: tuple[date, ...]  # on which the statements of UFA and UTA were issued
    paid_since: date


def look_back(rules: Parameters, calendar: Calendar, today: date, day_of: Callable[[date], MarketDay]) -> LookBack:
    is_summer = _SUMMER[0] <= (today.month, today.day) <= _SUMMER[1]
    rtle_days = rules.rtle_summer_days if is_summer else rules.rtle_days
    longest = max(rtle_days, rules.urta_days, rules.trader_look_back_days)
    return LookBack(
        tuple(map(day_of, _ending(today, longest))),
        rtle_days,
        _ending(today - DAY, rules.rtlf_days),
        _ending(today, rules.resettlement_window_days),
        paid_since(calendar, today),
    )


def paid_since(calendar: Calendar, today: date) -> date:
    """The earliest day of payment that leaves an invoice outstanding today: it drops out on the next business day."""
    return calendar.business_day_before(today + DAY)


def market_day(rules: Parameters, market: Market, factors: Mapping[date, FactorsPublished], day: date) -> MarketDay:
    known = sorted((it for it in factors.values() if it.day <= day), key=lambda it: it.day, reverse=True)
    published = factors.get(day)
    return MarketDay(
        day,
        _ending(_last_stated(market, "rtm_initial", day), rules.rtm_window_days),
        _ending(_last_stated(market, "dam", day), rules.dam_window_days),
        (published and published.m1a) or m1a(rules, market.calendar, day),
        next((it.rfaf for it in known if it.rfaf is not None), ONE),
        next((it.dfaf for it in known if it.dfaf is not None), ONE),
        next((it.rtaep for it in known if it.rtaep is not None), None),
    )


def _last_stated(market: Market, kind: str, day: date) -> date:
    """The latest operating day whose statement the Settlement Calendar dates on or before `day`."""
    last = day
    while statement_day(market, last, kind) > day:
        last -= DAY
    return last


def _ending(last: date, length: int) -> tuple[date, ...]:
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
