"""What is ready to be paid, releasing it, and handing each payment file over once."""

import json
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import BaseModel, Field

from wattfall_core.catalogue import REPORTS
from wattfall_core.events.inputs.base import Source
from wattfall_core.money import plain
from wattfall_gateway import guard
from wattfall_gateway.errors import Refusal, error_response
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_gateway.routes.shapes import Limit, Strict, download, formats, row_model
from wattfall_payments.releases.preview import SetAside, amount_of, preview_of, set_aside
from wattfall_payments.releases.sending import Held, ask, payment_file, record_copy
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.listing import rows_of

router = guard.router("Releases")


class ReleaseRequest(Strict):
    """A release takes all that is ready, so there is nothing to choose."""


class Release(BaseModel):
    outcome: Literal["released", "nothing_ready"]
    message_id: str = ""
    execution_date: str = ""
    instructions: int = 0
    amount: Annotated[str, Field(description="Dollars, as a string")] = "0.00"


class InstructionsTotal(BaseModel):
    instructions: int
    amount: str = Field(description="Dollars, as a string")


class SetAsideTotal(InstructionsTotal):
    state: SetAside


_Hold = row_model("ReleaseHold", REPORTS["release-holds"])
_Made = row_model("ReleaseRow", REPORTS["releases"])


class ReleaseOverview(BaseModel):
    ready: InstructionsTotal = Field(description="What a release would send now")
    holds: list[_Hold] = Field(description="Why it would be refused")  # type: ignore[valid-type]
    set_aside: list[SetAsideTotal] = Field(description="What is owed and would not go, by the instructions' state")
    is_restored: bool = Field(description="The books were restored or copied, which may add a hold at the next release")
    releases: list[_Made] = Field(description="The latest, newest first")  # type: ignore[valid-type]
    total: int = Field(description="How many releases there have been. The report `releases` has them all.")


@router.get("/releases")
async def releases(call: Call, limit: Limit = 50) -> ReleaseOverview:
    """What is ready to be released, what holds it, and the releases so far. It changes nothing."""
    mark = await call.gateway.backend.latest_mark()

    async def listed(stored: StatusStore) -> ReleaseOverview:
        status = call.gateway.indexes.over(stored)
        preview, aside = await preview_of(status, mark), await set_aside(status)
        made = await rows_of(status, "releases")
        return ReleaseOverview(
            ready=InstructionsTotal(instructions=len(preview.ready), amount=plain(amount_of(preview.ready))),
            holds=preview.holds,
            set_aside=[
                SetAsideTotal(state=state, instructions=len(it), amount=plain(amount_of(it)))
                for state, it in aside.items()
            ],
            is_restored=preview.is_restored,
            releases=made[::-1][:limit],
            total=len(made),
        )

    return await call.read(listed)


@router.post("/releases", response_model=Release)
async def release(call: Call, body: ReleaseRequest | None = None, key: Key = None) -> Response:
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
