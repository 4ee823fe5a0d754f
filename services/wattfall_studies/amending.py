"""A market's rules under another rulebook, or with other parameters."""

from collections import defaultdict
from datetime import date
from typing import Any

from wattfall_core import rulebooks
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_intake.folder.loose import Amendment

Schedule = dict[str, Any]  # a parameter's values by the ISO date from which they hold, as a market.toml gives them


def amended(rules: RulesAdopted, amendment: Amendment) -> RulesAdopted:
    """The market keeps its holidays and its own overrides, apart from those that the amendment sets."""
    if not (amendment.rulebook or amendment.parameters or amendment.business_holidays):
        return rules
    overrides: dict[str, Any] = dict(own_overrides(rules))
    for name, value in amendment.parameters.items():
        if isinstance(value, dict):
            value = {since: it for since, it in overrides.get(name, {}).items() if since < min(value)} | value
        overrides[name] = value
    adopted = rulebooks.adopt(rules.market, amendment.rulebook or rules.rulebook, overrides, file=amendment.file)
    holidays = amendment.business_holidays or rules.business_holidays
    return adopted.model_copy(update={"bank_holidays": rules.bank_holidays, "business_holidays": holidays})


def own_overrides(rules: RulesAdopted) -> dict[str, Schedule]:
    """The journal holds only resolved values, so an override is a value that differs from its rulebook's."""
    own, stock = _schedules(rules), _schedules(rulebooks.adopt(rules.market, rules.rulebook))
    return {
        name: {since: value for since, value in schedule.items() if since >= min(differing)}
        for name, schedule in own.items()
        if (differing := [since for since, value in schedule.items() if stock[name].get(since) != value])
    }


def _schedules(rules: RulesAdopted) -> dict[str, Schedule]:
    schedules: dict[str, Schedule] = defaultdict(dict)
    for row in rulebooks.parameter_rows(rules):
        value = {"true": True, "false": False}.get(row["value"], row["value"])
        schedules[row["parameter"]][row["since"] or date.min.isoformat()] = value
    return schedules
