"""The public topics as an AsyncAPI 3 document, generated from the tables, the event classes and the catalogue."""

from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

from wattfall_core.catalogue import REPORTS, published_events
from wattfall_core.events.base import Event, event_types
from wattfall_gateway.asyncapi import inputs, outputs
from wattfall_gateway.asyncapi.values import Schema
from wattfall_runtime.kafka.cloud_events import HEADERS
from wattfall_runtime.kafka.names import CLOCK, Topics
from wattfall_tables.catalogue import message_tables

_ABOUT = (
    "Upstream systems write to in.*, and other systems read events.* and status.*. Amounts are strings. "
    "Input schemas give the usual spelling; intake also reads the others that a market folder's tables may have."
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
            "schemas": {"Explanation": outputs.EXPLANATION},
        },
    }


def _channels(topics: Topics) -> Iterator[_Channel]:
    for name, topic in topics.inputs.items():
        payload = inputs.clock_record() if name == CLOCK else inputs.table_record(message_tables()[name])
        about = "Moves the driven clock" if name == CLOCK else f"Rows of the table {name}"
        yield _Channel(topic, about, {topics.short(topic): payload}, "receive")
    for service, topic in topics.events.items():
        kinds = [event_types()[it] for it in published_events(service)]
        messages = {it.__name__: outputs.event_record(it) | _described(it) for it in kinds}
        yield _Channel(topic, f"What {service} has recorded, at least once", messages)
    for name, topic in topics.status.items():
        report = REPORTS.get(name)
        body = outputs.report_document(report) if report else {"$ref": "#/components/schemas/Explanation"}
        about = report.about if report else "Trees that explain figures"
        yield _Channel(topic, about, {f"status.{name}": outputs.status_record(name, body)})
    about = "Records that intake refused. A tombstone closes a letter"
    yield _Channel(topics.dead_letter, about, {"DeadLetter": outputs.dead_letter_record()})


def _described(kind: type[Event]) -> Schema:
    return {"description": " ".join(kind.__doc__.split())} if kind.__doc__ else {}
