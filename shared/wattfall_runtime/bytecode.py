"""What `state_versions.py` needs to know of a piece of compiled code."""

import dis
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from itertools import pairwise
from pkgutil import iter_modules
from types import CodeType
from typing import Any, NamedTuple

from xxhash import xxh3_128_hexdigest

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
# Among a code's operations: one that loads a constant, with those before it that extend its argument.
_WITH_CONSTANT = re.compile(
    b"%s*[%s]" % (re.escape(bytes([dis.EXTENDED_ARG])), re.escape(bytes(it for it in dis.hasconst if it < 256)))
)
_STORE_NAME = bytes([dis.opmap["STORE_NAME"]])
_NOTES = ("__doc__", "__firstlineno__")  # that a module or a class stores about itself


class Code(NamedTuple):
    """A function's bytecode, with that of the functions and comprehensions inside it."""

    digest: str
    names: frozenset[str]  # of globals, attributes and imports
    words: frozenset[str]  # its strings that could be given to getattr


@cache
def digest_of(code: CodeType) -> Code:
    """Constants are put in place of their numbers, since a docstring is one that nothing uses."""
    instructions, names, words, constants = bytearray(code.co_code), {*code.co_names}, set[str](), []
    for found in _WITH_CONSTANT.finditer(code.co_code[::2]):
        start, at = 2 * found.start(), 2 * found.end() - 2
        constant, instructions[at + 1] = code.co_consts[int.from_bytes(instructions[start + 1 : at + 2 : 2])], 0
        if instructions[at + 2 : at + 3] == _STORE_NAME and code.co_names[instructions[at + 3]] in _NOTES:
            constant = None
        elif isinstance(constant, CodeType):
            inner = digest_of(constant)
            constant, names, words = inner.digest, names | inner.names, words | inner.words
        else:
            words.update(_words(constant))
        constants.append(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & 0x3FF
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    text = ascii((counts, arguments, code.co_names, constants, code.co_exceptiontable))
    return Code(xxh3_128_hexdigest(instructions + text.encode()), frozenset(names), frozenset(words))


def _words(constant: object) -> Iterator[str]:
    if isinstance(constant, tuple | frozenset):
        yield from (word for it in constant for word in _words(it))
    elif isinstance(constant, str) and constant.isidentifier():
        yield constant


@cache
def stores(code: CodeType, only_attributes: bool) -> bool:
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
    return any(stores(it, only_attributes) for it in code.co_consts if isinstance(it, CodeType))


@cache
def code_of(module: str) -> CodeType:
    """A module's code, without running it."""
    spec: Any = find_spec(module)
    code: CodeType = spec.loader.get_code(module)
    return code


@cache
def modules_in(package: str) -> frozenset[str]:
    """Empty if it is no package."""
    spec: Any = find_spec(package)
    return frozenset(it.name for it in iter_modules(spec.submodule_search_locations or []))


def defined_in(code: CodeType) -> Iterator[str]:
    """The qualified names of its classes and functions."""
    for inner in (it for it in code.co_consts if isinstance(it, CodeType)):
        yield inner.co_qualname
        yield from defined_in(inner)
