"""What the public topics carry: one CloudEvent a record, as JSON, with amounts as strings."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin, get_type_hints

from pydantic_core import to_json

from wattfall_core.catalogue import SERVICES, published_events
from wattfall_core.events.base import event_types
from wattfall_core.model import Model
from wattfall_core.money import decimal
from wattfall_core.times import local
from wattfall_runtime.entry import Entry
from wattfall_runtime.ports import Document
from wattfall_runtime.quick_json import Parsed, loaded
from wattfall_runtime.tracing.ids import TurnTrace

HEADERS = [("content-type", b"application/cloudevents+json")]

LEFT_OUT = ("trace", "items", "activity", "peak")  # fields that hold everyone's shares

# Bulk events, the services' own bookkeeping and whatever names a bank account stay private.
PUBLIC = frozenset(event_types()[name] for service in SERVICES for name in published_events(service))


class Cause(NamedTuple):
    """The turn that something was part of: its market time, and the id of the public event behind it."""

    time: datetime
    event_id: str
    trace: TurnTrace | None = None

    def joining(self, step: int) -> dict[str, str]:
        """The attribute with which a consumer joins the turn's trace at that step, if it is traced."""
        return {"traceparent": self.trace.traceparent(step)} if self.trace else {}


def cause_of(opening: Entry, time: datetime, trace: TurnTrace | None = None) -> Cause:
    """The cause of what a turn records: its job or its one public input, and otherwise its TurnOpened."""
    has_one = len(opening.kinds) == 2 and opening.kinds[1] in PUBLIC
    return Cause(time, f"{opening.place.turn}.0.{int(has_one)}", trace)


def envelope(source: str, kind: str, event_id: str, data: Any, **attributes: str) -> bytes:
    head = {"specversion": "1.0", "id": event_id, "source": source, "type": f"wattfall.{kind}"}
    return to_json(head | attributes | {"data": data})  # several times quicker than json, on a forecast's megabytes


def event_records(source: str, entry: Entry, cause: Cause) -> Iterator[tuple[bytes, bytes]]:
    """The key and value of each public event. Its id is its place in the journal, so a repeat has the same one."""
    (turn, step), time = entry.place.position, local(cause.time)
    numbers = (number for number, kind in enumerate(entry.kinds) if kind in PUBLIC)
    for number, event in zip(numbers, entry.events(PUBLIC), strict=True):
        data = _converter(type(event))(event)
        cycles = {it["cycle_id"] for it in (data, data.get("cycle", {}), *data.get("payments", ())) if "cycle_id" in it}
        correlation = cycles.pop() if len(cycles) == 1 else f"turn-{turn}"
        attributes = {"time": time, "correlationid": correlation} | cause.joining(step)
        if step or number:  # a chain of causes ends at the TurnOpened
            attributes["causationid"] = cause.event_id if step else f"{turn}.0.0"
        kind = f"{type(event).__name__}.v{event.version}"
        yield correlation.encode(), envelope(source, kind, f"{turn}.{step}.{number}", data, **attributes)


def status_record(source: str, document: Document, cause: Cause | None) -> bytes:
    """A document as a CloudEvent. `sequence` is its version, padded so that it compares as text."""
    turn, step = document.version
    attributes = {"subject": document.key, "sequence": f"{turn:012d}.{step:02d}"}
    if cause:
        attributes |= {"time": local(cause.time), "causationid": cause.event_id} | cause.joining(step)
    event_id = f"{turn}.{step}/{document.collection}/{document.key}"
    return envelope(source, f"status.{document.collection}.v1", event_id, document.body, **attributes)


def document_in(collection: str, value: bytes) -> Document:
    """The document in a status topic's record. Raises ValueError if it holds none."""
    try:
        record = _record_in(value)
        turn, step = map(int, record["sequence"].split("."))
        if min(turn, step) < 0 or not isinstance(record["subject"], str) or not isinstance(record["data"], dict | None):
            raise TypeError
        return Document(collection, record["subject"], (turn, step), record["data"])
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError("it is not a status document") from None


def _record_in(value: bytes) -> Any:
    """A record's JSON. Where its data comes last, as `envelope` puts it, that keeps its bytes for whoever copies it."""
    head, _, rest = bytes(value).partition(b',"data":')
    if rest.startswith(b"{") and rest.endswith(b"}}"):
        with suppress(ValueError):
            return loaded(head + b"}") | {"data": Parsed(loaded(data := rest[:-1]), data)}
    return loaded(value)


@cache
def _converter(hint: Any) -> Callable[[Any], Any]:
    """A function that makes a value of this type ready for JSON."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated and arguments[0] is int and isinstance(places := arguments[1], int):
        return lambda units: decimal(units, places)
    if origin is Annotated:
        return _converter(arguments[0])
    if origin is tuple:
        item = _converter(arguments[0])
        return lambda items: [item(it) for it in items]
    if origin is dict:
        entry = _converter(arguments[1])
        return lambda entries: {_plain(key): entry(it) for key, it in entries.items()}
    if origin in (Union, UnionType):
        first = _converter(arguments[0])
        return lambda value: None if value is None else first(value)
    if isinstance(hint, type) and issubclass(hint, Model):
        hints = get_type_hints(hint, include_extras=True)
        fields = [(name, _converter(hints[name])) for name in hint.model_fields if name not in LEFT_OUT]
        return lambda model: {name: convert(getattr(model, name)) for name, convert in fields}
    return _plain


def _plain(value: Any) -> Any:
    return local(value) if isinstance(value, datetime) else value.isoformat() if isinstance(value, date) else value
