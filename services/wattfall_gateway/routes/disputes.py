"""Filing and deciding disputes. A participant files, sees and acts in only its own firm's."""

import json
from typing import Annotated, Any, Literal, get_args

from fastapi import Query, Response
from pydantic import BaseModel, Field

from wattfall_core.catalogue import REPORTS
from wattfall_core.events.disputes import FirmStep, Step
from wattfall_core.state import Body
from wattfall_core.times import local
from wattfall_gateway import guard
from wattfall_gateway.access.privacy import as_seen_by, books_for
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_gateway.routes.decisions import Decision, enter_decision
from wattfall_gateway.routes.shapes import DecisionRow, OpenRow, Strict, Text, row_model
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.listing import rows_of
from wattfall_runtime.requests import Request
from wattfall_statements.inputs.disputes import rows_in_xml
from wattfall_tables.reading import read_rows

router = guard.router("Disputes")
Dollars = Annotated[Text | None, Field(description="Dollars, as a string")]
_XML = {"required": True, "content": {"application/xml": {"schema": {"type": "string"}}}}


class DisputeFilingDay(Strict):
    operating_day: Text | None = None
    amount: Dollars = None


class DisputeFiling(DisputeFilingDay):
    """The columns of the `disputes` table. Give `operating_day` and `amount`, or for several days `days`."""

    participant_id: Text
    market: Literal["dam", "rtm"] | None = None
    invoice_id: Text | None = None
    days: Annotated[tuple[DisputeFilingDay, ...], Field(max_length=31)] = ()
    charge_type: Text | None = None
    period_start: Text | None = None
    period_end: Text | None = None
    dispute_type: Text | None = None
    reasons: Text | None = None
    contact_name: Text | None = None
    contact_email: Text | None = None
    contact_phone: Text | None = None
    confidentiality_expired: Text | None = None

    def rows(self) -> list[Body]:
        if self.days and (self.operating_day or self.amount):
            raise bad("days", "stands in place of operating_day and amount; give one or the other")
        shared = self.model_dump(exclude={"days"})
        return [shared | it.model_dump() for it in self.days] or [shared]


class DisputeStepTaken(Strict):
    step: Step
    note: Text | None = None
    agreed_date: Text | None = None
    invoice_id: Text | None = None


class DisputeGrant(Strict):
    reason: Text
    amount: Annotated[Text | None, Field(description="Dollars, as a string. Null is all that is recoverable")] = None
    target: Annotated[Text | None, Field(description="The participant that bears it, or corrected_data")] = None


def _part_of_a_dispute(name: str, report: str) -> type[BaseModel]:
    """A row of its days or its history. The columns that say which dispute it is are the dispute's own."""
    own = [it for it in REPORTS[report].columns if it not in ("dispute_id", "participant_id", "counter_party")]
    return row_model(name, REPORTS[report].only(own), OpenRow)


_Row = row_model("DisputeRow", REPORTS["disputes"])
_Day = _part_of_a_dispute("DisputeDay", "dispute-days")
_Step = _part_of_a_dispute("DisputeStep", "dispute-history")


class Dispute(row_model("Dispute", REPORTS["disputes"], OpenRow)):  # type: ignore[misc]
    """A dispute's row of the `disputes` report, with more."""

    # Generators name this object's class after its title, and the default would make a second DisputeFiling.
    filing: dict[str, Any] = Field(title="As Filed", description="As it was filed, with amounts in cents")
    days: list[_Day]  # type: ignore[valid-type]
    history: list[_Step]  # type: ignore[valid-type]


@router.get("/disputes", response_model=list[_Row])  # type: ignore[valid-type]
async def disputes(call: Call) -> list[dict[str, str]]:
    """The rows of the `disputes` report."""

    async def listed(status: StatusStore) -> list[dict[str, str]]:
        return await rows_of(books_for(call.who, status), "disputes")

    return await call.read(listed)


@router.get("/disputes/{dispute_id:path}", response_model=Dispute)
async def dispute(call: Call, dispute_id: str) -> Body:
    """One dispute, with its filing, its days and its history."""
    return await _found(call, dispute_id)


@router.post("/disputes", response_model=Dispute)
async def file_dispute(call: Call, body: DisputeFiling, key: Key = None) -> Response:
    """File a dispute. One that is late or incomplete is recorded too, and comes back as `rejected`."""
    return await _file(call, "", body.rows(), key)


@router.post("/disputes/xml", response_model=Dispute, openapi_extra={"requestBody": _XML})
async def file_dispute_as_xml(
    call: Call,
    participant_id: Text,
    invoice_id: Annotated[Text | None, Query(description="If an invoice is disputed")] = None,
    confidentiality_expired: Annotated[Text | None, Query(description="The day, if the filing rests on that")] = None,
    key: Key = None,
) -> Response:
    """File a dispute in ERCOT's schema. The query gives what the schema has no place for."""
    given = {
        "participant_id": participant_id,
        "invoice_id": invoice_id,
        "confidentiality_expired": confidentiality_expired,
    }
    return await _file(call, "", rows_in_xml(await call.body(), "body", given), key)


@router.post("/disputes/{dispute_id:path}/filing", response_model=Dispute)
async def complete_dispute(call: Call, dispute_id: str, body: DisputeFiling, key: Key = None) -> Response:
    """File a rejected dispute again, whole. If it is now complete and still in time, it opens."""
    return await _file(call, dispute_id, body.rows(), key)


@router.post("/disputes/{dispute_id:path}/steps", response_model=Dispute)
async def take_dispute_step(call: Call, dispute_id: str, body: DisputeStepTaken, key: Key = None) -> Response:
    """Take a step that moves no money. An operator may also record one of the participant's."""
    if body.step not in get_args(FirmStep) and "decide" not in call.who.rights:
        raise Refusal("role_needed", f"Only an operator may take the step {body.step}.")

    async def write(attempt: Attempt) -> Body:
        await _found(call, dispute_id)
        return await _taken(
            call, "dispute_steps", dispute_id, [body.model_dump() | {"taken_by": call.who.name}], attempt
        )

    return await run_idempotently(call, key, body.model_dump_json().encode(), write)


@router.post("/disputes/{dispute_id:path}/grant", response_model=DecisionRow)
async def grant_dispute(call: Call, dispute_id: str, body: DisputeGrant, key: Key = None) -> Response:
    """Enter the decision `grant_dispute`, and get its row. A second person approves it under `/decisions`."""
    await _found(call, dispute_id)
    return await enter_decision(call, Decision(action="grant_dispute", subject=dispute_id, **body.model_dump()), key)


async def _file(call: Call, dispute_id: str, rows: list[Body], key: str | None) -> Response:
    async def write(attempt: Attempt) -> Body:
        if call.who.counter_party not in ("", call.gateway.market().counter_party(rows[0]["participant_id"])):
            raise Refusal("other_firm", "A participant may file only for its own firm.")
        if dispute_id:
            await _found(call, dispute_id)
        return await _taken(call, "disputes", dispute_id or f"DS-{attempt.request_id[:12]}", rows, attempt)

    return await run_idempotently(call, key, json.dumps(rows).encode(), write)


async def _taken(call: Call, table: str, dispute_id: str, rows: list[Body], attempt: Attempt) -> Body:
    """Submit a filing or a step, and give the dispute as it then stands. Raises BadInput if it was refused.

    The journal keeps a refused step, so one that follows it under the same key needs another id.
    """
    about = {"dispute_id": dispute_id, "time": local(attempt.now), "entry_id": f"{attempt.request_id}-{attempt.nonce}"}
    [sent] = read_rows(table, [it | about for it in rows], f"{attempt.origin}{attempt.nonce}/{table}")
    await call.gateway.backend.submit(Request([sent]), dry_run=False)
    shown = await _shown(call, dispute_id)
    if not shown or not (entry := next((it for it in shown["history"] if it["reference"] == sent.key), None)):
        raise Refusal("not_yet_shown", f"It is recorded, but dispute {dispute_id} does not show it yet.", retry_after=5)
    if entry.get("refused"):
        raise bad(dispute_id, entry["note"], code=entry["code"])
    return shown


async def _found(call: Call, dispute_id: str) -> Body:
    """Another firm's dispute is not found, just as one that does not exist."""
    if not (shown := await _shown(call, dispute_id)):
        await call.gateway.backend.check_complete()
        raise Refusal("not_found", "No dispute has this id.")
    return shown


async def _shown(call: Call, dispute_id: str) -> Body | None:
    async def seen(report: str) -> Body | None:
        body: Body | None = json.loads(await call.gateway.backend.document(report, dispute_id) or "null")
        return body if call.who.is_staff else as_seen_by(call.who.counter_party, report, body)

    history, days, summary = [await seen(it) for it in ("dispute-history", "dispute-days", "disputes")]
    return summary | {"days": days["rows"], "history": history["rows"]} if summary and days and history else None
