"""The version of a service's state: a digest of the code that can shape it, so that nobody has a number to raise.

That code is found by following names, from the service's class and its workers':

- A function reaches the functions, classes, modules and constants that it names. A constant counts by its value.
- A class reaches its fields, its handlers and their events, its special methods, and each method that stores into an
  object, since that may fill a cache. Any other method, and what a module holds, counts once some code that counts has
  used its name.
- A function that reads a file reaches the data files of its package.
- A module that a function imports late, since it needs a slow library, is not imported here and counts as a whole.
- A follower keeps results between turns, so its `decide` counts too, unless `not_in_snapshots` names it.
- The modules that turn a journal into events, or a state into bytes, count as wholes for every service.

This errs towards too much, which costs only a replay, and a value that cannot be described leaves no version at all. It
reads bytecode, so comments, docstrings and line numbers do not count, and a new minor version of Python changes every
version. Libraries count only by the names that are used of them. docs/snapshots.md lists what it cannot see.

To follow this file, read `definition_of`, then `_search`, and last `_Description`, which handles one part at a time.
"""

import copyreg
import dataclasses
import logging
import re
import sys
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date, time, timedelta, tzinfo
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import cache, cached_property, partialmethod, singledispatchmethod
from importlib import import_module
from importlib.util import resolve_name as absolute_name
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin

import numpy as np
import pydantic
from pydantic.fields import FieldInfo
from xxhash import xxh3_128_hexdigest

from wattfall_core.catalogue import DECLARATIONS, PACKAGES
from wattfall_core.declaration import Declaration
from wattfall_core.delegation import Delegating, Share
from wattfall_core.events.base import Event, event_types
from wattfall_core.service import Service
from wattfall_core.timetable import FOLLOWERS
from wattfall_runtime.bytecode import (
    Code,
    code_of,
    defined_in,
    digest_of,
    modules_in,
    passes_on,
    place_of,
    stores,
    words_in,
)

log = logging.getLogger(__name__)
DATA_SUFFIXES = (".csv", ".json", ".toml")
_OWN = frozenset({"wattfall_core", "wattfall_tables", *PACKAGES})
# What the runtime calls of a service, or of an event, while it replays.
_CALLED = ("apply", "consumes", "overhear", "upgrade")
_DECIDING = ("agenda", "answer", "decide")  # which only the runtime calls, and never in a replay
_REPLAYING = (
    *("wattfall_core.events.base", "wattfall_core.packing"),
    *(f"wattfall_runtime.{it}" for it in ("chain", "entry", "lanes", "slimming", "worker")),
)
_SLOW_TO_IMPORT = ("highspy", "lxml", "polars", "scipy")
_READING = frozenset({"__file__", "read_bytes", "read_text"})
_BY_REPR = (int, float, str, bytes, range, slice, date, time, timedelta, tzinfo, Decimal, Fraction, Enum)
# Of a class's data: what Python and pydantic note there.
_NOTE = re.compile(r"__(?!(slots|match_args|private_attributes)__)\w+__|_abc_impl")
_ANNOTATING = ("__annotate__", "__annotate_func__")  # from Python 3.14 on: it makes a class's annotations
_OF_A_FIELD = (
    *("annotation", "default", "default_factory", "metadata", "discriminator", "validate_default", "validation_alias"),
    *("serialization_alias", "exclude", "exclude_if"),
)
_PYDANTIC_HOOKS = ("field_validators", "model_validators", "field_serializers", "model_serializers", "computed_fields")

_Part = tuple[str, Any]  # a class, a function, a member, a module or its code, with its name


class Definition(NamedTuple):
    """The code that can shape one service's state."""

    version: str  # blank if it cannot be derived
    parts: frozenset[str]  # its classes and functions, as `name_of` gives them


def name_of(it: Any) -> str:
    return f"{it.__module__}.{it.__qualname__}"


@cache
def definition_of(service: str) -> Definition:
    event_types()  # so that the result does not depend on what has been imported
    declared = DECLARATIONS[service]
    kind, shares = resolve_name(declared.service), [resolve_name(it) for it in declared.workers.values()]
    called = {*_CALLED, *(name for it in (Delegating, Share) for name in vars(it) if shares)}
    if keeps_results := service in FOLLOWERS and "decide" not in kind.not_in_snapshots:
        called.add("decide")
    try:
        lines = _search([kind, *shares], called, keeps_results)
    except Exception as error:
        log.warning("no other release can share the snapshots of %s, as its state has no version: %s", service, error)
        return Definition("", frozenset())
    platform = f"{sys.implementation.cache_tag} pydantic-{pydantic.VERSION.partition('.')[0]}"
    replaying = (digest_of(code_of(it)).digest for it in _REPLAYING)
    version = xxh3_128_hexdigest("\n".join([platform, *replaying, *sorted(lines)]).encode(errors="replace"))
    return Definition(version, frozenset(it.partition(" ")[0] for it in lines))


def _search(roots: list[type], called: set[str], keeps_results: bool) -> set[str]:
    """A line for each class, function and constant that these classes reach, when those methods are called."""
    lines, used, affixes = set[str](), set(called), set[str]()
    unread: list[_Part] = [(name_of(it), it) for it in roots]
    seen, unused = set[_Part](), defaultdict[str, list[_Part]](list)
    while unread:
        for part in set(unread) - seen:
            seen.add(part)
            found = _description_of(part)
            lines.update(found.lines)
            unread += found.parts
            used |= found.names
            affixes |= found.affixes
            is_service = isinstance(part[1], type) and issubclass(part[1], Service)
            for name, member in found.members:
                if keeps_results or not (is_service and name in _DECIDING):  # a state may have a method of that name
                    unused[name].append(member)
        ends = tuple(affixes)
        for name in [it for it in unused if it in used or it.startswith(ends) or it.endswith(ends)]:
            unread += unused.pop(name)
        unread = list(set(unread) - seen)
    return lines


class _Description:
    """One part in text, and what it leads to. Our classes and functions appear by name, and are parts of their own."""

    def __init__(self, part: _Part) -> None:
        self.names: set[str] = set()  # that its code uses
        self.affixes: set[str] = set()  # of the names that it puts together
        self.parts: list[_Part] = []
        self.members: list[tuple[str, _Part]] = []  # which count only if their names are used
        self._seen: dict[int, tuple[Any, str]] = {}  # it keeps each value alive, so that no id is used again
        name, it = part
        if isinstance(it, _Member):
            self.lines = [f"{name} is {self.describe(it.value)}"]
        elif isinstance(it, CodeType):
            whole = self._code(digest_of(it), place_of(name))
            self.lines = [f"{name} {whole}", *(f"{name}.{own} " for own in defined_in(it))]
        elif isinstance(it, ModuleType):  # whose own modules are left out, since those come and go with imports
            held = {key: own for key, own in vars(it).items() if not isinstance(own, ModuleType)}
            self._offer(name, {key: own for key, own in held.items() if not key.startswith("__")})
            self.lines = []
        else:
            self.lines = [f"{name} {self._class(it) if isinstance(it, type) else self._function(it)}"]
        self._seen.clear()

    def describe(self, value: Any) -> str:
        if type(value) is str:
            self.names.update(words_in(value))
            return repr(value)
        if value is None or type(value) in (bool, int):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"
            self._seen[id(value)] = value, self._described(value)
        return self._seen[id(value)][1]

    def _described(self, value: Any) -> str:
        if origin := get_origin(value):
            arguments = [self.describe(it) for it in get_args(value)]
            is_union = origin in (Union, UnionType)  # whose order can depend on what `typing` has cached
            return f"{self.describe(origin)}{sorted(arguments) if is_union else arguments}"
        if isinstance(value, ModuleType):
            if _is_own(value):
                self.parts.append((value.__name__, value))
            return value.__name__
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
        if isinstance(value, _BY_REPR):
            self.names.update(re.findall(r"'(\w+)'", text := repr(value)))
            return text
        return f"{kind}({','.join(map(self.describe, _contents(value)))})"

    def _class(self, kind: type) -> str:
        inherited = {name for base in kind.__mro__ if not _is_own(base) for name in vars(base)}
        fields, hooks = {}, {}
        if issubclass(kind, pydantic.BaseModel):
            fields, marked = kind.model_fields, attrgetter(*_PYDANTIC_HOOKS)(kind.__pydantic_decorators__)
            hooks = {name: it.info for own in marked for name, it in own.items()}
        members, data = dict[str, Any](), dict[str, Any]()
        for name, it in vars(kind).items():
            if name in (*_ANNOTATING, "not_in_snapshots", *getattr(kind, "not_in_snapshots", ())):
                continue
            if not (functions := _functions_of(it)):
                data |= {} if _NOTE.fullmatch(name) and not _is_wrapper(it) else {name: it}
            elif name in inherited or name.startswith("__") or isinstance(it, cached_property):
                data[name] = functions
            elif any(stores(own.__code__, issubclass(kind, Service)) for own in functions):
                data[name] = functions, [own.__annotations__ for own in functions]  # it may keep what it is given
            else:
                members[name] = functions
        self._offer(name_of(kind), members)
        return f"{self.describe((type(kind), kind.__bases__, fields, hooks))}{self._each(data)}"

    def _offer(self, owner: str, members: Mapping[str, Any]) -> None:
        self.members += ((name, (f"{owner}.{name}", _Member(it))) for name, it in members.items())

    def _function(self, function: FunctionType) -> str:
        cells = [it.cell_contents for it in function.__closure__ or ()]
        code, space = digest_of(function.__code__), function.__globals__
        modules = (it for it in sorted(code.names) if isinstance(space.get(it), ModuleType) and _is_own(space[it]))
        passed = [space[it] for it in modules if passes_on(function.__code__, it)]
        held = function.__defaults__, function.__kwdefaults__, cells, vars(function), passed
        return self._code(code, space) + self.describe(held)

    def _code(self, code: Code, own_space: Mapping[str, Any]) -> str:
        self.names.update(code.names, code.words)
        self.affixes.update(code.affixes)
        spaces, named = [own_space], dict[str, Any]()
        if code.names & _READING and "__file__" in own_space:
            named["its data"] = _data_beside(own_space["__file__"])
        for module in _imported(code.names, own_space.get("__package__")):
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
                elif _is_own(it) and it.__name__ not in named:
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
    return str(it.__name__ if isinstance(it, ModuleType) else it.__module__).partition(".")[0] in _OWN


def _data_beside(module_file: str) -> dict[str, str]:
    """The digest of each data file in a module's folder, and below it."""
    folder = Path(module_file).parent
    paths = sorted(it for it in folder.rglob("*") if it.suffix in DATA_SUFFIXES)
    return {f"/{it.relative_to(folder).as_posix()}": xxh3_128_hexdigest(it.read_bytes()) for it in paths}


def _imported(names: Collection[str], own_package: str | None = None) -> list[str]:
    """Our modules that code with these names imports, as `from package import module` does too."""
    absolute = (absolute_name(it, own_package) for it in names)
    named = [it for it in absolute if it.partition(".")[0] in _OWN]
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
    """The functions behind a method or a property. Empty for a class's data, or if a library has wrapped one."""
    if isinstance(member, FunctionType):
        return [member]
    if isinstance(member, property):
        accessors = [_functions_of(it) for it in (member.fget, member.fset, member.fdel) if it]
        return [it for own in accessors for it in own] if all(accessors) else []
    if isinstance(member, cached_property):
        return _functions_of(member.func)
    return _functions_of(member.__func__) if isinstance(member, classmethod | staticmethod) else []


def _is_wrapper(member: Any) -> bool:
    """Whether a class's member is a library's wrapper of a method, as `cache` makes one."""
    if not hasattr(type(member), "__get__"):  # asking pydantic's own notes for an attribute would build the model
        return False
    return isinstance(member, partialmethod | singledispatchmethod) or hasattr(member, "__wrapped__")


def _contents(value: Any) -> list[Any]:
    """What defines a value. Raises an exception if that cannot be told."""
    match value:
        case Mapping() if value and all(isinstance(it, type) and issubclass(it, Event) for it in value):
            return sorted(value.items(), key=lambda it: name_of(it[0]))  # such as handlers, which may come from a set
        case Mapping():
            return [getattr(value, "default_factory", None), *(it for pair in value.items() for it in pair)]
        case tuple() | list():
            return list(value)
        case FieldInfo():
            return [getattr(value, it, None) for it in _OF_A_FIELD]
        case pydantic.BaseModel():
            return [getattr(value, it) for it in type(value).model_fields]
        case pydantic.TypeAdapter():
            return [value._type]
        case np.ndarray() | np.generic():
            return [value.dtype, value.tolist()]
        case MethodType():
            return [value.__self__, value.__func__]
        case MemberDescriptorType():
            return [value.__name__]
        case property():
            return [value.fget, value.fset, value.fdel]
        case cached_property():
            return [value.func]
        case _ if dataclasses.is_dataclass(value):
            return [getattr(value, it.name) for it in dataclasses.fields(value)]
    for inner in ("__wrapped__", "__value__", "__supertype__"):  # of a decorator, a type's alias and a NewType
        if hasattr(value, inner):
            return [getattr(value, inner)]
    # Any other object counts by what a pickle of it would hold.
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(2)
    return [reduced] if isinstance(reduced, str) else [list(it) if isinstance(it, Iterator) else it for it in reduced]
