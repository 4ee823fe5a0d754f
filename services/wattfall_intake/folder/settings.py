"""Reads market.toml: the market's name, rules, operator, controls and scenario, and the further files to include."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, time
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import available_timezones

from wattfall_core import rulebooks
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import ADDRESS, ControlsSet, OperatorDescribed, RulesAdopted
from wattfall_core.problems import BadInput, BadSetting, Problem
from wattfall_core.times import YEARS
from wattfall_tables import dates, words
from wattfall_tables.findings import Findings, printable, quoted
from wattfall_tables.formats.toml import load_toml
from wattfall_tables.notation import ORDERS, DateOrder, Notation

FILE = "market.toml"
_KEYS = ("name", "rulebook", "include", "dates", "business_holidays", "operator", "controls", "parameters", "scenario")
_OPERATOR_KEYS = ("name", "bank_name", "routing_number", "account_number", *ADDRESS, "bank_time_zone")
_CONTROLS_KEYS = ("enabled", "release_approval", "bank_report_due")
_SCENARIO_KEYS = ("pay_on_time", "stops_paying")
_KEY = re.compile(r"""(?:^|[\[{,.])\s*+(?:([\w-]++)|"([^"]{1,500}+)"|'([^']{1,500}+)')(?=\s*+[=.\]])""")
_T = TypeVar("_T")


class BadInclude(Problem):
    """A fault of market.toml that may have kept files which it includes from being read."""


@dataclass
class Settings:
    """What a market.toml says, as far as it could be read. If `rules` is None, the findings say why."""

    rules: RulesAdopted | None = None
    include: list[str] = field(default_factory=list)
    dates: str = ""  # one of ORDERS, if the file says
    pay_on_time: bool = False
    stops_paying: dict[str, date] = field(default_factory=dict)
    operator: tuple[OperatorDescribed, ...] = ()  # one, if the file describes it
    controls: tuple[ControlsSet, ...] = ()  # likewise, so that leaving the table out changes nothing
    text: str = ""

    def line_of(self, key: str) -> int | None:
        """The line that sets a key, for messages: tomllib keeps no places."""
        return self._lines.get(key)

    @cached_property
    def _lines(self) -> dict[str, int]:
        lines = reversed(list(enumerate(self.text.split("\n"), 1)))
        return {"".join(key): n for n, line in lines for key in _KEY.findall(line.split("#")[0])}


def read_settings(folder: Path, findings: Findings) -> Settings:
    """The folder's market.toml, as far as it can be read. Its faults go to `findings`."""
    if not os.path.lexists(folder / FILE):
        alike = [it.name for it in folder.iterdir() if it.name.lower().startswith(FILE) and it.name != FILE]
        fix = f"rename {quoted(min(alike))}" if alike else 'a market folder needs one, with a line like name = "texas"'
        findings.add(FILE, f"is missing; {fix}", code="unreadable_file")
        return Settings()
    try:
        text, document = load_toml(folder / FILE, FILE)
    except BadInput as error:
        for it in error.problems:
            findings.keep(BadInclude(it.file, it.cause, it.row, code=it.code))
        return Settings()
    return settings_in(text, document, FILE, printable(folder.resolve().name), findings)


def settings_in(text: str, document: dict[str, Any], file: str, default_name: str, findings: Findings) -> Settings:
    """The settings in a TOML `document`. Its `text` serves to give each fault a line."""
    return _Reader(text, file, findings).read(document, default_name)


class _Reader:
    """Reads every key even after a fault, so that one pass reports them all."""

    def __init__(self, text: str, file: str, findings: Findings) -> None:
        self.settings, self.file, self.findings = Settings(text=text), file, findings

    def read(self, document: dict[str, Any], default_name: str) -> Settings:
        settings = self.settings
        self._check_keys(document, _KEYS, "")
        order = self._get(document, "dates", "", '"day_first" or "month_first"')
        settings.dates = next((it for it in ORDERS if words.folded(it) == words.folded(order)), "")
        if order and not settings.dates:
            self._refuse("dates", f'dates is {quoted(order)}; it must be "day_first" or "month_first"')
        for pattern in self._get(document, "include", list[Any](), 'a list like ["../prices/*.xlsx"]'):
            if isinstance(pattern, str):
                settings.include.append(pattern)
            else:
                self._refuse("include", f"include holds {quoted(pattern)}; write each pattern in quotes")

        scenario = self._get(document, "scenario", dict[str, Any](), "a table headed [scenario]")
        self._check_keys(scenario, _SCENARIO_KEYS, "scenario.")
        settings.pay_on_time = self._get(scenario, "pay_on_time", False, "true or false, without quotes")
        stops = self._get(scenario, "stops_paying", dict[str, Any](), "a table like { KESTREL = 2025-02-01 }")
        settings.stops_paying = {words.trimmed(who): self._day(stops[who], who) for who in sorted(stops)}

        if operator := self._get(document, "operator", dict[str, Any](), "a table headed [operator]"):
            self._check_keys(operator, _OPERATOR_KEYS, "operator.")
            details = {key: words.trimmed(self._get(operator, key, "", "text in quotes")) for key in _OPERATOR_KEYS}
            details["bank_time_zone"] = self._zone(details["bank_time_zone"])
            settings.operator = (OperatorDescribed(source=Source(file=FILE), **details),)

        if controls := self._get(document, "controls", dict[str, Any](), "a table headed [controls]"):
            self._check_keys(controls, _CONTROLS_KEYS, "controls.")
            chosen = ControlsSet(
                source=Source(file=FILE),
                enabled=self._get(controls, "enabled", False, "true or false, without quotes"),
                release_approval=self._get(controls, "release_approval", False, "true or false, without quotes"),
                bank_report_due=self._clock(controls.get("bank_report_due"), "bank_report_due"),
            )
            settings.controls = (chosen,)

        holidays = self._get(document, "business_holidays", list[Any](), "a list like [2026-01-01, 2026-12-25]")
        self._adopt(
            self._get(document, "name", default_name, "text in quotes"),
            self._get(document, "rulebook", rulebooks.DEFAULT, "a rulebook's name in quotes").strip().lower(),
            self._get(document, "parameters", dict[str, Any](), "a table headed [parameters]"),
            [self._day(holiday, "business_holidays") for holiday in holidays],
        )
        return settings

    def _adopt(self, name: str, rulebook: str, parameters: dict[str, Any], holidays: list[date]) -> None:
        try:
            self.settings.rules = rulebooks.adopt(name, rulebook, parameters, holidays, FILE)
        except BadInput as error:
            for problem in error.problems:
                key = problem.key if isinstance(problem, BadSetting) else "parameters"
                self._refuse(key, problem.cause, problem.code)
        except (ValueError, TypeError, ArithmeticError) as error:
            self._refuse("parameters", f"a parameter has a value that cannot be used: {quoted(error)}")

    def _check_keys(self, table: dict[str, Any], known: tuple[str, ...], prefix: str) -> None:
        """Refuse each key that this table does not have, and say where it belongs or what it may have meant."""
        for key in (key for key in table if key not in known):
            homes = {
                "above the first [heading]": _KEYS,
                "under [scenario]": _SCENARIO_KEYS,
                "under [operator]": _OPERATOR_KEYS,
                "under [controls]": _CONTROLS_KEYS,
                "under [parameters]": tuple(rulebooks.definitions(rulebooks.DEFAULT)),
            }
            if home := next((place for place, keys in homes.items() if key in keys), None):
                fix, may_mean = f"move it {home}", [key]
            elif meant := words.nearest(key, known):
                fix, may_mean = f"did you mean {meant}?", [meant]
            else:
                fix, may_mean = f"choose from {', '.join(known)}", list(known)
            self._refuse(key, f"{quoted(prefix + key)} is not a setting; {fix}", may_be_include="include" in may_mean)

    def _get(self, table: dict[str, Any], key: str, default: _T, wanted: str) -> _T:
        value = table.get(key, default)
        if isinstance(value, type(default)):
            return value
        self._refuse(key, f"{key} is {quoted(value)}; it must be {wanted}")
        return default

    def _day(self, value: object, key: str) -> date:
        with suppress(ValueError):
            if isinstance(value, str | date):
                return dates.day(str(value), Notation(dates=DateOrder(self.settings.dates == "day_first")))
        self._refuse(key, f"{printable(key)} has {quoted(value)}; write a date from 2000 to 2099, like 2026-01-31")
        return date(YEARS[0], 1, 1)

    def _clock(self, value: object, key: str) -> time | None:
        if value is None:
            return None
        with suppress(ValueError):
            if found := re.fullmatch(r"(\d\d?):(\d\d)(?::00)?", str(value).strip()):
                return time(int(found[1]), int(found[2]))
        self._refuse(key, f'{key} is {quoted(value)}; write a time of the market\'s day, like "09:30"')
        return None

    def _zone(self, name: str) -> str:
        known = {it.casefold(): it for it in available_timezones()} if name else {}
        if name and name.casefold() not in known:
            self._refuse("bank_time_zone", f'bank_time_zone is {quoted(name)}; name a zone like "America/New_York"')
        return known.get(name.casefold(), "")

    def _refuse(self, key: str, cause: str, code: str = "bad_setting", may_be_include: bool = False) -> None:
        kind = BadInclude if may_be_include or key == "include" else Problem
        self.findings.keep(kind(self.file, cause, self.settings.line_of(key), code=code))
