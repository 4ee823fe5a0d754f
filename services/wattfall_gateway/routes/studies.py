"""What-if and the stress test. Both play copies of the books, and change nothing."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Annotated

from fastapi import Query
from pydantic import BaseModel, Field

from wattfall_core.problems import BadInput
from wattfall_core.ranges import WHAT_IF_DAYS
from wattfall_core.times import DAY
from wattfall_gateway import guard
from wattfall_gateway.errors import bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.shapes import AsOf, Column, Day, Strict, Text, columns_of
from wattfall_intake.folder.loose import Loose
from wattfall_runtime.ports import Journal
from wattfall_tables.notation import Notation, Parser
from wattfall_tables.numbers import AMOUNT, PRICE
from wattfall_tables.reading import read_rows

if TYPE_CHECKING:
    from wattfall_studies.study import Study

router = guard.router("Studies")
# Pydantic would otherwise build an error for each bad cell, of perhaps a million.
Rows = Annotated[list[dict[Text, Text | int | None]], Field(fail_fast=True)]


class Question(Strict):
    stops_paying: dict[Text, Day | None] = Field(
        default_factory=dict, description="Firms, from that due date or from now"
    )
    post: dict[Text, Text | int] = Field(default_factory=dict, description="Cash security that firms post now")
    shift_prices: dict[Text, Text | int] = Field(default_factory=dict, description="Dollars added to points' prices")
    sell: dict[Text, Text | int] = Field(default_factory=dict, description="What the CRRs of firms in default bring")
    rulebook: Text | None = None
    until: Annotated[Day | None, Field(description="By default, until the open invoices are paid out")] = None
    tables: dict[Text, Rows] = Field(default_factory=dict, description="Further rows")


class Findings(BaseModel):
    columns: list[Column]
    rows: list[dict[str, str]]
    notes: list[str]
    as_of: date = Field(description="The day of the books that were studied")
    through: date | None = Field(description="The last day of a what-if, on which `before` and `after` both stand")
    summary: dict[str, str] | None = Field(description="For a stress test of named firms, their row of the ranking")


@router.post("/what-if")
async def what_if(call: Call, body: Question) -> Findings:
    """Play the books on with a change and without it, and say who gains and loses."""
    if not (
        body.stops_paying or body.post or body.shift_prices or body.sell or body.rulebook or any(body.tables.values())
    ):
        raise bad("body", "give stops_paying, post, shift_prices, sell, rulebook or tables")
    horizon = call.gateway.market().today + WHAT_IF_DAYS * DAY
    if any(day > horizon for day in (body.until, *body.stops_paying.values()) if day):
        raise bad("body", f"a what-if plays no further than {horizon}", code="out_of_range")
    posts, shifts = _numbers("post", body.post, AMOUNT), _numbers("shift_prices", body.shift_prices, PRICE)
    sales = _numbers("sell", body.sell, AMOUNT)

    async def played(journal: Journal) -> "Study":
        from wattfall_studies.change import Change
        from wattfall_studies.what_if import what_if

        tables = {
            name: [{k: None if v is None else str(v) for k, v in it.items()} for it in rows]
            for name, rows in body.tables.items()
        }
        loose = Loose()
        for name, rows in tables.items():
            loose.inputs += read_rows(name, rows, f"tables.{name}", loose.warnings)
        change = Change(loose, body.rulebook or "", body.stops_paying, posts, shifts, sales)
        return await what_if(journal, change, body.until)

    return await _findings(call, played)


@router.get("/stress-test")
async def stress_test(
    call: Call,
    firm: Annotated[list[Text], Query(description="Show who bears the default of these, not the ranking")] = [],  # noqa: B006
    as_of: AsOf = None,
) -> Findings:
    """Default each counter-party in turn, and the two largest together, and rank the losses."""

    async def tested(journal: Journal) -> "Study":
        from wattfall_studies.stress import stress_test

        return await stress_test(journal, firm, as_of)

    return await _findings(call, tested)


async def _findings(call: Call, work: Callable[[Journal], Awaitable["Study"]]) -> Findings:
    try:
        study = await call.study(work)
    except BadInput as error:
        raise BadInput(replace(it, file=_field(it.file)) for it in error.problems) from None
    return Findings(
        columns=columns_of(study.report),
        rows=study.rows,
        notes=study.notes,
        as_of=study.as_of,
        through=study.through,
        summary=study.summary,
    )


def _field(place: str) -> str:
    """The request's field that matches a place in a study's problem, which is named after the command's flag."""
    return place.lstrip("-").replace("-", "_").lower() if re.fullmatch(r"--[\w-]+|FIRM", place) else place


def _numbers(field: str, given: dict[str, str | int], parse: Parser) -> dict[str, int]:
    numbers = {}
    for name, text in given.items():
        try:
            numbers[name] = parse(str(text), Notation())
        except ValueError as error:
            raise bad(f"{field}.{name}", f"{text!r} {error}") from None
    return numbers
