"""Events: each has a type and a version, and old versions are converted as they are read."""

import json
from typing import Any, ClassVar

from pydantic import ValidationError

from wattfall.model import Model
from wattfall.problems import BrokenJournal, NewerJournal

EVENT_TYPES: dict[str, type["Event"]] = {}
_ADDITIONS = ("extra_forbidden", "literal_error")  # a later release may add a field or a choice in the same version


class Event(Model):
    """Something that happened. The class name is the stored type, so a released one is never renamed."""

    version: ClassVar[int] = 1

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if EVENT_TYPES.setdefault(cls.__name__, cls) is not cls:
            raise TypeError(f"two events are named {cls.__name__}")

    @classmethod
    def upgrade(cls, version: int, fields: dict[str, Any]) -> dict[str, Any]:
        """Convert the stored fields of `version` to those of the next. A class that raises its version says how."""
        raise BrokenJournal(f"{cls.__name__} version {version} cannot be converted")


def encode(event: Event) -> bytes:
    """One line: type, version and JSON, so that a reader can skip it unparsed."""
    fields = event.__pydantic_serializer__.to_json(event, exclude_defaults=True)
    return b"%s %d %s" % (type(event).__name__.encode(), event.version, fields)


def type_of(line: bytes) -> type[Event]:
    name, version, _ = line[:100].decode(errors="replace").split(" ", 2)
    kind = EVENT_TYPES.get(name)
    if kind is None or int(version) > kind.version:
        raise NewerJournal(f"{name} version {version}")
    return kind


def decode(line: bytes) -> Event:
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
