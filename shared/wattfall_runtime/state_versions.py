"""The version of a service's state: a digest of the code that can shape it, so that nobody has a number to raise.

That code is found by following names, from the service's class:

- A function reaches the functions, classes and constants that it names. A constant counts by its value.
- A class reaches its fields, its handlers and their events, its special methods, and each method that stores into an
  object, since that may fill a cache. Any other method counts once some code that counts has used its name.
- A follower keeps results between turns, so its `decide` counts too, unless `not_in_snapshots` names it.

This errs towards too much, which costs only a replay. It reads the bytecode that is loaded, so comments, docstrings and
line numbers do not count, and a new minor version of Python changes every version. Libraries count only by the names
that are used of them. tests/runtime/test_state_versions.py checks that a replay runs nothing that was left out.
"""

import dataclasses
import dis
import re
import sys
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from datetime import date, time, timedelta, tzinfo
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import cache, cached_property, partial
from importlib import import_module
from itertools import pairwise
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

_OWN = frozenset({"wattfall_core", "wattfall_tables", *PACKAGES})
# What the runtime calls of a service, or of an event, while it replays.
_CALLED = ("apply", "consumes", "overhear", "upgrade")
_DECIDING = ("agenda", "answer", "decide")  # which only the runtime calls, and never in a replay
_CHANGERS = frozenset(
    [
        "add",
        "append",
        "appendleft",
        "clear",
        "difference_update",
        "discard",
        "extend",
        "fill",
        "insert",
        "intersection_update",
        "move_to_end",
        "pop",
        "popitem",
        "popleft",
        "put",
        "remove",
        "reverse",
        "setdefault",
        "sort",
        "subtract",
        "update",
    ]
)
_STORES = frozenset(dis.opmap[it] for it in ("STORE_ATTR", "DELETE_ATTR"))
_STORES_ITEM = frozenset(dis.opmap[it] for it in ("STORE_SUBSCR", "DELETE_SUBSCR", "STORE_SLICE") if it in dis.opmap)
_WITH_CONSTANT = frozenset(dis.hasconst)
_BY_REPR = (type(None), int, float, bytes, range, slice, date, time, timedelta, tzinfo, Decimal, Fraction, Enum)
_NOT_DEFINING = re.compile(r"__(?!slots__)\w+__|_abc_impl")  # of a class's data: what Python and pydantic note there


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
    search = _Search(uncalled=() if keeps_results else _DECIDING)
    search.use(*_CALLED, *(("decide",) if keeps_results else ()))
    search.describe(kind)
    lines = search.finish()
    platform = f"{sys.implementation.cache_tag} pydantic-{pydantic.VERSION.partition('.')[0]}"
    version = xxh3_128_hexdigest("\n".join([platform, *sorted(lines)]).encode(errors="replace"))
    return Definition(version, frozenset(it.partition(" ")[0] for it in lines))


class _Search:
    """Describes values in text. Our own classes and functions are described by name, and get a line of their own."""

    def __init__(self, uncalled: Container[str]) -> None:
        self._uncalled = uncalled  # methods of a service that do not count, even if a state has one of the same name
        self._names: set[str] = set()  # that the code so far uses
        self._unused: dict[str, list[tuple[str, Any]]] = defaultdict(list)  # members by name, each with its owner
        self._queue: list[tuple[str, Any]] = []
        self._seen: dict[int, tuple[Any, str]] = {}  # it keeps each value alive, so that no id is used again

    def finish(self) -> set[str]:
        lines = set()
        while self._queue:
            name, it = self._queue.pop()
            if isinstance(it, _Member):
                lines.add(f"{name} is {self.describe(it.value)}")
            else:
                lines.add(f"{name} {self._class(it) if isinstance(it, type) else self._function(it)}")
        return lines

    def use(self, *names: str) -> None:
        for name in sorted({*names} - self._names):
            self._names.add(name)
            self._queue += self._unused.pop(name, ())

    def describe(self, value: Any) -> str:
        if isinstance(value, str):
            if value.isidentifier():  # it may be given to getattr
                self.use(value)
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
            self._queue.append((name_of(value), value))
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
            self.use(*re.findall(r"'(\w+)'", text := repr(value)))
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
            elif any(_stores(own.__code__, issubclass(kind, Service)) for own in functions):
                data[name] = functions, [own.__annotations__ for own in functions]  # it may keep what it is given
            elif not (issubclass(kind, Service) and name in self._uncalled):
                members[name] = functions
        self._offer(name_of(kind), members)
        return f"{self.describe((kind.__bases__, fields, validators))}{self._each(data)}"

    def _offer(self, owner: str, members: Mapping[str, Any]) -> None:
        """Let each member count, now or later, if its name is used."""
        for name, it in members.items():
            (self._queue if name in self._names else self._unused[name]).append((f"{owner}.{name}", _Member(it)))

    def _function(self, function: FunctionType) -> str:
        code = _read(function.__code__)
        self.use(*code.names)
        spaces = [function.__globals__, *(vars(import_module(it)) for it in code.names if _is_own_module(it))]
        named = {}
        while spaces:
            space = spaces.pop()
            for name in code.names & space.keys():
                if not isinstance(it := space[name], ModuleType):
                    named[f"{space.get('__name__')}.{name}"] = it
                elif it.__name__.partition(".")[0] in _OWN and it.__name__ not in named:
                    named[it.__name__] = None
                    spaces.append(vars(it))
        cells = [it.cell_contents for it in function.__closure__ or ()]
        held = function.__defaults__, function.__kwdefaults__, cells, vars(function)
        self.use(*code.words)
        return f"{code.digest}{self.describe(held)}{self._each(named)}"

    def _each(self, values: Mapping[str, Any]) -> list[str]:
        return [f"{name}={self.describe(values[name])}" for name in sorted(values)]


class _Member(NamedTuple):
    value: Any


def _is_own(it: Any) -> bool:
    return str(it.__module__).partition(".")[0] in _OWN


def _is_own_module(name: str) -> bool:
    """Whether a name in a function is that of a module which it imports."""
    return "." in name and name.partition(".")[0] in _OWN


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


class _Code(NamedTuple):
    """A function's bytecode, with that of the functions and comprehensions inside it."""

    digest: str
    names: frozenset[str]  # of globals, attributes and imports
    words: frozenset[str]  # its strings that could be given to getattr


@cache
def _read(code: CodeType) -> _Code:
    """Constants are put in place of their numbers, since a docstring is one that nothing uses."""
    instructions, names, words, constants, high = bytearray(code.co_code), {*code.co_names}, set[str](), [], 0
    for at in range(0, len(instructions), 2):
        if (operation := instructions[at]) in _WITH_CONSTANT:
            constant, instructions[at + 1] = code.co_consts[high | instructions[at + 1]], 0
            if isinstance(constant, CodeType):
                inner = _read(constant)
                constant, names, words = inner.digest, names | inner.names, words | inner.words
            else:
                words.update(_words(constant))
            constants.append(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
        high = (high | instructions[at + 1]) << 8 if operation == dis.EXTENDED_ARG else 0
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & 0x3FF
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    text = ascii((counts, arguments, code.co_names, constants, code.co_exceptiontable))
    return _Code(xxh3_128_hexdigest(instructions + text.encode()), frozenset(names), frozenset(words))


def _words(constant: object) -> Iterator[str]:
    if isinstance(constant, tuple | frozenset):
        yield from (word for it in constant for word in _words(it))
    elif isinstance(constant, str) and constant.isidentifier():
        yield constant


@cache
def _stores(code: CodeType, only_attributes: bool) -> bool:
    """Whether the code may change an object, by assignment or by a container's method such as `add`.

    A service's own methods gather events in lists, so there such a method counts only if it is called on an attribute.
    """
    operations = set(code.co_code[::2])
    if operations & (_STORES | _STORES_ITEM):
        return True
    for owner, method in pairwise(dis.get_instructions(code)) if _CHANGERS.intersection(code.co_names) else ():
        is_changer = method.opname in ("LOAD_ATTR", "LOAD_METHOD") and method.argval in _CHANGERS
        is_of_alerts = owner.argval in ("alerts", "_alerts")  # whose `clear` only makes events
        if is_changer and not is_of_alerts and (owner.opname == "LOAD_ATTR" or not only_attributes):
            return True
    return any(_stores(it, only_attributes) for it in code.co_consts if isinstance(it, CodeType))
