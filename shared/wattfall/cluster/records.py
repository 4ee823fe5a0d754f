"""What a record on an input topic, or a message on the feed, asks for."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from typing import Any

from wattfall.cluster.names import CLOCK
from wattfall.cluster.parts import Message
from wattfall.events.base import decode, encode
from wattfall.events.inputs import Input, InvoiceSubmitted
from wattfall.events.intake import CycleControl
from wattfall.files import read_rows
from wattfall.money import CENT_PLACES, scaled
from wattfall.problems import BadInput, BrokenJournal, Problem
from wattfall.times import CENTRAL, end_of

MOST_BYTES = 16 << 20
_YEARS = range(2000, 2100)


@dataclass
class Request:
    inputs: list[Input] = field(default_factory=list)
    controls: list[CycleControl] = field(default_factory=list)
    until: datetime | None = None  # for the driven clock


def feed_data(inputs: Sequence[Input]) -> bytes:
    return zlib.compress(b"\n".join(map(encode, inputs)), 1)


def feed_request(message: Message, place: str) -> Request:
    try:
        events = [decode(line) for line in zlib.decompress(message.data).split(b"\n") if line]
        if len(inputs := [it for it in events if isinstance(it, Input)]) < len(events):
            raise ValueError("it holds an event that is no input")
        return Request(inputs, until=_until(message.headers["until"]))
    except (zlib.error, BrokenJournal, KeyError, ValueError) as error:
        raise BadInput([Problem(place, f"is not what `wattfall run` sends: {error}")]) from None


def upstream_request(table: str, value: bytes | None, place: str) -> Request:
    """A record is a row, a list of rows, or an object with `rows`; bare, or as the data of a CloudEvent."""
    try:
        return _request(table, _parsed(value), place)
    except ValueError as error:
        raise BadInput([Problem(place, str(error))]) from None


def _parsed(value: bytes | None) -> Any:
    if not value:
        raise ValueError("is empty")
    if len(value) > MOST_BYTES:
        raise ValueError(f"has {len(value):,} bytes, and the limit is {MOST_BYTES:,}; send it in pieces")
    try:
        body = json.loads(value, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, UnicodeDecodeError, InvalidOperation) as error:
        raise ValueError(f"is not JSON: {error}") from None
    except RecursionError:
        raise ValueError("is nested too deeply") from None
    return body.get("data") if isinstance(body, dict) and "specversion" in body else body


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(unique := dict(pairs)) < len(pairs):
        raise ValueError("has an object that gives one key twice")
    return unique


def _request(table: str, body: Any, place: str) -> Request:
    if table == CLOCK:
        if not isinstance(body, dict) or body.keys() != {"until"}:
            raise ValueError('must be like {"until": "2026-01-31T17:00:00"}')
        return Request(until=_until(body["until"]))
    is_row = isinstance(body, dict) and "rows" not in body
    parcel = {"rows": [body] if is_row else body} if is_row or not isinstance(body, dict) else body
    if not isinstance(parcel["rows"], list) or not parcel["rows"]:
        raise ValueError('must be a row, a list of rows, or {"rows": [...]}')
    extras = parcel.keys() - {"rows"}
    if extras and (table != "invoices" or extras != {"count", "total"}):
        raise ValueError(f"has {', '.join(sorted(extras))[:200]!r} beside rows; only invoices may have count and total")
    if table == "invoices" and is_row:
        raise ValueError(
            'is one invoice; send its whole cycle as a list, or {"rows": [...], "count": N, "total": "0.00"}'
        )
    inputs = read_rows(table, parcel["rows"], place)
    if table == "security" and not all(row.get("security_id") for row in parcel["rows"]):
        raise ValueError("needs a security_id in each row, or a repeat could not be told from a further posting")
    return Request(inputs, [_control(inputs, parcel["count"], parcel["total"])] if extras else [])


def _control(inputs: Sequence[Input], count: Any, total: Any) -> CycleControl:
    (kind, invoice_date), *others = {(it.kind, it.invoice_date) for it in inputs if isinstance(it, InvoiceSubmitted)}
    if others:
        raise ValueError("gives a count and total, so its invoices must be of one kind and date")
    if type(count) is not int or not len(inputs) <= count < 10**7:
        raise ValueError("count must be the number of invoices in the whole cycle")
    try:
        cents = scaled(Decimal(str(total)), CENT_PLACES)
    except (InvalidOperation, ValueError):
        raise ValueError("total must be the sum of the whole cycle's invoices, in dollars and cents") from None
    return CycleControl(kind=kind, invoice_date=invoice_date, count=count, total=cents)


def _until(text: Any) -> datetime:
    """A date alone is its end, and a time with no offset is Central."""
    try:
        until = datetime.fromisoformat(text)
    except (TypeError, ValueError):
        raise ValueError("until must be a date or time like 2026-01-31T17:00:00") from None
    if until.year not in _YEARS:
        raise ValueError(f"until must be in the years {_YEARS[0]} to {_YEARS[-1]}")
    if len(text) <= len("2026-01-31"):
        return end_of(date.fromisoformat(text))
    return until if until.tzinfo else until.replace(tzinfo=CENTRAL)
