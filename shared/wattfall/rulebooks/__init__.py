"""Rulebooks: dated, cited parameter values, and how a market's overrides resolve against them."""

import tomllib
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import cache
from importlib.resources import files
from itertools import groupby
from operator import attrgetter
from typing import Any

from pydantic import ValidationError

from wattfall.calendars import usual_bank_holidays, usual_business_holidays
from wattfall.events.inputs.base import Source
from wattfall.events.inputs.market import RulesAdopted
from wattfall.money import CENT_PLACES, PRICE_PLACES, decimal, scaled
from wattfall.parameters import Parameters, ParametersFrom
from wattfall.problems import BadInput, Problem
from wattfall.wording import did_you_mean

DEFAULT = "combined"
_RECORDED_YEARS = range(2010, 2061)  # holidays of other years follow the usual rules
_PLACES = {"dollars": CENT_PLACES, "price": PRICE_PLACES}
_TIMETABLE = (
    "opening_time",
    "month_close_time",
    "late_fee_time",
    "uplift_time",
    "scenario_time",
    "cut_off_time",
    "call_time",
    "due_time",
)


def names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in files(__name__).iterdir() if file.name.endswith(".toml"))


def definitions(rulebook: str) -> dict[str, dict[str, Any]]:
    """Each parameter's value, unit, section and description in a rulebook."""
    return {name: definition | _read(rulebook).get(name, {}) for name, definition in _read(DEFAULT).items()}


@cache
def _read(rulebook: str) -> dict[str, Any]:
    return tomllib.loads((files(__name__) / f"{rulebook}.toml").read_text("utf-8"))


def adopt(
    market: str,
    rulebook: str = DEFAULT,
    overrides: Mapping[str, Any] | None = None,
    business_holidays: Iterable[date] = (),
    file: str = "market.toml",
) -> RulesAdopted:
    """Resolve a market's rules. `business_holidays` replaces the usual list in each year that it mentions."""
    if rulebook not in names():
        raise BadInput([Problem(file, f"unknown rulebook {rulebook!r}; choose from {', '.join(names())}")])
    defined, overrides, problems = definitions(rulebook), overrides or {}, []
    schedules = {name: _schedule(it["value"], it["unit"]) for name, it in defined.items()}
    for name, value in overrides.items():
        try:
            if name not in defined:
                raise ValueError(f"is not a parameter{did_you_mean(name, defined)}")
            override = _schedule(value, defined[name]["unit"])
            schedules[name] = {since: it for since, it in schedules[name].items() if since < min(override)} | override
        except ValueError as error:
            problems.append(Problem(file, f"parameters.{name} {error}"))
    if problems:
        raise BadInput(problems)
    listed = set(business_holidays)
    usual_years = set(_RECORDED_YEARS) - {day.year for day in listed}
    return RulesAdopted(
        source=Source(file=file),
        market=market,
        rulebook=rulebook,
        periods=tuple(_period(since, schedules, file) for since in sorted(set().union(*schedules.values()))),
        sections={name: it["section"] for name, it in defined.items()},
        bank_holidays=tuple(sorted(day for year in _RECORDED_YEARS for day in usual_bank_holidays(year))),
        business_holidays=tuple(sorted(listed.union(*map(usual_business_holidays, usual_years)))),
    )


def parameter_rows(rules: RulesAdopted) -> list[dict[str, str]]:
    """Each parameter's values as a market.toml would give them, with a row for each change."""
    rows = []
    for name, definition in definitions(DEFAULT).items():
        for value, periods in groupby(rules.periods, attrgetter(f"parameters.{name}")):
            since = next(periods).since
            rows.append(
                {
                    "rulebook": rules.rulebook,
                    "parameter": name,
                    "since": "" if since == date.min else since.isoformat(),
                    "value": _written(value, definition["unit"]),
                    "section": rules.sections.get(name, ""),
                    "about": definition["about"],
                }
            )
    return rows


def _written(value: Any, unit: str) -> str:
    return decimal(value, _PLACES[unit]) if unit in _PLACES and value is not None else str(value).lower()


def _schedule(value: Any, unit: str) -> dict[date, Any]:
    if not isinstance(value, dict):
        return {date.min: _parsed(value, unit)}
    if not value:
        raise ValueError("is an empty table; give a value for at least one date")
    return {_effective_date(since): _parsed(dated, unit) for since, dated in value.items()}


def _effective_date(key: str) -> date:
    try:
        return date.fromisoformat(key)
    except ValueError:
        raise ValueError(f"has the key {key!r}, which is not a date like 2026-01-31") from None


def _parsed(value: Any, unit: str) -> Any:
    if isinstance(value, bool) != (unit == "switch"):
        raise ValueError(f"must {'' if unit == 'switch' else 'not '}be true or false")
    if unit in ("date", "time") and isinstance(value, int | Decimal):  # pydantic would take it for seconds
        raise ValueError(f"must be a {unit}, like {'2026-01-31' if unit == 'date' else '17:00:00'}")
    if unit not in _PLACES:
        return scaled(value, 0) if isinstance(value, Decimal) else value  # pydantic would spell out 1e999999999
    try:
        return None if value == "none" else scaled(Decimal(str(value)), _PLACES[unit])
    except InvalidOperation:
        raise ValueError(f'is {value!r}, not a plain number like "2500000.00"') from None


def _period(since: date, schedules: Mapping[str, Mapping[date, Any]], file: str) -> ParametersFrom:
    values = {name: dated[max(day for day in dated if day <= since)] for name, dated in schedules.items()}
    try:
        parameters = Parameters(**values)
    except ValidationError as error:
        raise BadInput(Problem(file, f"parameters.{it['loc'][0]}: {it['msg']}") for it in error.errors()) from None
    clocks = [getattr(parameters, name) for name in _TIMETABLE]
    if any(clock.tzinfo for clock in clocks) or clocks != sorted(set(clocks)) or clocks[0].hour < 3:
        order = ", ".join(_TIMETABLE)
        raise BadInput([Problem(file, f"the timetable must be local times from 03:00 on, in the order {order}")])
    return ParametersFrom(since=since, parameters=parameters)
