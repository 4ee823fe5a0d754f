"""What became of an input, and withdrawing one that waits."""

from contextlib import suppress
from functools import partial
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from wattfall_core.events.inputs.base import Input
from wattfall_core.timetable import name_of_input
from wattfall_gateway import guard
from wattfall_gateway.access.roles import Principal
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Key
from wattfall_gateway.routes.decisions import Decision, enter_decision
from wattfall_gateway.routes.inputs import TableName, table_named
from wattfall_gateway.routes.shapes import DecisionRow, Limit, Strict, Text
from wattfall_intake.fates import Fate, State, fate_of, fates_of_waiting
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.listing import cells_of
from wattfall_tables.catalogue import message_tables
from wattfall_tables.table import Refusals, Table

router = guard.router("Inputs")


class InputFate(BaseModel):
    """What became of the latest version of an input. A field that does not apply is blank."""

    table: str
    input: str = Field(description="Its kind, as in the `waiting` report")
    key: str = Field(description="Its row's id, or what stands for one, such as the day of prices")
    state: State
    source: str = Field(description="The file, record or request that brought it")
    waits_for: str = Field(description="Its time, the rest of its cycle, what it names, or what would end its hold")
    effective: str = Field(description="When it takes effect, if it waits for its time")
    cause: str = Field(description="Why it is held or was refused. A feed is told only what is wrong with its record.")
    code: str = Field(description="The stable code of a refusal")
    decision_id: str = Field(description="The decision that withdrew it, or that will once a second person approves")


class InputFatePage(BaseModel):
    rows: list[InputFate]
    next_cursor: str | None
    total: int


class InputWithdrawal(Strict):
    reason: Text


@router.get("/inputs")
async def waiting_inputs(
    call: Call,
    table: Annotated[Text, Query(description="Only those of this table")] = "",
    limit: Limit = 1000,
    cursor: Annotated[str, Query(description="The next_cursor of the page before")] = "",
) -> InputFatePage:
    """A page of the inputs that wait or are held, by table and key. A feed gets those of the tables it may send."""
    after = _place_in(cursor) if cursor else ("", "")
    tables = [_tracked(call.who, table)[0]] if table else message_tables().values()
    # Where two tables make one kind of input, as prices and their corrections do, it is listed under the first.
    names = {it.kind: it.name for it in reversed([*tables]) if it.kind and _may_track(call.who, it.kind)}
    fates, total = await call.gateway.backend.ask_intake(lambda it: fates_of_waiting(it, names, after, limit + 1))
    rows = [_shown(names[it.kind], _as_told(call.who, it)) for it in fates[:limit]]
    return InputFatePage(rows=rows, next_cursor=_cursor_after(rows[-1]) if len(fates) > limit else None, total=total)


def _cursor_after(last: InputFate) -> str:
    """It holds the row's table and key, so inputs that come or go cause no repeat or gap."""
    return f"{last.table}/{last.key}".encode().hex()


def _place_in(cursor: str) -> tuple[str, str]:
    with suppress(ValueError):
        table, key = bytes.fromhex(cursor).decode().split("/", 1)
        if table in message_tables():
            return table, key
    raise bad("cursor", "is not a next_cursor that this API gave")


@router.get("/inputs/{table}/{input_key:path}")
async def input_fate(call: Call, table: TableName, input_key: str) -> InputFate:
    """Whether an input was taken, waits, is held, was refused or was withdrawn."""
    return _shown(table, await _fate(call, table, input_key))


@router.post("/inputs/{table}/{input_key:path}/withdrawal", response_model=DecisionRow)
async def withdraw_input(
    call: Call, table: TableName, input_key: str, body: InputWithdrawal, key: Key = None
) -> Response:
    """Enter the decision `withdraw` for an input that waits or is held, and get its row.

    A second person approves it under `/decisions`, unless the input is mere data that its sender could replace alone.
    If the input has been withdrawn already, you get the decision that did it.
    """
    fate = await _fate(call, table, input_key)
    if fate.state == "withdrawn":
        if not (row := await call.read(lambda status: status.get("decisions", fate.decision_id))):
            raise Refusal("not_yet_shown", f"Payments has not shown {fate.decision_id} yet.", retry_after=5)
        return JSONResponse(row)
    if fate.state not in ("waiting", "held"):
        raise Refusal("not_waiting", f"It was {fate.state}, and only what waits or is held can be withdrawn.")
    subject = name_of_input(fate.kind, fate.key)
    return await enter_decision(call, Decision(action="withdraw", subject=subject, reason=body.reason), key)


async def _fate(call: Call, name: str, key: str) -> Fate:
    backend, (table, kind) = call.gateway.backend, _tracked(call.who, name)
    if fate := await backend.ask_intake(lambda intake: fate_of(intake, kind, key)):
        if fate.state == "taken" and table.refusals:
            fate = await call.read(partial(_as_its_service_found, table.refusals, fate))
        return _as_told(call.who, fate)
    if letter := await call.gateway.read_pool.run(call.who, lambda: backend.dead_letter(table, key)):
        code = next(iter(letter.get("codes", ())), "invalid")  # 0.1.0 gave no codes
        return Fate(kind, key, "refused", letter["id"], cause=letter["reasons"][0], code=code)
    raise Refusal("not_found", f"No input of {name} has this key. A request that was refused leaves none.")


async def _as_its_service_found(refusals: Refusals, taken: Fate, status: StatusStore) -> Fate:
    """Intake takes some inputs that their service then refuses, as one of its reports shows."""
    report, states, code, cause = refusals
    body = await status.get(report, taken.key)
    rows = list(cells_of(body, ["state", code, cause], ["", "", ""])) if body else []
    if rows and all(state in states or not states for state, *_ in rows):
        return taken._replace(state="refused", code=rows[0][1], cause=rows[0][2])
    return taken


def _tracked(who: Principal, name: str) -> tuple[Table, type[Input]]:
    """A table whose inputs the caller may ask about, and their kind."""
    table = table_named(name)
    if not table.kind:
        raise Refusal("not_found", f"The table {name} does not declare which inputs it makes.")
    if not _may_track(who, table.kind):
        raise Refusal("role_needed", f"A feed may ask only about the tables that it may send, and {name} is none.")
    return table, table.kind


def _may_track(who: Principal, kind: type[Input]) -> bool:
    return who.is_staff or kind.sent_by == "upstream"


def _as_told(who: Principal, fate: Fate) -> Fate:
    """A service's cause may quote the books, which a feed may not read."""
    return fate if who.is_staff else fate._replace(cause="")


def _shown(table: str, fate: Fate) -> InputFate:
    return InputFate.model_validate(fate._asdict() | {"table": table, "input": fate.kind.__name__})
