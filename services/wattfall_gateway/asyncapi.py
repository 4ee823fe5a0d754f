"""The public topics as an AsyncAPI 3 document, generated from the tables, the event classes and the declarations.

The JSON Schemas of plain values come first, then those of the input records and of what the services send.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cache
from importlib.metadata import version
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from pydantic import AwareDatetime

from wattfall_core.catalogue import REPORTS, published_events
from wattfall_core.declaration import Report
from wattfall_core.events.base import Event, event_types
from wattfall_core.model import Model
from wattfall_runtime.kafka.cloud_events import HEADERS, LEFT_OUT
from wattfall_runtime.kafka.names import CLOCK, Topics
from wattfall_tables import dates, limits
from wattfall_tables.catalogue import message_tables
from wattfall_tables.numbers import Number
from wattfall_tables.table import Column, Table
from wattfall_tables.words import Choice

Schema = dict[str, Any]

DAY = r"\d{4}-\d\d-\d\d"
TEXT: Schema = {"type": "string"}
INTEGER: Schema = {"type": "integer"}


def matching(pattern: str, or_blank: bool = False) -> Schema:
    return {"type": "string", "pattern": f"^({pattern}){'?' * or_blank}$"}


def decimals(places: int) -> str:
    return rf"-?\d+\.\d{{{places}}}"


def exactly(properties: Mapping[str, Schema], optional: Iterable[str] = ()) -> Schema:
    """An object with these properties and no others."""
    required = sorted(properties.keys() - set(optional))
    return {"type": "object", "properties": dict(properties), "required": required, "additionalProperties": False}


def list_of(item: Schema, least: int = 0) -> Schema:
    return {"type": "array", "items": item} | ({"minItems": least} if least else {})


def or_null(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


DATE = matching(DAY)
INSTANT = matching(rf"{DAY}T\d\d:\d\d:\d\d(\.\d+)?[-+]\d\d:\d\d")


_TIME = rf"{DAY}(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)?)?"
_PATTERNS: dict[object, str] = {
    **dict.fromkeys((dates.day, dates.month_starting, dates.month_ending), DAY),
    **dict.fromkeys((dates.receipt_time, dates.minute_start, dates.hour_start), _TIME),
    dates.month: r"\d{4}-\d\d",
}


def table_record(table: Table) -> Schema:
    """The schema of a record on a table's topic, in its usual spelling."""
    row = exactly({it.name: cell_schema(it) for it in table.columns}, table.optional_in_messages)
    rows = list_of(row, least=1)
    piece = exactly({"rows": rows, "count": INTEGER | {"minimum": 1}, "total": matching(decimals(2))})
    return _bare_or_wrapped({"oneOf": [piece if table.in_pieces else row, rows, exactly({"rows": rows})]})


def clock_record() -> Schema:
    return _bare_or_wrapped(exactly({"until": matching(_TIME)}))


def _bare_or_wrapped(body: Schema) -> Schema:
    return {"oneOf": [body, {"type": "object", "required": ["specversion", "data"], "properties": {"data": body}}]}


def cell_schema(column: Column) -> Schema:
    parse, may_be_blank = column.parse, column.blank is not None
    if isinstance(parse, Number):
        return matching(rf"{'-?' * (parse.least is None)}\d+(\.\d{{1,{parse.places}}})?", may_be_blank)
    if parse in _PATTERNS:
        return matching(_PATTERNS[parse], may_be_blank)
    if isinstance(parse, Choice):
        return {"type": "string", "enum": [*parse.words, *[""] * may_be_blank]}
    return {"type": "string", "minLength": int(not may_be_blank), "maxLength": limits.CELL_LENGTH}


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
    | {
        "document": TEXT | {"description": "The report and key of the figure that the label names: invoices/D1"},
        "own": {"const": True, "description": "The firm whose figure it is may see this node"},
        "own_note": TEXT | {"description": "What that firm sees in place of the note"},
        "is_split": {"const": True, "description": "A share, whose first inputs are a total, a weight and all weights"},
        "inputs": list_of({"$ref": "#/components/schemas/Explanation"}),
    },
    optional=("value", "formula", "section", "rounding", "note", "document", "own", "own_note", "is_split", "inputs"),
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
    codes = list_of(TEXT, least=1) | {"description": "The stable code of each reason. Letters of 0.1.0 have none."}
    letter = exactly(place | {"reasons": list_of(TEXT, least=1), "codes": codes} | copies, optional=("codes", *copies))
    return or_null(_cloud_event("DeadLetter.v1", letter, {}))


def report_document(report: Report) -> Schema:
    """The schema of a report's document. Each column is in the document itself, in its `rows`, or in its `columns`."""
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
    """The schema of a type as `cloud_events` converts it. One that is not provided for raises KeyError."""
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


_ABOUT = (
    "Upstream systems write to in.*, and other systems read events.* and status.*. Amounts are strings. "
    "Input schemas give the usual spelling; intake also reads the others that a market folder's tables may have."
)
_PROVISIONAL = (
    ". A document whose `provisional` is `yes` has the newest payments on the last finished valuation and forecast. "
    "Act only on the final one, which always follows with a higher `sequence`"
)


class _Channel(NamedTuple):
    topic: str
    about: str
    messages: dict[str, Schema]
    action: str = "send"  # what Wattfall does


@cache
def document(market: str = "wattfall") -> dict[str, Any]:
    topics = Topics(market)
    channels = {topics.short(it.topic): it for it in _channels(topics)}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Wattfall's Kafka topics", "version": version("wattfall"), "description": _ABOUT},
        "defaultContentType": HEADERS[0][1].decode(),
        "channels": {
            name: {
                "address": it.topic,
                "description": it.about,
                "messages": {message: {"$ref": f"#/components/messages/{message}"} for message in it.messages},
                "bindings": {"kafka": {"partitions": 1}},
            }
            for name, it in channels.items()
        },
        "operations": {
            f"{it.action}.{name}": {"action": it.action, "channel": {"$ref": f"#/channels/{name}"}}
            for name, it in channels.items()
        },
        "components": {
            "messages": {
                name: {"name": name, "payload": payload}
                | ({"contentType": "application/json"} if it.action == "receive" else {})
                for it in channels.values()
                for name, payload in it.messages.items()
            },
            "schemas": {"Explanation": EXPLANATION},
        },
    }


def _channels(topics: Topics) -> Iterator[_Channel]:
    for name, topic in topics.inputs.items():
        payload = clock_record() if name == CLOCK else table_record(message_tables()[name])
        about = "Moves the driven clock" if name == CLOCK else f"Rows of the table {name}"
        yield _Channel(topic, about, {topics.short(topic): payload}, "receive")
    for service, topic in topics.events.items():
        kinds = [event_types()[it] for it in published_events(service)]
        messages = {it.__name__: event_record(it) | _described(it) for it in kinds}
        yield _Channel(topic, f"What {service} has recorded, at least once", messages)
    for name, topic in topics.status.items():
        report = REPORTS.get(name)
        body = report_document(report) if report else {"$ref": "#/components/schemas/Explanation"}
        about = report.about if report else "Trees that explain figures"
        about += _PROVISIONAL if report and "provisional" in report.columns else ""
        yield _Channel(topic, about, {f"status.{name}": status_record(name, body)})
    about = "Records that intake refused. A tombstone closes a letter"
    yield _Channel(topics.dead_letter, about, {"DeadLetter": dead_letter_record()})


def _described(kind: type[Event]) -> Schema:
    return {"description": " ".join(kind.__doc__.split())} if kind.__doc__ else {}
