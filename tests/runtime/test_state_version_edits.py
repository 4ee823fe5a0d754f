"""Edits that a maintainer might make to a service. Each changes what a replay builds, so must change the version."""

import re
import sys
from importlib import import_module, invalidate_caches
from types import SimpleNamespace

import pytest

from wattfall_core.events.turns import FollowerFailed
from wattfall_runtime import bytecode, state_versions

SERVICE = """
import decimal, re
import numpy as np
from collections import defaultdict
from dataclasses import dataclass, field
from enum import StrEnum
from functools import *
from operator import *
from threading import Lock
from types import SimpleNamespace
from typing import *
from pydantic import *
from typing_extensions import TypeAliasType
from wattfall_core.events.turns import FollowerFailed
from wattfall_core.model import Model
from wattfall_core.service import Service
from wattfall_core.state import State, applies
{code}
class Books(State):
    @applies
    def _failed(self, event: FollowerFailed) -> None:
        self.result = {result}

class Probe(Service):
    name = "probe"

    def states(self):
        self.books = Books()
        return [self.books]
"""
# The code beside the service, and what its handler stores. <<old|new>> marks the edit.
EDITS = {
    "a default argument": ("def f(a=<<1|2>>): return a", "f()"),
    "a function in a dict": ("def f(): return <<1|2>>\nBY_KIND = {'a': f}", "BY_KIND['a']()"),
    "an operator of a base class": ("class A:\n def __neg__(_): return <<1|2>>\nclass B(A): ...", "-B()"),
    "a property": ("class A:\n @property\n def x(_): return <<1|2>>", "A().x"),
    "a dataclass's factory": ("@dataclass\nclass A: x: int = field(default_factory=lambda: <<1|2>>)", "A().x"),
    "a named tuple's default": ("class A(NamedTuple): x: int = <<1|2>>", "A().x"),
    "a validator": (
        "class A(Model):\n x: int\n @field_validator('x')\n def _v(cls, x): return <<1|2>>",
        "A(x=0).x",
    ),
    # Order
    "the order of a Literal": ("Charge = Literal[<<'fee', 'dam'|'dam', 'fee'>>]", "get_args(Charge)"),
    "the order of validators": (
        "a, b = AfterValidator(lambda x: x + 1), AfterValidator(lambda x: x * 2)\n"
        "class A(Model): x: Annotated[int, <<a, b|b, a>>] | None",
        "A(x=1).x",
    ),
    "the order of a dict of classes": (
        "BY_CLASS = {<<bool: 1, int: 2|int: 2, bool: 1>>}",
        "next(it for kind, it in BY_CLASS.items() if isinstance(True, kind))",
    ),
    # Libraries' objects
    "a decimal context": ("C = decimal.Context(1, decimal.<<ROUND_UP|ROUND_DOWN>>)", "C.divide(1, 3)"),
    "a dtype": ("ROW = np.dtype([('cents', '<<i4|i8>>')])", "np.zeros(1, ROW).nbytes"),
    "a namespace": ("RATES = SimpleNamespace(fee=<<1|2>>)", "RATES.fee"),
    "a dict's method": ("rate_of = {'a': <<1|2>>}.get", "rate_of('a')"),
    "a pattern's method": ("is_id = re.compile('<<a|b>>').fullmatch", "bool(is_id('a'))"),
    "a defaultdict's factory": ("RATES = defaultdict(lambda: <<1|2>>)", "RATES.default_factory()"),
    "a methodcaller": ("class A:\n def x(_): return <<1|2>>\nx_of = methodcaller('x')", "x_of(A())"),
    # Methods
    "a cached property": ("class A:\n @property\n @cache\n def x(_): return <<1|2>>", "A().x"),
    "a cached operator": ("class A:\n @cache\n def __neg__(_): return <<1|2>>", "-A()"),
    "a partial method": ("class A:\n def f(_, a): return a\n x = partialmethod(f, <<1|2>>)", "A().x()"),
    "a method that dispatches": (
        "class A:\n @singledispatchmethod\n def x(_, a): ...\n @x.register\n def _(_, a: int): return <<1|2>>",
        "A().x(0)",
    ),
    "a metaclass": ("class M(type):\n def __neg__(_): return <<1|2>>\nclass A(metaclass=M): ...", "-A"),
    "a method of a StrEnum": ("class A(StrEnum):\n B = 'b'\n def x(_): return <<1|2>>\nB = A.B", "B.x()"),
    "an inherited slot": (
        "class A: __slots__ = 'x',\nclass B(A): __slots__ = ()\nb = B()\nb.x = <<1|2>>",
        "b.x",
    ),
    # Names in strings
    "a dotted attrgetter": ("class A:\n @property\n def x(_): return <<1|2>>", "attrgetter('x.real')(A())"),
    "a dotted attrgetter that is kept": (
        "class A:\n @property\n def x(_): return <<1|2>>\nx_of = attrgetter('x.real')",
        "x_of(A())",
    ),
    "a name that is put together": (
        "class A:\n def _on_fees(_): return <<1|2>>",
        "getattr(A(), f'_on_{event.service}')()",
    ),
    "names that are split": (
        "class A:\n def x(_): return <<1|2>>\n def y(_): ...",
        "[getattr(A(), it)() for it in 'x y'.split()]",
    ),
    # Models
    "a serializer": (
        "class A(Model):\n x: int = 0\n @field_serializer('x')\n def _s(_, x): return <<1|2>>",
        "A().model_dump()",
    ),
    "a computed field": ("class A(Model):\n @computed_field\n def x(_) -> int: return <<1|2>>", "A().model_dump()"),
    "a field that is not dumped": ("class A(Model): x: int = Field(0, exclude=<<False|True>>)", "A().model_dump()"),
    "a private attribute": ("class A(Model): _x: int = <<1|2>>", "A()._x"),
    "a type's alias": (
        "Cents = TypeAliasType('Cents', <<int|str>>)\nclass A(Model): x: Cents",
        "A(x='1').x",
    ),
    # The edit is to the rate in another file
    "a module's function": ("from probe import rates", "rates.rate()"),
    "a module in a dict": ("from probe import rates\nBY_KIND = {'a': rates}", "BY_KIND['a'].rate()"),
    "a module as an argument": ("from probe import rates\ndef f(rules): return rules.rate()", "f(rates)"),
    "a data file": ("from importlib.resources import files", "(files('probe') / 'rates.toml').read_text()"),
    "a late import": ("def f():\n from probe.rates import rate\n return rate()", "f()"),
    "a late relative import": ("def f():\n from .rates import rate\n return rate()", "f()"),
}


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Installs a service, and gives its version and what it has stored after one event."""
    monkeypatch.setattr(state_versions, "_OWN", state_versions._OWN | {"probe"})
    declared = SimpleNamespace(service="probe.service:Probe", workers={})
    monkeypatch.setattr(state_versions, "DECLARATIONS", {"probe": declared})
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (package := tmp_path / "probe").mkdir()

    def uninstall():
        for name in [it for it in sys.modules if it.partition(".")[0] == "probe"]:
            del sys.modules[name]
        for cached in (bytecode.code_of, bytecode.modules_in):
            cached.cache_clear()
        invalidate_caches()

    def install(code, result, rate=1):
        (package / "__init__.py").touch()
        (package / "rates.py").write_text(f"def rate(): return {rate}")
        (package / "rates.toml").write_text(f"rate = {rate}")
        (package / "service.py").write_text(SERVICE.format(code=code, result=result))
        uninstall()
        version = state_versions.definition_of.__wrapped__("probe").version
        service = import_module("probe.service").Probe()
        service.apply(FollowerFailed(service="fees", cause="", suspended=False))
        return version, service.books.result

    yield install
    uninstall()
    state_versions._description_of.cache_clear()


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_changes_the_version(release, edit):
    code, result = EDITS[edit]
    old, new = (re.sub(r"<<(.*)\|(.*)>>", side, code) for side in (r"\1", r"\2"))
    before, again, after = release(old, result), release(old, result), release(new, result, 1 + (old == new))
    assert before == again
    assert before[1] != after[1], "the edit changes nothing"
    assert before[0] != after[0] != ""


def test_a_value_that_cannot_be_described_leaves_no_version(release, caplog):
    assert release("LOCK = Lock()", "LOCK.locked()") == ("", False)
    assert "its state has no version" in caplog.text
