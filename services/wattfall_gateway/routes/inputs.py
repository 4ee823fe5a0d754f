"""Inputs, as rows or as uploaded files, and who may send which. A request is taken whole or not at all."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import fastapi
from fastapi import Query, Response, UploadFile

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import OperatorDescribed, ParticipantRegistered
from wattfall_core.market import Market
from wattfall_core.problems import Problem
from wattfall_gateway import guard
from wattfall_gateway.access.roles import Principal
from wattfall_gateway.backends.port import Outcome
from wattfall_gateway.errors import Refusal, bad, faults
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_runtime.kafka.records import upstream_request
from wattfall_runtime.requests import Request
from wattfall_runtime.threads import in_daemon_thread
from wattfall_tables.catalogue import message_tables
from wattfall_tables.findings import Findings
from wattfall_tables.reading import Gatherer
from wattfall_tables.table import Table

router = guard.router("Inputs")
DryRun = Annotated[bool, Query(description="Check it against the books and say what would happen, but take nothing")]
TableName = Annotated[str, fastapi.Path(json_schema_extra={"enum": [*message_tables()]})]

_ROW = {"type": "object", "additionalProperties": {"type": ["string", "number", "null"]}}
_ROWS = {"type": "array", "items": _ROW, "minItems": 1}
_PIECE = {
    "type": "object",
    "required": ["rows"],
    "properties": {"rows": _ROWS, "count": {"type": "integer"}, "total": {"type": "string"}},
}
_BODY = {"required": True, "content": {"application/json": {"schema": {"anyOf": [_ROWS, _ROW, _PIECE]}}}}


def table_named(name: str) -> Table:
    if name not in message_tables():
        raise Refusal("not_found", f"There is no table {name!r}. Choose from {', '.join(message_tables())}.")
    return message_tables()[name]


@router.post("/inputs/{table}", response_model=Outcome, openapi_extra={"requestBody": _BODY})
async def send_rows(
    call: Call,
    table: TableName,
    dry_run: DryRun = False,
    key: Key = None,
) -> Response:
    """Rows of a table, in any form that its topic takes."""
    table_named(table)
    body = await call.body()
    return await _take(call, key, body, dry_run, lambda origin: upstream_request(table, body, f"{origin}{table}"))


@router.post("/uploads", response_model=Outcome)
async def upload_files(call: Call, files: list[UploadFile], dry_run: DryRun = False, key: Key = None) -> Response:
    """Files as a market folder holds them: tables, workbooks, archives and the bank's statements."""
    await call.refuse_other_fields("files")
    named = [(it.filename or "", await it.read()) for it in files]
    content = repr(sorted((name, sha256(data).digest()) for name, data in named)).encode()
    operator = call.gateway.market().operator

    def read(origin: str) -> Request:
        warnings: list[Problem] = []
        return Request(read_uploads(named, origin, warnings, operator), warnings=warnings)

    return await _take(call, key, content, dry_run, read)


async def _take(call: Call, key: str | None, content: bytes, dry_run: bool, read: Callable[[str], Request]) -> Response:
    async def write(attempt: Attempt) -> dict[str, Any]:
        request = await in_daemon_thread(lambda: read(attempt.origin))
        check_sender(call.who, request.inputs, call.gateway.market())
        # The caller is told of ignored fields, so they need no alert.
        outcome = await call.gateway.backend.submit(replace(request, warnings=[]), dry_run)
        outcome.warnings[:0] = faults(request.warnings)
        return outcome.body(attempt.origin)

    return await run_idempotently(call, key, content, write, dry_run)


_ROLES = {"upstream": ("upstream_feed", "operator"), "operator": ("operator",), "nobody": ()}


def check_sender(who: Principal, inputs: Iterable[Input], market: Market) -> None:
    """Raise Refusal unless the caller's roles may send each of these inputs as a row."""
    for offered in inputs:
        if "operator" not in who.roles and _redirects_payouts(offered, market):
            cause = f"only an operator may change or clear the bank details of {offered.key}; send them unchanged"
            raise Refusal("role_needed", f"{_place(offered)}: {cause}.")
        if not set(roles := _ROLES[offered.sent_by]) & set(who.roles):
            place = _place(offered)
            if roles:
                raise Refusal("role_needed", f"{place}: this table needs the role {' or '.join(roles)}.")
            raise Refusal(
                "not_taken_as_rows", f"{place}: this table names who acted, so it is not taken as rows. See /decisions."
            )


def _redirects_payouts(offered: Input, market: Market) -> bool:
    if not isinstance(offered, ParticipantRegistered):
        return False
    return market.participants.get(offered.participant_id, offered).bank_details != offered.bank_details


def _place(offered: Input) -> str:
    return str(offered.source).rpartition("/")[2]


_UNSAFE = re.compile(r'[<>:"|?*]')
_MOST_NAME_BYTES = 200


def read_uploads(
    files: Sequence[tuple[str, bytes]],
    origin: str,
    warnings: list[Problem] | None = None,
    operator: OperatorDescribed | None = None,
) -> list[Input]:
    """Read uploaded files as a market folder's are read. Each input's source is `origin` and its file's name."""
    findings, saved = Findings(cautions=warnings), dict[str, Path]()

    def locate(_: Path, written: str) -> tuple[Path, str]:
        """An auction's results must be another of the files, and never one of the server's own."""
        if (name := _last_part(written)) not in saved:
            raise ValueError("is not among the files; upload it together with this table")
        return saved[name], f"{origin}{name}"

    gatherer = Gatherer(findings, locate, settings=[operator] if operator else [])
    with TemporaryDirectory() as scratch:
        saved |= {path.name: path for path in sorted(saved_upload(Path(scratch), *it) for it in files)}
        for name, path in saved.items():
            gatherer.read(path, f"{origin}{name}")
        inputs = gatherer.inputs()
    findings.raise_any()
    if not inputs:
        raise bad("files", "hold no rows of any table")
    return inputs


def _last_part(path: str) -> str:
    return re.split(r"[/\\]", path)[-1].strip()


def saved_upload(folder: Path, given: str, content: bytes, field: str = "files") -> Path:
    """Save an uploaded file in a folder, under the last part of its name."""
    name = _last_part(given)
    if not name.strip(".") or _UNSAFE.search(name) or not name.isprintable() or len(name.encode()) > _MOST_NAME_BYTES:
        raise bad(field, f"{given!r} is not a plain file name")
    if name.lower().endswith(".toml"):
        raise bad(name, "holds rules, which only `wattfall run` takes")
    if (path := folder / name).exists():
        raise bad(name, "is the name of two of the files", code="repeated")
    path.write_bytes(content)
    return path
