"""Inputs, as rows or as files. A request is taken whole or not at all."""

from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from typing import Annotated, Any

from fastapi import Path, Query, Response, UploadFile

from wattfall_core.problems import Problem
from wattfall_gateway import guard
from wattfall_gateway.access.sending import check_sender
from wattfall_gateway.backends.port import Outcome
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, once
from wattfall_gateway.uploads import read_uploads
from wattfall_gateway.warned import faults
from wattfall_runtime.kafka.records import upstream_request
from wattfall_runtime.requests import Request
from wattfall_tables.catalogue import message_tables

router = guard.router("Inputs")
DryRun = Annotated[bool, Query(description="Check it against the books and say what would happen, but take nothing")]

_ROW = {"type": "object", "additionalProperties": {"type": ["string", "number", "null"]}}
_ROWS = {"type": "array", "items": _ROW, "minItems": 1}
_PIECE = {
    "type": "object",
    "required": ["rows"],
    "properties": {"rows": _ROWS, "count": {"type": "integer"}, "total": {"type": "string"}},
}
_BODY = {"required": True, "content": {"application/json": {"schema": {"anyOf": [_ROWS, _ROW, _PIECE]}}}}


@router.post("/inputs/{table}", response_model=Outcome, openapi_extra={"requestBody": _BODY})
async def send_rows(
    call: Call,
    table: Annotated[str, Path(json_schema_extra={"enum": [*message_tables()]})],
    dry_run: DryRun = False,
    key: Key = None,
) -> Response:
    """Rows of a table, in any form that its topic takes."""
    if table not in message_tables():
        raise Refusal(404, f"There is no table {table!r}. Choose from {', '.join(message_tables())}.")
    body = await call.body()
    return await _take(call, key, body, dry_run, lambda origin: upstream_request(table, body, f"{origin}{table}"))


@router.post("/uploads", response_model=Outcome)
async def upload_files(call: Call, files: list[UploadFile], dry_run: DryRun = False, key: Key = None) -> Response:
    """Files as a market folder holds them: tables, workbooks, archives and the bank's statements."""
    if strays := sorted((await call.form()).keys() - {"files"}):
        raise bad(strays[0], "is no field of this form; each file goes in `files`, and dry_run in the URL")
    named = [(it.filename or "", await it.read()) for it in files]
    content = repr(sorted((name, sha256(data).digest()) for name, data in named)).encode()
    operator = call.gateway.market().operator

    def read(origin: str) -> Request:
        warnings: list[Problem] = []
        return Request(read_uploads(named, origin, warnings, operator), warnings=warnings)

    return await _take(call, key, content, dry_run, read)


async def _take(call: Call, key: str | None, content: bytes, dry_run: bool, read: Callable[[str], Request]) -> Response:
    async def write(attempt: Attempt) -> dict[str, Any]:
        async def parsed() -> Request:
            return read(attempt.origin)

        request = await call.gateway.readers.do(call.who.name, parsed)
        check_sender(call.who, request.inputs, call.gateway.market())
        # The caller is told of ignored fields, so they need no alert.
        outcome = await call.gateway.backend.submit(replace(request, warnings=[]), dry_run)
        outcome.warnings[:0] = faults(request.warnings)
        return outcome.body(attempt.origin)

    return await once(call, key, content, write, dry_run)
