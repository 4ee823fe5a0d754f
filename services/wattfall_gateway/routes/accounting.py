"""The audit and the general ledger, as `wattfall audit` and `wattfall general-ledger` give them."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal, NamedTuple

from fastapi import Query, Response, UploadFile
from pydantic import BaseModel, Field

from wattfall_core.problems import BadInput
from wattfall_gateway import guard
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.inputs import saved_upload
from wattfall_gateway.routes.shapes import Day, Text, download, formats, row_model
from wattfall_payments.documents import general_ledger as ledger
from wattfall_runtime.ports import StatusStore

router = guard.router("Accounting")
_MOST_FAULTS = 200  # of each check


class AuditCheck(BaseModel):
    name: str
    about: str
    state: Literal["ok", "failed", "unsure"] = Field(description="`unsure` if the journal broke off before its end")
    faults: list[str] = Field(description=f"The first {_MOST_FAULTS}")
    fault_count: int


class AuditResult(BaseModel):
    holds: bool = Field(description="Whether every check passed")
    checks: list[AuditCheck]
    entries: int
    void: int = Field(description="Entries that lost their place to another, and were passed over")
    turns: int
    head: str = Field(description="The head hash, to keep elsewhere. Blank unless every check passed.")


@router.get("/audit")
async def audit(
    call: Call, head: Annotated[Text, Query(description="A head hash that you kept: it must be in the chain")] = ""
) -> AuditResult:
    """Check the hash chain and every invariant. It reads the whole journal. Books that fail also get 200."""
    from wattfall_studies.audit.faults import CHECKS

    gateway, head = call.gateway, head.strip().lower()
    await gateway.backend.check_complete()
    if gateway.auditor.is_busy_with_another(head):
        raise Refusal("too_busy", "An audit with another head hash is under way. Try again shortly.", retry_after=10)
    result = await gateway.auditor.audit(gateway.backend.books, head)
    checks = [
        AuditCheck(
            name=name, about=CHECKS[name], state=result.state_of(name), faults=it[:_MOST_FAULTS], fault_count=len(it)
        )
        for name, it in result.faults.items()
    ]
    return AuditResult(
        holds=result.holds,
        checks=checks,
        entries=result.entries,
        void=result.void,
        turns=result.position[0],
        head=result.head if result.holds else "",
    )


First = Annotated[Day | None, Query(alias="from")]
Last = Annotated[Day | None, Query(alias="to")]
Daily = Annotated[bool, Query(description="One entry a day, summed by your account")]
ShowChart = Annotated[bool, Query(description="Give the chart of accounts instead, to edit")]
Form = Annotated[Literal["json", "csv", "xlsx", "table"], Query(alias="format")]
_LEFT_OUT = "Wattfall-Left-Out"
_ROWS = list[row_model("GeneralLedgerLine", ledger.COLUMNS) | row_model("ChartOfAccountsLine", ledger.CHART_COLUMNS)]  # type: ignore[misc,valid-type]
_ANSWERS = formats("csv", "xlsx", "txt")
_ANSWERS[200]["headers"] = {
    _LEFT_OUT: {"description": "With `daily`, the day that is left out as it is not over", "schema": {"type": "string"}}
}


class _Asked(NamedTuple):
    first: Day | None
    last: Day | None
    daily: bool
    show_chart: bool
    form: str


@router.get("/general-ledger", response_model=_ROWS, responses=_ANSWERS)
async def general_ledger(
    call: Call,
    first: First = None,
    last: Last = None,
    daily: Daily = False,
    show_chart: ShowChart = False,
    form: Form = "json",
) -> Response:
    """The ledger as balanced journal entries, for an accounting system."""
    return await _exported(call, _Asked(first, last, daily, show_chart, form))


@router.post("/general-ledger", response_model=_ROWS, responses=_ANSWERS)
async def general_ledger_by_chart(
    call: Call,
    chart: UploadFile,
    first: First = None,
    last: Last = None,
    daily: Daily = False,
    show_chart: ShowChart = False,
    form: Form = "json",
) -> Response:
    """The same, through a table that maps the accounts to your own. Nothing is kept."""
    await call.refuse_other_fields("chart")
    upload = chart.filename or "", await chart.read()
    return await _exported(call, _Asked(first, last, daily, show_chart, form), upload)


async def _exported(call: Call, asked: _Asked, upload: tuple[str, bytes] | None = None) -> Response:
    if asked.first and asked.last and asked.last < asked.first:
        raise bad("to", f"{asked.last} is before {asked.first}", code="out_of_range")

    async def exported(status: StatusStore) -> Response:
        chart = _chart_in(*upload) if upload else ledger.DEFAULT
        if asked.show_chart:
            made = ledger.chart_file(chart, asked.form)
        else:
            made = await ledger.ledger_file(status, chart, asked.first, asked.last, asked.daily, asked.form)
        file = download(made.content, made.name, "txt" if asked.form == "table" else asked.form)
        file.headers.update({_LEFT_OUT: made.left_out.isoformat()} if made.left_out else {})
        return file

    try:
        return await call.read(exported)
    except BadInput as error:  # some problems are named after the command's flags
        raise BadInput(replace(it, file=it.file.removeprefix("--")) for it in error.problems) from None


def _chart_in(name: str, content: bytes) -> dict[str, ledger.GlAccount]:
    with TemporaryDirectory() as scratch:
        try:
            return ledger.read_chart(saved_upload(Path(scratch), name, content, "chart"))
        except BadInput as error:
            raise BadInput(replace(it, file=it.file.removeprefix(f"{scratch}/")) for it in error.problems) from None
