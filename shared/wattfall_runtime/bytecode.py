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
_BY_NAME = frozenset({"attrgetter", "getattr", "methodcaller"})


class Code(NamedTuple):
    """A function's bytecode, with that of the functions and comprehensions inside it."""

    digest: str
    names: frozenset[str]  # of globals, attributes and imports. A relative import's begins with its dots
    words: frozenset[str]  # its strings that could be given to getattr
    affixes: frozenset[str]  # with which such a name could begin or end, as "_on_" in f"_on_{kind}"


@cache
def digest_of(code: CodeType) -> Code:
    """Constants are put in place of their numbers, since a docstring is one that nothing uses."""
    instructions, constants = bytearray(code.co_code), []
    names, texts, inners = {*code.co_names, *_relative_imports(code)}, set[str](), list[Code]()
    for found in _WITH_CONSTANT.finditer(code.co_code[::2]):
        start, at = 2 * found.start(), 2 * found.end() - 2
        constant, instructions[at + 1] = code.co_consts[int.from_bytes(instructions[start + 1 : at + 2 : 2])], 0
        if instructions[at + 2 : at + 3] == _STORE_NAME and code.co_names[instructions[at + 3]] in _NOTES:
            constant = None
        elif isinstance(constant, CodeType):
            inners.append(digest_of(constant))
            constant = inners[-1].digest
        else:
            texts.update(_texts(constant))
        constants.append(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & 0x3FF
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    text = ascii((counts, arguments, code.co_names, constants, code.co_exceptiontable))
    names = names.union(*(it.names for it in inners))
    if names & _BY_NAME:  # then any word may be a name, or a part of one
        words = {word for it in texts for word in re.findall(r"\w+", it)}
        affixes = {it for it in words if it.startswith("_") or it.endswith("_")}
    else:
        words, affixes = {word for it in texts for word in words_in(it)}, set()
    return Code(
        xxh3_128_hexdigest(instructions + text.encode()),
        frozenset(names),
        frozenset(words.union(*(it.words for it in inners))),
        frozenset(affixes.union(*(it.affixes for it in inners))),
    )


def _texts(constant: object) -> Iterator[str]:
    if isinstance(constant, tuple | frozenset):
        yield from (text for it in constant for text in _texts(it))
    elif isinstance(constant, str):
        yield constant


def words_in(text: str) -> list[str]:
    """The attributes that a string would name if it were given to getattr or attrgetter."""
    words = text.split(".")
    return words if all(map(str.isidentifier, words)) else []


def _relative_imports(code: CodeType) -> Iterator[str]:
    """An import follows the two operations that load its number of dots and the names that it takes."""
    if dis.opmap["IMPORT_NAME"] in code.co_code[::2]:
        steps = [it for it in dis.get_instructions(code) if it.opcode != dis.EXTENDED_ARG]
        for dots, step in zip(steps, steps[2:], strict=False):
            if step.opname == "IMPORT_NAME" and dots.argval:
                yield "." * dots.argval + step.argval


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


def passes_on(code: CodeType, name: str) -> bool:
    """Whether the code does anything with a global other than to take its attributes."""
    steps = (it for it in dis.get_instructions(code) if it.opcode != dis.EXTENDED_ARG)
    uses = (then.opname for it, then in pairwise(steps) if (it.opname, it.argval) == ("LOAD_GLOBAL", name))
    inners = (it for it in code.co_consts if isinstance(it, CodeType))
    return not {*uses} <= {"LOAD_ATTR", "LOAD_METHOD"} or any(passes_on(it, name) for it in inners)


@cache
def code_of(module: str) -> CodeType:
    """A module's code, without running it."""
    spec: Any = find_spec(module)
    code: CodeType = spec.loader.get_code(module)
    return code


def place_of(module: str) -> dict[str, Any]:
    """The globals that would say where a module lies, without running it."""
    spec: Any = find_spec(module)
    return {"__file__": spec.origin, "__package__": spec.parent}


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
