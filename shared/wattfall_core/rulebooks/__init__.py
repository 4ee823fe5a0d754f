"""Rulebooks: dated, cited parameter values, and how a market's overrides resolve against them."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from decimal import Decimal, InvalidOperation
from functools import cache
from importlib.resources import files
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any

from pydantic import ValidationError

from wattfall_core.calendars import usual_bank_holidays, usual_business_holidays
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.money import CENT_PLACES, PRICE_PLACES, decimal, scaled
from wattfall_core.parameters import Parameters, ParametersFrom, parameter_ranges
from wattfall_core.problems import BadInput, BadSetting
from wattfall_core.ranges import DATES_OF_CHANGE, PARAMETER_DATES
from wattfall_core.wording import did_you_mean

DEFAULT = "combined"
_RECORDED_YEARS = range(2010, 2061)  # holidays of other years follow the usual rules
_PLACES = {"dollars": CENT_PLACES, "price": PRICE_PLACES}
EARLIEST_JOB = time(3)  # after the hour at which the clocks change
TIMETABLE = (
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
    """The rules of a market: a rulebook with its overrides and holidays, as the event that records them.

    `business_holidays` replaces the usual list in each year that it mentions. Raises BadInput, which names `file`.
    """
    if rulebook not in names():
        cause = f"unknown rulebook {rulebook!r}; choose from {', '.join(names())}"
        raise BadInput([BadSetting(file, cause, key="rulebook")])
    defined, overrides, problems = definitions(rulebook), overrides or {}, []
    schedules = {name: _schedule(it["value"], it["unit"]) for name, it in defined.items()}
    for name, value in overrides.items():
        try:
            if name not in defined:
                raise ValueError(f"is not a parameter{did_you_mean(name, defined)}")
            override = _schedule(value, defined[name]["unit"])
            schedules[name] = {since: it for since, it in schedules[name].items() if since < min(override)} | override
        except ValueError as error:
            problems.append(BadSetting(file, f"parameters.{name} {error}", key=name))
    if problems:
        raise BadInput(problems)
    listed = set(business_holidays)
    usual_years = set(_RECORDED_YEARS) - {day.year for day in listed}
    return RulesAdopted(
        source=Source(file=file),
        market=market,
        rulebook=rulebook,
        periods=tuple(_periods(schedules, file)),
        sections={name: it["section"] for name, it in defined.items()},
        bank_holidays=tuple(sorted(day for year in _RECORDED_YEARS for day in usual_bank_holidays(year))),
        business_holidays=tuple(sorted(listed.union(*map(usual_business_holidays, usual_years)))),
    )


def parameter_rows(rules: RulesAdopted) -> list[dict[str, str]]:
    """Each parameter's values as a market.toml would give them, with a row for each change."""
    defined = definitions(DEFAULT)
    return [
        {
            "rulebook": rules.rulebook,
            "parameter": name,
            "since": "" if since == date.min else since.isoformat(),
            "value": _written(value, defined[name]["unit"]),
            "section": rules.sections.get(name, defined[name]["section"]),
            "about": defined[name]["about"],
        }
        for name, since, value in _changes(rules)
    ]


def parameters_out_of_range(rules: RulesAdopted, in_force: RulesAdopted | None) -> Iterator[str]:
    """A message for each new value or date outside its range. One that the rules in force already have stands."""
    known, ranges = set(_changes(in_force) if in_force else ()), parameter_ranges()
    new = [it for it in _changes(rules) if it not in known]
    for name, since, value in new:
        if name in ranges and value is not None and value not in ranges[name]:
            yield _out_of_range(name, since, value)
    dates, known_dates = ({period.since for period in it.periods[1:]} if it else set() for it in (rules, in_force))
    changing = {since: f"parameters.{name}" for name, since, _ in new}
    for since in sorted(it for it in dates if it not in PARAMETER_DATES and (it in changing or it not in known_dates)):
        allowed = f"from {PARAMETER_DATES.least} to {PARAMETER_DATES.most}"
        yield f"{changing.get(since, 'a parameter')} has a value as of {since}; the date must be {allowed}"
    if len(dates) > max(DATES_OF_CHANGE, len(known_dates)):
        yield f"the parameters have values as of {len(dates):,} dates; there may be from 0 to {DATES_OF_CHANGE:,}"


def range_in_words(name: str) -> str:
    allowed = parameter_ranges()[name]
    return f"from {_in_words(name, allowed.least)} to {_in_words(name, allowed.most)}"


def _changes(rules: RulesAdopted) -> Iterator[tuple[str, date, Any]]:
    """Each parameter's first value and each later one, with the date from which it holds."""
    for name in _read(DEFAULT):
        for value, periods in groupby(rules.periods, attrgetter(f"parameters.{name}")):
            yield name, next(periods).since, value


def _out_of_range(name: str, since: date, value: Any) -> str:
    return f"parameters.{name} is {_in_words(name, value)}{_from(since)}; it must be {range_in_words(name)}"


def _from(since: date) -> str:
    return "" if since == date.min else f" as of {since}"


def _in_words(name: str, value: Any) -> str:
    """A number has no separators, so that it can be found in the file and copied into it."""
    written = _written(value, unit := _read(DEFAULT)[name]["unit"])
    return written.rstrip("0").rstrip(".") if unit in _PLACES else written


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
        is_number = unit != "switch" and isinstance(value, int | Decimal)
        return scaled(Decimal(value), 0) if is_number else value  # pydantic would spell out 1e999999999
    try:
        return None if value == "none" else scaled(Decimal(str(value)), _PLACES[unit])
    except InvalidOperation:
        raise ValueError(f'is {value!r}, not a plain number like "2500000.00"') from None


def _periods(schedules: Mapping[str, Mapping[date, Any]], file: str) -> Iterator[ParametersFrom]:
    values: dict[str, Any] = {}
    for since in sorted(set().union(*schedules.values())):
        values |= {name: dated[since] for name, dated in schedules.items() if since in dated}
        try:
            parameters = Parameters(**values)
        except ValidationError as error:
            raise BadInput(_refusal(it, since, file) for it in error.errors()) from None
        for name, fault in _timetable_faults(parameters, since):
            order = f"the timetable is local times from {EARLIEST_JOB} on, in the order {', '.join(TIMETABLE)}"
            raise BadInput([BadSetting(file, f"{fault}; {order}", key=name)])
        yield ParametersFrom(since=since, parameters=parameters)


def _refusal(error: Mapping[str, Any], since: date, file: str) -> BadSetting:
    name, value = error["loc"][0], error["input"]
    if error["type"] in ("greater_than_equal", "less_than_equal"):
        return BadSetting(file, _out_of_range(name, since, value), key=name, code="out_of_range")
    shown = "none" if value is None else repr(str(value))
    return BadSetting(file, f"parameters.{name} is {shown}{_from(since)}: {error['msg']}", key=name)


def _timetable_faults(parameters: Parameters, since: date) -> Iterator[tuple[str, str]]:
    """Each time of the timetable that is too early or out of order, and what is wrong with it."""
    clocks: dict[str, time] = {name: getattr(parameters, name) for name in TIMETABLE}
    for name, clock in clocks.items():
        if clock.tzinfo or clock < EARLIEST_JOB:
            yield name, f"parameters.{name} is {clock}{_from(since)}"
    for earlier, later in pairwise(TIMETABLE):
        if clocks[earlier] >= clocks[later]:
            yield earlier, f"parameters.{earlier} is {clocks[earlier]}{_from(since)}, and {later} is {clocks[later]}"
