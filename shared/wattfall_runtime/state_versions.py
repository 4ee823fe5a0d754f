"""The version of a service's state: a digest of the code that can shape it, so that nobody has a number to raise.

That code is found by following names, from the service's class:

- A function reaches the functions, classes and constants that it names. A constant counts by its value.
- A class reaches its fields, its handlers and their events, its special methods, and each method that stores into an
  object, since that may fill a cache. Any other method counts once some code that counts has used its name.
- A module that a function imports late, since it needs a slow library, is not imported here and counts as a whole.
- A follower keeps results between turns, so its `decide` counts too, unless `not_in_snapshots` names it.

This errs towards too much, which costs only a replay. It reads the bytecode that is loaded, so comments, docstrings and
line numbers do not count, and a new minor version of Python changes every version. Libraries count only by the names
that are used of them. tests/runtime/test_state_versions.py checks that a replay runs nothing that was left out.
"""

import dataclasses
import re
import sys
from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date, time, timedelta, tzinfo
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import cache, cached_property, partial
from importlib import import_module
from operator import attrgetter, itemgetter
from pkgutil import resolve_name
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple, get_args, get_origin

import numpy as np
import pydantic
from pydantic.fields import FieldInfo
from xxhash import xxh3_128_hexdigest

from wattfall_core.catalogue import DECLARATIONS, PACKAGES
from wattfall_core.declaration import Declaration
from wattfall_core.events.base import event_types
from wattfall_core.service import Service
from wattfall_core.timetable import FOLLOWERS
from wattfall_runtime.bytecode import Code, code_of, defined_in, digest_of, modules_in, stores

_OWN = frozenset({"wattfall_core", "wattfall_tables", *PACKAGES})
# What the runtime calls of a service, or of an event, while it replays.
_CALLED = ("apply", "consumes", "overhear", "upgrade")
_DECIDING = ("agenda", "answer", "decide")  # which only the runtime calls, and never in a replay
_SLOW_TO_IMPORT = ("highspy", "lxml", "polars", "scipy")
_BY_REPR = (int, float, bytes, range, slice, date, time, timedelta, tzinfo, Decimal, Fraction, Enum)
_NOT_DEFINING = re.compile(r"__(?!slots__)\w+__|_abc_impl")  # of a class's data: what Python and pydantic note there


_Part = tuple[str, Any]  # a class, a function, a member or a module's code, with its name


class Definition(NamedTuple):
    """The code that can shape one service's state."""

    version: str
    parts: frozenset[str]  # its classes and functions, as `name_of` gives them


def name_of(it: Any) -> str:
    return f"{it.__module__}.{it.__qualname__}"


@cache
def definition_of(service: str) -> Definition:
    event_types()  # so that the result does not depend on what has been imported
    kind = resolve_name(DECLARATIONS[service].service)
    keeps_results = service in FOLLOWERS and "decide" not in kind.not_in_snapshots
    lines = _search(kind, keeps_results)
    platform = f"{sys.implementation.cache_tag} pydantic-{pydantic.VERSION.partition('.')[0]}"
    version = xxh3_128_hexdigest("\n".join([platform, *sorted(lines)]).encode(errors="replace"))
    return Definition(version, frozenset(it.partition(" ")[0] for it in lines))


def _search(service: type, keeps_results: bool) -> set[str]:
    """A line for each class, function and constant that the service's class reaches."""
    lines, used = set[str](), {*_CALLED, *(("decide",) if keeps_results else ())}
    unread: list[_Part] = [(name_of(service), service)]
    seen, unused = set[_Part](), defaultdict[str, list[_Part]](list)
    while unread:
        if (part := unread.pop()) in seen:
            continue
        seen.add(part)
        found = _description_of(part)
        lines.update(found.lines)
        unread += found.parts
        for name in found.names - used:
            unread += unused.pop(name, ())
        used |= found.names
        is_service = isinstance(part[1], type) and issubclass(part[1], Service)
        for name, member in found.members:
            if keeps_results or not (is_service and name in _DECIDING):  # a state may have a method of that name
                (unread if name in used else unused[name]).append(member)
    return lines


class _Description:
    """One part in text, and what it leads to. Our classes and functions appear by name, and are parts of their own."""

    def __init__(self, part: _Part) -> None:
        self.names: set[str] = set()  # that its code uses
        self.parts: list[_Part] = []
        self.members: list[tuple[str, _Part]] = []  # which count only if their names are used
        self._seen: dict[int, tuple[Any, str]] = {}  # it keeps each value alive, so that no id is used again
        name, it = part
        if isinstance(it, _Member):
            self.lines = [f"{name} is {self.describe(it.value)}"]
        elif isinstance(it, CodeType):
            self.lines = [f"{name} {self._code(digest_of(it), {})}", *(f"{name}.{own} " for own in defined_in(it))]
        else:
            self.lines = [f"{name} {self._class(it) if isinstance(it, type) else self._function(it)}"]
        self._seen.clear()

    def describe(self, value: Any) -> str:
        if isinstance(value, str):
            if value.isidentifier():  # it may be given to getattr
                self.names.add(value)
            return repr(value)
        if value is None or type(value) in (bool, int):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"
            self._seen[id(value)] = value, self._described(value)
        return self._seen[id(value)][1]

    def _described(self, value: Any) -> str:
        if origin := get_origin(value):
            return f"{self.describe(origin)}{sorted(map(self.describe, get_args(value)))}"
        if isinstance(value, type | FunctionType):
            if not _is_own(value):
                return value.__qualname__
            if isinstance(value, FunctionType) and "<" in value.__qualname__:  # its name does not tell it from others
                return self._function(value)
            self.parts.append((name_of(value), value))
            return name_of(value)
        if isinstance(value, Declaration):  # most of it is text for the manual
            self._offer(value.name, value._asdict())
            return f"the declaration of {value.name}"
        if isinstance(value, set | frozenset):
            return str(sorted(map(self.describe, value)))
        if value is event_types():  # whoever decodes lines names the kinds that it wants
            return "all events"
        kind = self.describe(type(value))
        if isinstance(value, (*_BY_REPR, attrgetter, itemgetter)):
            self.names.update(re.findall(r"'(\w+)'", text := repr(value)))
            return text
        return f"{kind}({','.join(map(self.describe, _contents(value)))})"

    def _class(self, kind: type) -> str:
        inherited = {name for base in kind.__mro__ if not _is_own(base) for name in vars(base)}
        fields, validators = {}, {}
        if issubclass(kind, pydantic.BaseModel):
            fields, marked = kind.model_fields, kind.__pydantic_decorators__
            validators = {name: it.info for name, it in (marked.field_validators | marked.model_validators).items()}
        members, data = dict[str, Any](), dict[str, Any]()
        for name, it in vars(kind).items():
            if name in ("not_in_snapshots", *getattr(kind, "not_in_snapshots", ())):
                continue
            if not (functions := _functions_of(it)):
                data |= {} if _NOT_DEFINING.fullmatch(name) else {name: it}
            elif name in inherited or name.startswith("__") or isinstance(it, cached_property):
                data[name] = functions
            elif any(stores(own.__code__, issubclass(kind, Service)) for own in functions):
                data[name] = functions, [own.__annotations__ for own in functions]  # it may keep what it is given
            else:
                members[name] = functions
        self._offer(name_of(kind), members)
        return f"{self.describe((kind.__bases__, fields, validators))}{self._each(data)}"

    def _offer(self, owner: str, members: Mapping[str, Any]) -> None:
        self.members += ((name, (f"{owner}.{name}", _Member(it))) for name, it in members.items())

    def _function(self, function: FunctionType) -> str:
        cells = [it.cell_contents for it in function.__closure__ or ()]
        held = function.__defaults__, function.__kwdefaults__, cells, vars(function)
        return self._code(digest_of(function.__code__), function.__globals__) + self.describe(held)

    def _code(self, code: Code, own_space: Mapping[str, Any]) -> str:
        self.names.update(code.names, code.words)
        spaces, named = [own_space], dict[str, Any]()
        for module in _imported(code.names):
            if not _is_slow(module):
                spaces.append(vars(import_module(module)))
            else:
                self.parts.append((module, code_of(module)))
                named[module] = None  # so it counts alike whether or not something else has imported it
        while spaces:
            space = spaces.pop()
            for name in (it for it in code.names & space.keys() if not it.startswith("__")):  # those say where it lies
                if not isinstance(it := space[name], ModuleType):
                    named[f"{space.get('__name__')}.{name}"] = it
                elif it.__name__.partition(".")[0] in _OWN and it.__name__ not in named:
                    named[it.__name__] = None
                    spaces.append(vars(it))
        return f"{code.digest}{self._each(named)}"

    def _each(self, values: Mapping[str, Any]) -> list[str]:
        return [f"{name}={self.describe(values[name])}" for name in sorted(values)]


_description_of = cache(_Description)  # the services have much in common


class _Member:
    def __init__(self, value: Any) -> None:
        self.value = value


def _is_own(it: Any) -> bool:
    return str(it.__module__).partition(".")[0] in _OWN


def _imported(names: Collection[str]) -> list[str]:
    """Our modules that code with these names imports, as `from package import module` does too."""
    named = [it for it in names if it.partition(".")[0] in _OWN]
    within = (f"{package}.{it}" for package in named for it in modules_in(package).intersection(names))
    return sorted({*named, *within})


@cache
def _is_slow(module: str) -> bool:
    """Whether importing it would import one of the slow libraries."""
    found, unread = {module}, [module]
    while unread:
        names = code_of(unread.pop()).co_names
        if any(it.partition(".")[0] in _SLOW_TO_IMPORT for it in names):
            return True
        unread += (new := set(_imported(names)) - found)
        found |= new
    return False


def _functions_of(member: Any) -> list[FunctionType]:
    """The functions behind a method or a property. Empty for a class's data."""
    if isinstance(member, FunctionType):
        return [member]
    if isinstance(member, property):
        return [it for own in (member.fget, member.fset, member.fdel) for it in _functions_of(own)]
    if isinstance(member, cached_property):
        return _functions_of(member.func)
    return _functions_of(member.__func__) if isinstance(member, classmethod | staticmethod) else []


def _contents(value: Any) -> list[Any]:
    """What defines a value. Of a library's object that is not known here, only its type counts."""
    match value:
        case Mapping() if all(isinstance(it, type) for it in value):  # such as handlers, which may come from a set
            return sorted(value.items(), key=lambda it: name_of(it[0]))
        case Mapping():
            return [it for pair in value.items() for it in pair]
        case tuple() | list():
            return list(value)
        case FieldInfo():
            return [value.annotation, value.default, value.default_factory, value.validation_alias, value.metadata]
        case pydantic.BaseModel():
            return [getattr(value, it) for it in type(value).model_fields]
        case pydantic.TypeAdapter():
            return [value._type]
        case np.ndarray() | np.generic():
            return [value.dtype.str, value.tolist()]
        case re.Pattern():
            return [value.pattern, value.flags]
        case partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__self__, value.__func__]
        case _ if dataclasses.is_dataclass(value):
            return [getattr(value, it.name) for it in dataclasses.fields(value)]
        case _ if hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        case _ if _is_own(type(value)):
            return [getattr(value, "__dict__", None), *(getattr(value, it) for it in getattr(value, "__slots__", ()))]
    return [getattr(value, "__name__", None)]
