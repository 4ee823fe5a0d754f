"""The base of all events, and how one is stored: as a line with its type, its version and its JSON."""

import json
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from typing import Any, ClassVar, TypeVar

from pydantic import ValidationError

from wattfall_core import events
from wattfall_core.catalogue import DECLARATIONS
from wattfall_core.model import Model
from wattfall_core.problems import BrokenJournal, NewerJournal

_E = TypeVar("_E", bound="Event")
_TYPES: dict[str, type["Event"]] = {}
_ADDITIONS = ("extra_forbidden", "literal_error")  # a later release may add a field or a choice in the same version


class Event(Model):
    """Something that happened. The class name is the stored type, so a released one is never renamed."""

    version: ClassVar[int] = 1

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if _TYPES.setdefault(cls.__name__, cls) is not cls:
            raise TypeError(f"two events are named {cls.__name__}")

    @classmethod
    def upgrade(cls, version: int, fields: dict[str, Any]) -> dict[str, Any]:
        """Convert the stored fields of `version` to those of the next. A class that raises its version says how."""
        raise BrokenJournal(f"{cls.__name__} version {version} cannot be converted")


@cache
def event_types() -> dict[str, type[Event]]:
    """Every type that this installation knows, by its stored name: those of this package, and each service's own."""
    shared = (it.name for it in walk_packages(events.__path__, f"{events.__name__}."))
    for module in (*shared, *(it.events for it in DECLARATIONS.values() if it.events)):
        import_module(module)
    return _TYPES


def encode(event: Event) -> bytes:
    """An event as its line in the journal. The type comes first, so that a reader can skip the line unparsed."""
    fields = event.__pydantic_serializer__.to_json(event, exclude_defaults=True)
    return b"%s %d %s" % (type(event).__name__.encode(), event.version, fields)


def type_of(line: bytes) -> type[Event]:
    """The class of a stored line. An unknown type gives plain Event, which no state applies, so it is passed over."""
    return event_types().get(_name_and_version(line)[0], Event)


def check_known(line: bytes) -> None:
    """Raises NewerJournal if the type or the version is not known here."""
    name, version = _name_and_version(line)
    if name not in event_types() or version > _TYPES[name].version:
        raise NewerJournal(f"{name} version {version}")


def _name_and_version(line: bytes) -> tuple[str, int]:
    name, version, _ = line[:100].decode(errors="replace").split(" ", 2)
    return name, int(version)


def decode_each(lines: Iterable[str], kind: type[_E]) -> list[_E]:
    """The events of one kind, among lines that another event holds. Others are not parsed, and need not be known."""
    wanted = (it for line in lines if issubclass(type_of(it := line.encode()), kind))
    return [event for it in wanted if isinstance(event := decode(it), kind)]


def decode(line: bytes) -> Event:
    """The event in a stored line, upgraded to the current version. Raises BrokenJournal or NewerJournal."""
    check_known(line)
    kind = type_of(line)
    _, version, fields = line.split(b" ", 2)
    for old in range(int(version), kind.version):
        try:
            stored = json.loads(fields)
        except (ValueError, RecursionError):
            raise BrokenJournal(f"a stored {kind.__name__} is not JSON") from None
        fields = json.dumps(kind.upgrade(old, stored)).encode()
    try:
        return kind.model_validate_json(fields)
    except ValidationError as error:
        first = error.errors()[0]
        if all(it["type"] in _ADDITIONS for it in error.errors()):
            raise NewerJournal(f"{kind.__name__} with an unknown {'.'.join(map(str, first['loc']))}") from None
        raise BrokenJournal(f"a stored {kind.__name__} is malformed at {first['loc']}: {first['msg']}") from None
