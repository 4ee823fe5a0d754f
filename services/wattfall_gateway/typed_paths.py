"""Gives each report and each input table a path of its own in the OpenAPI document, so that its rows have a type.

These are no further routes. Each is an instance of `/reports/{name}/rows` or of `/inputs/{table}`, and is described
from its service's declaration when the document is first asked for.
"""

import re
from typing import Any

from wattfall_core.catalogue import REPORTS
from wattfall_core.declaration import Report
from wattfall_gateway.access.roles import API
from wattfall_gateway.asyncapi import Schema, cell_schema, decimals, exactly, list_of, matching, or_null
from wattfall_runtime.reports.columns import COUNTS, description_of, sentences_on, types_of
from wattfall_tables import dates
from wattfall_tables.catalogue import message_tables
from wattfall_tables.numbers import Number
from wattfall_tables.table import Column, Table

TAGS = _REPORT_TAG, _INPUT_TAG = "Typed reports", "Typed inputs"
_CELLS: dict[str, Schema] = {
    "text": {"type": "string"},
    "amount": {"type": ["string", "null"], "pattern": f"^{decimals(2)}$"},
    "number": {"type": ["number", "null"]},
    "date": {"type": ["string", "null"], "format": "date"},
    "time": {"type": ["string", "null"], "format": "date-time"},
}


def add_typed_paths(document: dict[str, Any]) -> None:
    paths, components = document["paths"], document["components"]
    read = _shared(paths[f"{API}/reports/{{name}}/rows"]["get"], components)
    send = _shared(paths[f"{API}/inputs/{{table}}"]["post"], components)
    for name, report in REPORTS.items():
        paths[f"{API}/reports/{name}/rows"] = {"get": _reading(name, report, read, components["schemas"])}
    for name, table in message_tables().items():
        # A table that names who acted is not taken as rows.
        if not table.kind or table.kind.sent_by != "nobody":
            paths[f"{API}/inputs/{name}"] = {"post": _sending(table, send, components["schemas"])}


def _shared(operation: dict[str, Any], components: dict[str, Any]) -> dict[str, Any]:
    """What all instances of an operation have in common. Its parameters and errors are written once, by reference."""

    def once(section: str, name: str, value: Schema) -> Schema:
        components.setdefault(section, {})[name] = value
        return {"$ref": f"#/components/{section}/{name}"}

    parameters = [once("parameters", it["name"], it) for it in operation["parameters"] if it["in"] != "path"]
    errors = {status: once("responses", status, it) for status, it in operation["responses"].items() if status != "200"}
    return operation | {"parameters": parameters, "responses": operation["responses"] | errors}


def _reading(name: str, report: Report, shared: dict[str, Any], schemas: dict[str, Schema]) -> dict[str, Any]:
    cells = {
        it: _described(_report_cell(it, kind), description_of(report, it)) for it, kind in types_of(report).items()
    }
    row = {"type": "object", "description": report.about, "properties": cells, "required": report.columns}
    paging = {
        field: {key: value for key, value in it.items() if key not in ("title", "description")}
        for field, it in schemas["TypedPage"]["properties"].items()
    }
    paging["rows"] = list_of(_named(schemas, name, "ReportRow", row))
    page = _named(schemas, name, "ReportPage", {"type": "object", "properties": paging, "required": list(paging)})
    return shared | {
        "tags": [_REPORT_TAG],
        "operationId": f"read_{name.replace('-', '_')}_report",
        "summary": name,
        "description": report.about,
        "responses": shared["responses"] | {"200": {"description": "A page of its rows", **_json(page)}},
        "x-roles": [it for it in shared["x-roles"] if it != "participant" or report.audience != "operator"],
    }


def _report_cell(column: str, kind: str) -> Schema:
    return {"type": ["integer", "null"]} if kind == "number" and column in COUNTS else _CELLS[kind]


def _sending(table: Table, shared: dict[str, Any], schemas: dict[str, Schema]) -> dict[str, Any]:
    cells = {it.name: _described(_input_cell(it), _about(table, it)) for it in table.columns}
    body = list_of(_named(schemas, table.name, "InputRow", exactly(cells, table.optional_in_messages)), least=1)
    if table.in_pieces:
        piece = exactly({"rows": body, "count": {"type": "integer", "minimum": 1}, "total": matching(decimals(2))})
        piece["description"] = "Some of the rows, with the count and the total of the whole"
        body = {"anyOf": [body, _named(schemas, table.name, "InputPiece", piece)]}
    is_operators = table.kind and table.kind.sent_by == "operator"
    return shared | {
        "tags": [_INPUT_TAG],
        "operationId": f"send_{table.name}_rows",
        "summary": table.name,
        "description": table.notes,
        "requestBody": {"required": True, **_json(body)},
        "x-roles": ["operator"] if is_operators else shared["x-roles"],
    }


def _input_cell(column: Column) -> Schema:
    """A cell in its usual spelling. Numbers are sent as strings, so that no digit is lost on the way."""
    filled = cell_schema(column._replace(blank=None))
    if column.parse in (dates.day, dates.month_starting, dates.month_ending):
        filled = {"type": "string", "format": "date"}
    # A row leaves out an optional cell that is blank. It must have each other one, so a blank there is null.
    return or_null(filled) if column.blank is not None and not column.optional else filled


def _about(table: Table, column: Column) -> str:
    form = [f"A number with up to {column.parse.places} decimals."] if isinstance(column.parse, Number) else []
    return " ".join([*form, *sentences_on(column.name, table.notes)])


def _described(schema: Schema, description: str) -> Schema:
    return schema | {"description": description} if description else schema


def _named(schemas: dict[str, Schema], stem: str, suffix: str, schema: Schema) -> Schema:
    """Add a schema under a name such as TrialBalanceReportRow, which generators give its class, and refer to it."""
    name = "".join(it.capitalize() for it in re.split("[-_]", stem)) + suffix
    schemas[name] = schema
    return {"$ref": f"#/components/schemas/{name}"}


def _json(schema: Schema) -> dict[str, Any]:
    return {"content": {"application/json": {"schema": schema}}}
