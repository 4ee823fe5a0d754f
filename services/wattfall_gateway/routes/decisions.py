"""Operator decisions. Who entered one, and who approved it, comes from the token."""

import json
from typing import Annotated, Any, Literal

from fastapi import Response
from pydantic import Field

from wattfall_core.events.inputs.decisions import Action
from wattfall_core.times import local
from wattfall_gateway import guard
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_gateway.routes.shapes import Strict, Text
from wattfall_runtime.requests import Request
from wattfall_tables.reading import read_rows

router = guard.router("Decisions")


class Decision(Strict):
    action: Action
    subject: Text
    target: Text | None = None
    amount: Annotated[Text | None, Field(description="Dollars, as a string")] = None
    reason: Text


class Approval(Strict):
    verdict: Literal["approve", "reject"]


@router.post("/decisions", response_model=dict[str, str])
async def enter_decision(call: Call, body: Decision, key: Key = None) -> Response:
    """Enter a decision, and get its row. It does nothing until another person approves it.

    One that names something which does not exist comes back at once as `refused`, with its `cause`.
    """

    async def write(attempt: Attempt) -> dict[str, Any]:
        decision_id = f"D-{attempt.request_id[:12]}"
        earlier = await _row(call, decision_id)  # if the key's answer has been lost, the books still know
        time = earlier["time"] if earlier else local(attempt.now)
        row = body.model_dump() | {"decision_id": decision_id, "time": time, "entered_by": call.who.name}
        return await _taken(call, "decisions", row, attempt)

    return await run_idempotently(call, key, body.model_dump_json().encode(), write)


@router.post("/decisions/{decision_id:path}/approval", response_model=dict[str, str])
async def answer_decision(call: Call, decision_id: str, body: Approval, key: Key = None) -> Response:
    """Approve or reject a decision that another person entered. Its row says whether it was carried out."""

    async def write(attempt: Attempt) -> dict[str, Any]:
        if not (decision := await _row(call, decision_id)):
            raise Refusal("not_found", "No decision has this id.")
        if body.verdict == "approve" and call.who.is_named(decision["entered_by"]):
            raise Refusal("second_person_needed", "You entered this decision, so a second person must approve it.")
        if answerer := decision["approved_by"]:
            if call.who.is_named(answerer) and (decision["state"] == "rejected") == (body.verdict == "reject"):
                return decision
            raise Refusal("already_decided", f"{answerer} has already answered this decision.")
        if decision["state"] == "carried_out":
            raise Refusal("already_decided", "This decision needed no second person, and has been carried out.")
        if decision["state"] != "waiting":
            raise bad(decision_id, f"was refused: {decision['cause']}", code="conflict")
        row = {"decision_id": decision_id, "time": local(attempt.now), "approved_by": call.who.name}
        return await _taken(call, "approvals", row | {"verdict": body.verdict}, attempt)

    return await run_idempotently(call, key, body.model_dump_json().encode(), write)


async def _taken(call: Call, table: str, row: dict[str, Any], attempt: Attempt) -> dict[str, Any]:
    await call.gateway.backend.submit(Request(read_rows(table, [row], f"{attempt.origin}{table}")), dry_run=False)
    shown = await _row(call, row["decision_id"])
    if not shown or (table == "approvals" and not shown["approved_by"]):
        raise Refusal(
            "not_yet_shown", f"It is recorded, but payments has not shown {row['decision_id']} yet.", retry_after=5
        )
    return shown


async def _row(call: Call, decision_id: str) -> dict[str, Any] | None:
    body = await call.gateway.backend.document("decisions", decision_id)
    if not body:
        await call.gateway.backend.check_complete()
    return json.loads(body) if body else None
