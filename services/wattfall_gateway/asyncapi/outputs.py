"""What the services send: events from their classes, status documents from the catalogue, and dead letters."""

from datetime import date
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import AwareDatetime

from wattfall_core.declaration import Report
from wattfall_core.events.base import Event
from wattfall_core.model import Model
from wattfall_gateway.asyncapi.values import (
    DATE,
    DAY,
    INSTANT,
    INTEGER,
    TEXT,
    Schema,
    decimals,
    exactly,
    list_of,
    matching,
    or_null,
)
from wattfall_runtime.kafka.cloud_events import LEFT_OUT

_PLACE = matching(r"\d+\.\d+\.\d+")
_TRACEPARENT = matching("00-[0-9a-f]{32}-[0-9a-f]{16}-0[01]")
_PLAIN = {
    str: TEXT,
    int: INTEGER,
    bool: {"type": "boolean"},
    date: DATE,
    AwareDatetime: INSTANT,
    type(None): {"type": "null"},
}
_CELLS = {
    "$": matching(decimals(2), or_blank=True),
    "@": matching(DAY, or_blank=True),
    "#": matching(r"-?\d+(\.\d+)?", or_blank=True) | {"type": ["string", "integer"]},
}

EXPLANATION: Schema = exactly(
    dict.fromkeys(("label", "value", "formula", "section", "rounding", "note"), TEXT)
    | {"inputs": list_of({"$ref": "#/components/schemas/Explanation"})},
    optional=("value", "formula", "section", "rounding", "note", "inputs"),
) | {"additionalProperties": True}


def _cloud_event(kind: str, data: Schema, attributes: dict[str, Schema], *optional: str) -> Schema:
    head = {"specversion": {"const": "1.0"}, "id": TEXT, "source": matching("/wattfall/[A-Za-z0-9-]+/[a-z]+")}
    return exactly(
        head | {"type": {"const": f"wattfall.{kind}"}, "time": INSTANT, **attributes, "data": data}, optional
    )


def event_record(kind: type[Event]) -> Schema:
    attributes = {"id": _PLACE, "correlationid": TEXT, "causationid": _PLACE, "traceparent": _TRACEPARENT}
    return _cloud_event(f"{kind.__name__}.v{kind.version}", _of_type(kind), attributes, "causationid", "traceparent")


def status_record(collection: str, document: Schema) -> Schema:
    attributes = {
        "subject": TEXT,
        "sequence": matching(r"\d{12}\.\d\d"),
        "causationid": _PLACE,
        "traceparent": _TRACEPARENT,
    }
    return _cloud_event(f"status.{collection}.v1", or_null(document), attributes, "time", "causationid", "traceparent")


def dead_letter_record() -> Schema:
    place = {"id": TEXT, "topic": TEXT, "offset": INTEGER, "bytes": INTEGER}
    copies = {"record": TEXT, "record_base64": TEXT}
    letter = exactly(place | {"reasons": list_of(TEXT, least=1)} | copies, optional=copies)
    return or_null(_cloud_event("DeadLetter.v1", letter, {}))


def report_document(report: Report) -> Schema:
    """Each column is in the document itself, in each of its `rows`, or among its `columns`. It may hold more."""
    cells = {
        name: _CELLS.get(marked[-1], TEXT) for name, marked in zip(report.columns, report.spec.split(), strict=True)
    }
    tables = {
        "rows": list_of({"type": "object", "properties": cells}),
        "columns": {"type": "object", "properties": {name: list_of(cell) for name, cell in cells.items()}},
    }
    return {"type": "object", "properties": cells | tables, "allOf": [_somewhere(name) for name in cells]}


def _somewhere(column: str) -> Schema:
    has = {"required": [column]}
    in_rows = {"required": ["rows"], "properties": {"rows": {"items": has}}}
    return {"anyOf": [has, in_rows, {"required": ["columns"], "properties": {"columns": has}}]}


def _of_type(hint: Any) -> Schema:
    """As `cloud_events` converts it. A type that is not provided for raises KeyError."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return matching(decimals(arguments[1])) if arguments[0] is int else _of_type(arguments[0])
    if origin is Literal:
        return {"type": "string", "enum": list(arguments)}
    if origin is tuple:
        size = {} if arguments[-1] is ... else {"minItems": len(arguments), "maxItems": len(arguments)}
        return list_of(_of_type(arguments[0])) | size
    if origin is dict:
        keys = matching(r"\d+") if arguments[0] is int else _of_type(arguments[0])
        return {"type": "object", "propertyNames": keys, "additionalProperties": _of_type(arguments[1])}
    if origin in (Union, UnionType):
        return {"anyOf": [_of_type(it) for it in arguments]}
    if isinstance(hint, type) and issubclass(hint, Model):
        hints = get_type_hints(hint, include_extras=True)
        return exactly({name: _of_type(hints[name]) for name in hint.model_fields if name not in LEFT_OUT})
    return _PLAIN[hint]
