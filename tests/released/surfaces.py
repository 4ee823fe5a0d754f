"""Everything public but the books, as JSON. What has no schema of its own is described in the words of JSON Schema."""

import inspect
import re
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import get_args, get_type_hints

from typer.main import get_command

import wattfall
from wattfall.cli import app
from wattfall.python_api.frames import frame
from wattfall_core import rulebooks
from wattfall_core.catalogue import REPORTS
from wattfall_core.events.base import event_types
from wattfall_gateway import asyncapi
from wattfall_gateway.app import app_for
from wattfall_gateway.settings import GatewaySettings
from wattfall_gateway.webhooks.endpoints import Endpoint
from wattfall_intake.folder import settings as market_file
from wattfall_tables.catalogue import folder_tables

_MONITORING = Path(__file__).parents[2] / "deploy/monitoring"


def commands():
    def described(command):
        hints = get_type_hints(command.callback) if command.callback else {}
        options, required, arguments = {}, [], 0
        for it in command.params:
            is_option = it.opts[0].startswith("-")
            arguments += not is_option
            names = [*it.opts, *it.secondary_opts] if is_option else [f"argument {arguments}"]
            facts = {"variable": it.envvar, "default": it.default, "repeats": it.multiple or it.nargs != 1}
            facts = {name: str(fact) for name, fact in facts.items() if fact} | choices(hints.get(it.name))
            options |= dict.fromkeys(names, {"default": ""} | facts)
            required += names[:1] * it.required
        below = {name: described(it) for name, it in getattr(command, "commands", {}).items()}
        return {"properties": options | below, "required": required}

    def choices(hint):
        kinds = [it for it in (hint, *get_args(hint)) if isinstance(it, type) and issubclass(it, Enum)]
        return {"enum": [it.value for it in kinds[0]]} if kinds else {}

    return described(get_command(app))


def python():
    def signature(function):
        parameters = inspect.signature(function).parameters.values()
        properties = {
            it.name: {"kind": it.kind.name, "default": "" if it.default is it.empty else str(it.default)}
            | ({} if it.kind is it.KEYWORD_ONLY else {"position": position})
            for position, it in enumerate(parameters)
        }
        return {"properties": properties, "required": [it.name for it in parameters if it.default is it.empty]}

    def described(kind):
        if inspect.isfunction(kind):
            return signature(kind)
        methods = {name: it for name, it in vars(kind).items() if inspect.isfunction(it)}
        members = {name: signature(it) for name, it in methods.items() if name[0] != "_"}
        if is_dataclass(kind):
            members |= {it.name: {} for it in fields(kind)}
        elif "__init__" in methods:
            members["__init__"] = signature(kind)
        return {"properties": members}

    return {"properties": {name: described(getattr(wattfall, name)) for name in wattfall.__all__}}


def reports():
    def described(report):
        return {"properties": {name: {"const": str(it)} for name, it in frame(report, []).schema.items()}}

    return {"properties": {name: described(it) for name, it in REPORTS.items()}}


def tables():
    def described(table):
        return {"properties": {it.name: {} for it in table.columns}, "required": list(table.required)}

    return {"properties": {it.name: described(it) for it in folder_tables()}}


def parameters():
    """Their ranges and choices are in the stored shape of RulesAdopted."""
    units = {name: {"unit": it["unit"]} for name, it in rulebooks.definitions(rulebooks.DEFAULT).items()}
    return {"properties": units, "rulebooks": rulebooks.names()}


def market_toml():
    tables = {"": market_file._KEYS, "operator.": market_file._OPERATOR_KEYS, "scenario.": market_file._SCENARIO_KEYS}
    return {"properties": {f"{table}{key}": {} for table, keys in tables.items() for key in keys}}


def webhooks_toml():
    return Endpoint.model_json_schema()


def metrics():
    """Those that deploy/monitoring uses. tests/cluster/test_public_topics.py finds each in the running services."""
    used = " ".join((_MONITORING / it).read_text() for it in ("alerts.yml", "grafana.json"))
    return sorted(set(re.findall(r"\bwattfall_\w+", used)))


def settings():
    return {"properties": {f"WATTFALL_{name.upper()}": {} for name in GatewaySettings.model_fields}}


def stored_events():
    """Each is a document of its own."""
    return {name: kind.model_json_schema() | {"x-version": kind.version} for name, kind in event_types().items()}


def openapi():
    return app_for(None).openapi()


_FILES = (tables, parameters, market_toml, webhooks_toml)
SURFACES = {it.__name__: it for it in (commands, python, reports, *_FILES, settings, metrics, openapi)}
SURFACES["asyncapi"] = asyncapi.document
