"""Operator decisions. Who entered one, and who approved it, comes from the token."""

import json
import secrets
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import BaseModel, Field

from wattfall_core import choices
from wattfall_core.events.inputs.decisions import Action, DecisionEntered
from wattfall_core.money import Cents, plain
from wattfall_core.times import local
from wattfall_gateway import guard
from wattfall_gateway.errors import Fault, Refusal, bad, faults
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_gateway.routes.shapes import DecisionRow, Strict, Text
from wattfall_runtime.requests import Request
from wattfall_tables.reading import read_rows

router = guard.router("Decisions")
_VERDICTS = {"rejected": "reject", "withdrawn": "withdraw"}  # by the state that each leaves


class DecisionProposal(Strict):
    action: Action
    subject: Text
    target: Text | None = None
    amount: Annotated[Text | None, Field(description="Dollars, as a string")] = None


class Decision(DecisionProposal):
    reason: Text


class Approval(Strict):
    verdict: Literal["approve", "reject"]


class DecisionChoice(BaseModel):
    """An id that a decision may name."""

    value: str
    amount: str = Field(description="Dollars, or blank")
    about: str = Field(description="How it stands, in words that follow the amount")
    is_likely: bool = Field(description="The books point to it, as to an invoice that a wire quotes")


class DecisionChoices(BaseModel):
    subjects: list[DecisionChoice] = Field(
        description="Those that are valid now. With `subject`, only that one, valid or not"
    )
    targets: list[DecisionChoice] = Field(description="With `subject`, its valid targets, the likeliest first")
    has_more: bool = Field(description="The list was cut short, so narrow it with `q`")


class DecisionPreview(BaseModel):
    subject: DecisionChoice
    amount: str = Field(description="The decision's own, or else its subject's. Blank if neither has one")
    refusal: Fault | None = Field(description="Why the books would refuse it. `column` is the field at fault")
    duplicate_of: str = Field(description="The id of a like decision that waits, so that no second can be entered")
    needs_approval: bool
    effects: list[str] = Field(description="What it would do, in sentences")
    postings: dict[str, str] = Field(description="The change in each account of the ledger, with debits positive")


@router.post("/decisions", response_model=DecisionRow)
async def enter_decision(call: Call, body: Decision, key: Key = None) -> Response:
    """Enter a decision, and get its row. It does nothing until another person approves it.

    One that names something which does not exist comes back at once as `refused`, with its `cause`. One with the
    action, subject and target of another that still waits is not taken, and its problem is `already_waiting`.
    """

    async def write(attempt: Attempt) -> dict[str, Any]:
        decision_id = f"D-{attempt.request_id[:12]}"
        earlier = await _row(call, decision_id)  # if the key's answer has been lost, the books still know
        time = earlier["time"] if earlier else local(attempt.now)
        row = body.model_dump() | {"decision_id": decision_id, "time": time, "entered_by": call.who.name}
        return await _taken(call, "decisions", row, attempt)

    return await run_idempotently(call, key, body.model_dump_json().encode(), write)


@router.post("/decisions/{decision_id:path}/approval", response_model=DecisionRow)
async def answer_decision(call: Call, decision_id: str, body: Approval, key: Key = None) -> Response:
    """Approve or reject a decision that another person entered. Its row says whether it was carried out."""
    write = partial(_answer, call, decision_id, body.verdict)
    return await run_idempotently(call, key, body.model_dump_json().encode(), write)


@router.post("/decisions/{decision_id:path}/withdrawal", response_model=DecisionRow)
async def withdraw_decision(call: Call, decision_id: str, key: Key = None) -> Response:
    """Withdraw a decision that you entered and nobody has answered, and get its row."""
    return await run_idempotently(call, key, b"", partial(_answer, call, decision_id, "withdraw"))


@router.get("/decisions/choices")
async def decision_choices(
    call: Call,
    action: Action,
    subject: Annotated[Text, Query(description="Give this subject's targets")] = "",
    q: Annotated[Text, Query(description="Only the choices that have this text")] = "",
) -> DecisionChoices:
    """The subjects that an action may take now, or the targets of one of them. It reads a copy of the books."""
    from wattfall_studies.decisions import offer

    call.gateway.market()  # it must be open
    subjects, targets, has_more = await call.study(lambda journal: offer(journal, action, subject, q))
    return DecisionChoices(subjects=[*map(_shown, subjects)], targets=[*map(_shown, targets)], has_more=has_more)


@router.post("/decisions/preview")
async def preview_decision(call: Call, body: DecisionProposal) -> DecisionPreview:
    """Enter and approve a decision in a copy of the books as they stand, and say what came of it. Nothing changes."""
    from wattfall_studies.decisions import preview

    made_up = {"decision_id": f"preview-{secrets.token_hex(4)}", "reason": "a preview", "entered_by": "its author"}
    [decision] = read_rows("decisions", [body.model_dump() | made_up | {"time": local(call.gateway.now())}], "body")
    assert isinstance(decision, DecisionEntered)
    tried = await call.study(lambda journal: preview(journal, decision))
    return DecisionPreview(
        subject=_shown(tried.subject),
        amount=_plain(tried.amount),
        refusal=faults([tried.refusal])[0] if tried.refusal else None,
        duplicate_of=tried.duplicate_of,
        needs_approval=tried.needs_approval,
        effects=tried.effects,
        postings={account: plain(it) for account, it in tried.postings.items()},
    )


def _shown(choice: choices.Choice) -> DecisionChoice:
    return DecisionChoice(
        value=choice.value, amount=_plain(choice.amount), about=choice.about, is_likely=choice.is_likely
    )


def _plain(amount: Cents | None) -> str:
    return "" if amount is None else plain(amount)


async def _answer(call: Call, decision_id: str, verdict: str, attempt: Attempt) -> dict[str, Any]:
    """A decision has one answer. Whoever gave it may give it again, and gets the same row."""
    if not (decision := await _row(call, decision_id)):
        raise Refusal("not_found", "No decision has this id.")
    is_author, state = call.who.is_named(decision["entered_by"]), decision["state"]
    if verdict == "approve" and is_author:
        raise Refusal("second_person_needed", "You entered this decision, so a second person must approve it.")
    if verdict == "withdraw" and not is_author:
        raise Refusal("not_the_author", f"Only {decision['entered_by']}, who entered this decision, can withdraw it.")
    if answerer := decision["approved_by"]:
        given = _VERDICTS.get(state, "approve")
        if call.who.is_named(answerer) and given == verdict:
            return decision
        done = "withdrawn" if given == "withdraw" else "answered"
        raise Refusal("already_decided", f"{answerer} has already {done} this decision.")
    if state == "carried_out":
        raise Refusal("already_decided", "This decision needed no second person, and has been carried out.")
    if state != "waiting":
        raise bad(decision_id, f"was refused: {decision['cause']}", code="conflict")
    row = {"decision_id": decision_id, "time": local(attempt.now), "approved_by": call.who.name, "verdict": verdict}
    return await _taken(call, "approvals", row, attempt)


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
