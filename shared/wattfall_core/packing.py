"""Serialises the services' state for snapshots, as a pickle that can name only plain values and their own rules.

The allow-list is what makes a snapshot safe to load: it cannot name anything that does I/O. msgspec and its like cannot
take pickle's place. They encode trees of declared types, while states are graphs of ordinary objects that share parts,
such as one `Market`, and a copy of a shared part would go its own way. Arrays have reducers of our own, because numpy's
would let a file ask for an array of objects.
"""

import io
import pickle
import sys
from functools import cache
from types import GenericAlias, MethodType
from typing import Any, BinaryIO, Literal, get_origin

import numpy as np

from wattfall_core.catalogue import PACKAGES

_PLAIN = {
    "builtins": {"dict", "frozenset", "int", "list", "range", "set", "slice", "str", "tuple"},
    "collections": {"ChainMap", "Counter", "OrderedDict", "defaultdict", "deque"},
    "datetime": {"date", "datetime", "time", "timedelta", "timezone"},
    "decimal": {"Decimal"},
    "fractions": {"Fraction"},
    "pydantic_core._pydantic_core": {"TzInfo"},
    "scipy.sparse._csc": {"csc_array"},
    "scipy.sparse._csr": {"csr_array"},
    "types": {"GenericAlias"},
}
_RUNTIME = {f"wattfall_runtime.{it}" for it in ("chain", "entry", "lanes", "worker")}
# The parts that are not rules.
_WITH_IO = {"calendar", "documents", "folder", "inputs", "reading", "releases", "rulebooks"}


class NotPlain(pickle.PickleError):
    """A state holds something that a snapshot may not, such as a lambda or a library's object."""


def dump(value: object, file: BinaryIO) -> int:
    """Write a state to a file. Gives how many of the bytes are those of its arrays, which cost little to write."""
    sizes = []

    def keep_in_band(array: pickle.PickleBuffer) -> bool:
        sizes.append(array.raw().nbytes)
        return True

    _Packer(file, protocol=5, buffer_callback=keep_in_band).dump(value)
    return sum(sizes)


def load(file: BinaryIO) -> Any:
    """Read what `dump` wrote. Raises NotPlain for a pickle that names anything else."""
    return _Unpacker(file).load()


def pack(value: object) -> bytes:
    dump(value, file := io.BytesIO())
    return file.getvalue()


def unpack(packed: bytes) -> Any:
    return load(io.BytesIO(packed))


class _Packer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Reduce arrays, bound methods and generic aliases, and refuse now whatever `load` would refuse later."""
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            order: Literal["C", "F"] = "F" if value.flags.fnc else "C"
            return _array, (
                pickle.PickleBuffer(value.ravel(order).view(np.uint8).data),
                value.dtype.str,
                value.shape,
                order,
            )
        if isinstance(value, np.generic):
            return _scalar, (value.tobytes(), value.dtype.str)
        if isinstance(value, MethodType):
            _method(value.__self__, value.__name__)
            return _method, (value.__self__, value.__name__)
        if origin := get_origin(value):  # an instance of a generic class remembers its type's arguments
            return GenericAlias, (origin, ())
        if callable(value) and (name := getattr(value, "__qualname__", None)):
            _named(str(value.__module__), name)
        return NotImplemented


class _Unpacker(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return _named(module, name)


@cache
def _named(module: str, name: str) -> Any:
    """The class or function that a pickle names, if it is allowed. What our modules have only imported is not."""
    if name in _PLAIN.get(module, ()) or _is_own(module):
        __import__(module)
        found = getattr(sys.modules[module], name, None)
        if callable(found) and getattr(found, "__module__", None) == module:
            return found
    raise NotPlain(f"{module}.{name} cannot be part of a state")


@cache
def _is_own(module: str) -> bool:
    """Whether a module is among the rules of the core or of a service, which do no I/O."""
    package, _, below = module.partition(".")
    is_rules = package in (*PACKAGES, "wattfall_core") and below.partition(".")[0] not in _WITH_IO
    return is_rules or module in _RUNTIME


def _array(memory: Any, dtype: str, shape: tuple[int, ...], order: Literal["C", "F"]) -> Any:
    return np.frombuffer(memory, dtype).reshape(shape, order=order)


def _scalar(memory: bytes, dtype: str) -> Any:
    return np.frombuffer(memory, dtype)[0]


def _method(owner: object, name: str) -> MethodType:
    function = getattr(type(owner), name, None)
    if not (callable(function) and _is_own(getattr(function, "__module__", ""))):
        raise NotPlain(f"{type(owner).__name__}.{name} cannot be part of a state")
    return MethodType(function, owner)
