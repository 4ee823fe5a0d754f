"""What to send to an input topic, from its table. Intake also reads the other spellings that a file may have."""

from wattfall_gateway.asyncapi.values import DAY, INTEGER, Schema, decimals, exactly, list_of, matching
from wattfall_payments.inputs.cash import SECURITY
from wattfall_tables import dates, limits
from wattfall_tables.numbers import Number
from wattfall_tables.table import Column, Table
from wattfall_tables.words import Choice

_TIME = rf"{DAY}(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)?)?"
_PATTERNS: dict[object, str] = {
    **dict.fromkeys((dates.day, dates.month_starting, dates.month_ending), DAY),
    **dict.fromkeys((dates.receipt_time, dates.minute_start, dates.hour_start), _TIME),
    dates.month: r"\d{4}-\d\d",
}


def table_record(table: Table) -> Schema:
    optional = set(table.optional) - ({"security_id"} if table is SECURITY else set())
    row = exactly({it.name: _cell(it) for it in table.columns}, optional)
    rows = list_of(row, least=1)
    piece = exactly({"rows": rows, "count": INTEGER | {"minimum": 1}, "total": matching(decimals(2))})
    return _bare_or_wrapped({"oneOf": [piece if table.in_pieces else row, rows, exactly({"rows": rows})]})


def clock_record() -> Schema:
    return _bare_or_wrapped(exactly({"until": matching(_TIME)}))


def _bare_or_wrapped(body: Schema) -> Schema:
    return {"oneOf": [body, {"type": "object", "required": ["specversion", "data"], "properties": {"data": body}}]}


def _cell(column: Column) -> Schema:
    parse, may_be_blank = column.parse, column.blank is not None
    if isinstance(parse, Number):
        return matching(rf"{'-?' * (parse.least is None)}\d+(\.\d{{1,{parse.places}}})?", may_be_blank)
    if parse in _PATTERNS:
        return matching(_PATTERNS[parse], may_be_blank)
    if isinstance(parse, Choice):
        return {"type": "string", "enum": [*parse.words, *[""] * may_be_blank]}
    return {"type": "string", "minLength": int(not may_be_blank), "maxLength": limits.CELL_LENGTH}
