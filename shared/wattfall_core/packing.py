"""Serialises the services' state for snapshots, as a pickle that can name only plain values and their own rules.

The allow-list is what makes a snapshot safe to load: it cannot name anything that does I/O. msgspec and its like cannot
take pickle's place. They encode trees of declared types, while states are graphs of ordinary objects that share parts,
such as one `Market`, and a copy of a shared part would go its own way. Arrays have reducers of our own, because numpy's
would let a file ask for an array of objects, and because scipy's would tie a snapshot to its release.

An array that is read-only is closed history. It is kept out of the pickle, so that snapshots can share it.
"""

import io
import pickle
import sys
from collections.abc import Iterable
from functools import cache
from types import GenericAlias, MethodType
from typing import Any, BinaryIO, Literal, NamedTuple, TypeVar, get_origin

import numpy as np

from wattfall_core.catalogue import PACKAGES

_T = TypeVar("_T")
_PLAIN = {
    "builtins": {"dict", "frozenset", "int", "list", "range", "set", "slice", "str", "tuple"},
    "collections": {"ChainMap", "Counter", "OrderedDict", "defaultdict", "deque"},
    "datetime": {"date", "datetime", "time", "timedelta", "timezone"},
    "decimal": {"Decimal"},
    "fractions": {"Fraction"},
    "pydantic_core._pydantic_core": {"TzInfo"},
    "types": {"GenericAlias"},
}
_SPARSE = ("csc_array", "csr_array")
_LEAST_HISTORY_BYTES = 1024  # a smaller array costs less to write again than to keep track of
# The parts that are not rules.
_WITH_IO = {"calendar", "documents", "folder", "inputs", "reading", "releases", "rulebooks"}


class NotPlain(pickle.PickleError):
    """A state holds something that a snapshot may not, such as a lambda or a library's object."""


class Dump(NamedTuple):
    """A packed value. Its arrays are not copied, so write `pickled` out before the value changes."""

    pickled: list[memoryview]  # in pieces
    history: list[memoryview]  # its read-only arrays, which `load` must be given in this order
    classes: set[type]  # ours that it names
    array_bytes: int  # of the pickle, which cost little to write


def dump(value: object, least_history_bytes: int = _LEAST_HISTORY_BYTES) -> Dump:
    pieces, history, sizes = _Pieces(), [], []

    def is_in_band(array: pickle.PickleBuffer) -> bool:
        if (memory := array.raw()).readonly and memory.nbytes >= least_history_bytes:
            history.append(memory)
            return False
        sizes.append(memory.nbytes)
        return True

    packer = _Packer(pieces, protocol=5, buffer_callback=is_in_band)
    packer.classes = set()
    packer.dump(value)
    return Dump(pieces, history, packer.classes, sum(sizes))


def load(file: BinaryIO, history: Iterable[Any] = ()) -> Any:
    """Read what `dump` made. Raises NotPlain for a pickle that names anything else."""
    return _Unpacker(file, buffers=history).load()


def pack(value: object, classes: set[type] | None = None) -> bytes:
    """A value in one piece, with all its arrays. Our classes that it names are added to `classes`."""
    dumped = dump(value, sys.maxsize)
    if classes is not None:
        classes |= dumped.classes
    return b"".join(dumped.pickled)


def unpack(packed: bytes) -> Any:
    return load(io.BytesIO(packed))


def copied(value: _T) -> _T:
    """A deep copy, as a snapshot would give it, that shares its closed history with the value."""
    dumped = dump(value)
    copy: _T = load(io.BytesIO(b"".join(dumped.pickled)), dumped.history)
    return copy


class _Pieces(list[memoryview]):
    def write(self, data: Any) -> None:
        self.append(memoryview(data))


class _Packer(pickle.Pickler):
    classes: set[type]

    def reducer_override(self, value: Any) -> Any:
        """Reduce arrays, bound methods and generic aliases, and refuse now whatever `load` would refuse later."""
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            order: Literal["C", "F"] = "F" if value.flags.fnc else "C"
            flat = value.ravel(order)
            if not flat.flags.writeable and isinstance(flat.base, np.ndarray) and flat.base.flags.writeable:
                flat = flat.copy()  # a view of what may still change is no history
            return _array, (pickle.PickleBuffer(flat.view(np.uint8).data), value.dtype.str, value.shape, order)
        if type(value).__name__ in _SPARSE:
            return _sparse, (type(value).__name__, value.shape, value.data, value.indices, value.indptr)
        if isinstance(value, np.generic):
            return _scalar, (value.tobytes(), value.dtype.str)
        if isinstance(value, MethodType):
            _method(value.__self__, value.__name__)
            return _method, (value.__self__, value.__name__)
        if origin := get_origin(value):  # an instance of a generic class remembers its type's arguments
            return GenericAlias, (origin, ())
        if callable(value) and (name := getattr(value, "__qualname__", None)):
            _named(str(value.__module__), name)
            if isinstance(value, type) and _is_own(value.__module__):
                self.classes.add(value)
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
    return package in (*PACKAGES, "wattfall_core") and below.partition(".")[0] not in _WITH_IO


def _array(memory: Any, dtype: str, shape: tuple[int, ...], order: Literal["C", "F"]) -> Any:
    return np.frombuffer(memory, dtype).reshape(shape, order=order)


def _sparse(kind: str, shape: tuple[int, int], *arrays: Any) -> Any:
    from scipy.sparse import csc_array, csr_array  # slow to import, and only credit needs it

    matrix = {"csc_array": csc_array, "csr_array": csr_array}[kind](shape)
    matrix.data, matrix.indices, matrix.indptr = arrays
    return matrix


def _scalar(memory: bytes, dtype: str) -> Any:
    return np.frombuffer(memory, dtype)[0]


def _method(owner: object, name: str) -> MethodType:
    function = getattr(type(owner), name, None)
    if not (callable(function) and _is_own(getattr(function, "__module__", ""))):
        raise NotPlain(f"{type(owner).__name__}.{name} cannot be part of a state")
    return MethodType(function, owner)
