"""Releasing payouts, and handing each payment file over once."""

import json
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import BaseModel, Field

from wattfall_core.events.inputs.base import Source
from wattfall_gateway import guard
from wattfall_gateway.errors import Refusal, error_response
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_gateway.routes.shapes import Strict, download, formats
from wattfall_payments.releases.sending import Held, ask, payment_file, record_copy

router = guard.router("Releases")


class Everything(Strict):
    """A release takes all that is ready, so there is nothing to choose."""


class Release(BaseModel):
    outcome: Literal["released", "nothing_ready"]
    message_id: str = ""
    execution_date: str = ""
    instructions: int = 0
    amount: Annotated[str, Field(description="Dollars, as a string")] = "0.00"


@router.post("/releases", response_model=Release)
async def release(call: Call, body: Everything | None = None, key: Key = None) -> Response:
    """Release all that is ready, and then fetch its file. A 409 lists what holds the release."""

    async def write(attempt: Attempt) -> Release:
        made = await _asked(call, attempt)
        return Release.model_validate(made | {"outcome": "released"}) if made else Release(outcome="nothing_ready")

    try:
        return await run_idempotently(call, key, b"", write)
    except Held as held:
        return _conflict(held)


@router.post("/releases/{message_id}/file", response_class=Response, responses=formats("xml"))
async def hand_over_file(
    call: Call,
    message_id: str,
    again: Annotated[bool, Query(description="Give it even if it was handed over before, and was lost")] = False,
    key: Key = None,
) -> Response:
    """A release's pain.001 file. It is handed over once, here or by `wattfall release`."""
    backend = call.gateway.backend

    async def shown() -> Any:
        if not (body := await backend.document("releases", message_id)):
            await backend.check_complete()
            raise Refusal("not_found", "No release has this message id.")
        return json.loads(body)

    async def write(attempt: Attempt) -> dict[str, Any]:
        if (copy_id := (await shown())["copy_id"]) not in ("", attempt.request_id) and not again:
            raise Refusal(
                "file_handed_over", "Its file has been handed over. If the bank does not have it, ask with again=true."
            )
        await _asked(call, attempt, message_id)
        if not copy_id:
            source = Source(file=f"{attempt.origin}releases")
            await record_copy(backend, source, message_id, attempt.request_id)
        return {}

    await shown()
    # It is made first, since that may fail, and it must not then count as handed over.
    file = await call.study(lambda journal: payment_file(journal, message_id))
    try:
        await run_idempotently(call, key, str(again).encode(), write)
    except Held as held:
        return _conflict(held)
    return download(file, message_id, "xml")


async def _asked(call: Call, attempt: Attempt, message_id: str = "") -> dict[str, Any] | None:
    """Ask payments for a release. The nonce tells this request from a refused one with the same key."""
    source, request_id = Source(file=f"{attempt.origin}releases"), f"{attempt.request_id}{attempt.nonce}"
    return await ask(call.gateway.backend, source, message_id, call.who.name, request_id)


def _conflict(held: Held) -> Response:
    return error_response("release_held", f"The release is held. {held.problems[0]}", held.problems)
