"""Reads a record on an input topic, or a message on the feed, into a `Request`.

The API reads its bodies here too.
"""

import json
import zlib
from codecs import BOM_UTF8
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal, InvalidOperation
from typing import Any

from wattfall_core.events.base import decode, encode
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.cash import InvoiceSubmitted, SecurityPosted
from wattfall_core.events.turns import CycleControl
from wattfall_core.money import CENT_PLACES, scaled
from wattfall_core.problems import BadInput, BrokenJournal, Problem
from wattfall_core.times import day_of, end_of
from wattfall_runtime.kafka.names import CLOCK
from wattfall_runtime.kafka.parts import Message
from wattfall_runtime.requests import Request
from wattfall_tables import dates
from wattfall_tables.catalogue import message_tables
from wattfall_tables.findings import quoted
from wattfall_tables.formats.json_outline import check_outline
from wattfall_tables.notation import Notation
from wattfall_tables.reading import read_body, read_rows
from wattfall_tables.table import Table

MOST_BYTES = 16 << 20
_ROWS_AT = ((), ("rows",), ("data",), ("data", "rows"))  # bare, or as the data of a CloudEvent


def feed_data(request: Request) -> bytes:
    """The value of the feed's message for a request."""
    return zlib.compress(b"\n".join(map(encode, [*request.inputs, *request.later])), 1)


def feed_headers(request: Request) -> dict[str, str]:
    assert request.until
    controls = {"controls": "\n".join(it.model_dump_json() for it in request.controls)} if request.controls else {}
    later = {"later": str(len(request.later))} if request.later else {}  # they come last in the data
    return {"until": request.until.isoformat(), **controls, **later}


def feed_request(message: Message, place: str) -> Request:
    """The request in a feed message. Raises BadInput, with `place` as the file."""
    try:
        events = [decode(line) for line in zlib.decompress(message.data).split(b"\n") if line]
        if len(inputs := [it for it in events if isinstance(it, Input)]) < len(events):
            raise ValueError("it holds an event that is no input")
        if not (until := datetime.fromisoformat(message.headers["until"])).tzinfo:
            raise ValueError("its time has no offset")
        controls = [CycleControl.model_validate_json(it) for it in message.headers.get("controls", "").splitlines()]
        if not 0 <= (due := len(inputs) - int(message.headers.get("later", 0))) <= len(inputs):
            raise ValueError("it holds fewer inputs than it says")
        return Request(inputs[:due], controls, until, inputs[due:])
    except (zlib.error, BrokenJournal, KeyError, ValueError) as error:
        raise _refused(place, f"is not what `wattfall run` sends: {error}") from None


def upstream_request(table: str, value: bytes | None, place: str) -> Request:
    """The request in a record of a table's topic. Raises BadInput, with `place` as the file.

    A record is a row, a list of rows, or an object with `rows`; bare, or as the data of a CloudEvent. Some tables also
    take a file's own bytes.
    """
    if (
        (wanted := message_tables().get(table))
        and wanted.takes_file
        and value
        and len(value) <= MOST_BYTES
        and not is_json(value)
    ):
        warnings: list[Problem] = []
        return Request(read_body(wanted, value, place, warnings), warnings=warnings)
    try:
        return _request(table, _parsed(table, value, place), place)
    except ValueError as error:
        raise _refused(place, str(error)) from None


def keys_in(table: Table, value: bytes, place: str) -> set[str]:
    """The keys of the inputs in a record that was refused. If it cannot be read as inputs, the ids in its JSON rows."""
    with suppress(BadInput):
        return {it.key for it in upstream_request(table.name, value, place).inputs}
    try:
        body = _parsed(table.name, value, place)
    except (BadInput, ValueError):
        return set()
    rows = body.get("rows", [body]) if isinstance(body, dict) else body
    columns = {*table.needed_in_messages, table.kind.key_column if table.kind else None}
    objects = [it for it in rows if isinstance(it, dict)] if isinstance(rows, list) else []
    return {str(cell) for row in objects for name, cell in row.items() if name in columns and name.endswith("_id")}


def _refused(place: str, cause: str, code: str = "bad_record") -> BadInput:
    return BadInput([Problem(place, cause, code=code)])


def is_json(value: bytes) -> bool:
    return value.removeprefix(BOM_UTF8).lstrip()[:1] in (b"[", b"{")


def _parsed(table: str, value: bytes | None, place: str) -> Any:
    if not value:
        raise ValueError("is empty")
    if len(value) > MOST_BYTES:
        raise _refused(
            place, f"has {len(value):,} bytes, and the limit is {MOST_BYTES:,}; send it in pieces", "too_large"
        )
    check_outline(value, place, lambda keys: message_tables().get(table) if keys in _ROWS_AT else None)
    try:
        body = json.loads(value, parse_float=Decimal, parse_int=_whole, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"is not JSON: {error}") from None
    except InvalidOperation:
        raise ValueError("has a number far too large to read") from None
    except RecursionError:
        raise _refused(place, "is nested too deeply", "too_large") from None
    return body.get("data") if isinstance(body, dict) and "specversion" in body else body


def _whole(digits: str) -> int | Decimal:
    return int(digits) if len(digits) < 100 else Decimal(digits)  # int() would refuse a huge one, with no place


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(unique := dict(pairs)) < len(pairs):
        raise ValueError("has an object that gives one key twice")
    return unique


def _request(table: str, body: Any, place: str) -> Request:
    if table == CLOCK:
        if not isinstance(body, dict) or body.keys() != {"until"}:
            raise ValueError('must be like {"until": "2026-01-31T17:00:00"}')
        try:
            return Request(until=until_of(body["until"]))
        except ValueError as error:
            raise _refused(place, str(error), "bad_value") from None
    in_pieces = table in message_tables() and message_tables()[table].in_pieces
    is_row = isinstance(body, dict) and "rows" not in body
    parcel = {"rows": [body]} if is_row else body if isinstance(body, dict) else {"rows": body}
    if not isinstance(parcel["rows"], list) or not parcel["rows"]:
        raise ValueError('must be a row, a list of rows, or {"rows": [...]}')
    extras = parcel.keys() - {"rows"}
    if extras and (not in_pieces or extras != {"count", "total"}):
        allowed = "both count and total, or neither" if in_pieces else "nothing"
        raise ValueError(f"has {quoted(', '.join(sorted(extras)))} beside rows; give {allowed} there")
    if in_pieces and is_row:
        raise ValueError(
            'is one invoice; send its whole cycle as a list, or {"rows": [...], "count": N, "total": "0.00"}'
        )
    warnings: list[Problem] = []
    inputs = read_rows(table, parcel["rows"], place, warnings)
    if any(isinstance(it, SecurityPosted) and it.is_numbered for it in inputs):
        cause = "needs a security_id in each row, or a repeat could not be told from a further posting"
        raise _refused(place, cause, "missing_value")
    controls = [_control(inputs, parcel["count"], parcel["total"], place)] if extras else []
    return Request(inputs, controls, warnings=warnings)


def _control(inputs: Sequence[Input], count: Any, total: Any, place: str) -> CycleControl:
    """The count and total of a whole cycle whose invoices come in pieces."""
    (kind, invoice_date), *others = {(it.kind, it.invoice_date) for it in inputs if isinstance(it, InvoiceSubmitted)}
    if others:
        raise _refused(place, "gives a count and total, so its invoices must be of one kind and date", "bad_row")
    if type(count) is not int or not len(inputs) <= count < 10**7:
        raise _refused(place, "count must be the number of invoices in the whole cycle", "bad_value")
    try:
        cents = scaled(Decimal(str(total)), CENT_PLACES)
    except (InvalidOperation, ValueError):
        cause = "total must be the sum of the whole cycle's invoices, in dollars and cents"
        raise _refused(place, cause, "bad_value") from None
    return CycleControl(kind=kind, invoice_date=invoice_date, count=count, total=cents)


def until_of(text: Any) -> datetime:
    """The time that a clock record names. It is read as a receipt's is, except that a date alone is its end."""
    if not isinstance(text, str):
        raise ValueError("until must be a date or time like 2026-01-31T17:00:00")
    try:
        until = dates.receipt_time(text, Notation())
    except ValueError as error:
        raise ValueError(f"until {quoted(text)} {error}") from None
    return until if ":" in text else end_of(day_of(until))
