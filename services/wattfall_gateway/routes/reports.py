"""Reports, single documents and explanations."""

import json
from typing import Annotated, Any, Literal

from fastapi import Path, Query, Response
from pydantic import BaseModel, Field

from wattfall_core.catalogue import REPORTS
from wattfall_credit.changes import with_change
from wattfall_gateway import guard
from wattfall_gateway.access.explanations import own_explanations
from wattfall_gateway.access.privacy import AUDIENCE, as_seen_by, books_for, readable
from wattfall_gateway.errors import Refusal
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.market import currency
from wattfall_gateway.routes.shapes import AsOf, Column, Day, Text, columns_of, download, formats
from wattfall_gateway.selection import Selection
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.explanations import Node, explanations_of
from wattfall_runtime.reports.formats import tabular

router = guard.router("Reports")
Name = Annotated[str, Path(json_schema_extra={"enum": [*REPORTS]})]


class Listed(BaseModel):
    name: str
    about: str
    columns: list[Column]


class Page(BaseModel):
    rows: list[dict[str, str]]
    next_cursor: str | None
    total: int
    version: str = Field(description="How far the books had come when it was read")
    stale: str = Field(description="Why the rows may be out of date. Blank if they are current.")


def check_readable(call: Call, name: str) -> None:
    if name not in REPORTS:
        raise Refusal(404, f"There is no report {name!r}. Choose from {', '.join(readable(call.who))}.")
    if "oversee" not in call.who.rights and AUDIENCE[name] == "operator":
        raise Refusal(403, f"A participant may not read {name}.")


@router.get("/documents/{collection}/{key:path}", response_model=dict[str, Any])
async def document(call: Call, collection: Name, key: str) -> Response:
    """One status document. Its key is the one that its topic and the event stream give."""
    check_readable(call, collection)
    body = await call.gateway.backend.document(collection, key)
    if body and "oversee" not in call.who.rights:
        seen = as_seen_by(call.who.counter_party, collection, json.loads(body))
        body = None if seen is None else json.dumps(seen).encode()
    if not body:
        await call.gateway.backend.check_whole()
        raise Refusal(404, f"No document of {collection} has this key.")
    return Response(body, media_type="application/json")


@router.get("/reports")
async def reports(call: Call) -> list[Listed]:
    """The reports that the caller may read."""
    return [Listed(name=it, about=REPORTS[it].about, columns=columns_of(REPORTS[it])) for it in readable(call.who)]


@router.get("/reports/{name}", response_model=Page, responses=formats("csv", "xlsx"))
async def report(
    call: Call,
    name: Name,
    where: Annotated[list[Text], Query(max_length=20, description="COLUMN=VALUE, or with >=, <=, > or <")] = [],  # noqa: B006
    q: Annotated[Text, Query(description="Text that some cell holds, in any letter case")] = "",
    sort: Annotated[Text, Query(description="Columns with commas between. -COLUMN is descending.")] = "",
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    cursor: Annotated[Text, Query(description="The next_cursor of the page before")] = "",
    as_of: AsOf = None,
    form: Annotated[Literal["json", "csv", "xlsx"], Query(alias="format")] = "json",
) -> Response:
    """A page of a report's rows as JSON, or all of them as a file."""
    check_readable(call, name)
    selection, (lags, stale) = Selection(name, where, q, sort, cursor), await currency(call.gateway)
    reached = min(lags, key=lambda it: it.turn)
    version = str(as_of or (reached.turn if "oversee" in call.who.rights else reached.market_time))
    stale = "" if as_of else stale

    async def listed(status: StatusStore) -> Response:
        rows = await selection.rows(books_for(call.who, status))
        if form != "json":
            file = download(tabular(form, name, REPORTS[name], rows), f"{name}-{as_of}" if as_of else name, form)
            file.headers.update({"Wattfall-Stale": stale} if stale else {})
            return file
        shown, next_cursor = selection.page(rows, limit)
        page = {"rows": shown, "next_cursor": next_cursor, "total": len(rows), "version": version, "stale": stale}
        return Response(json.dumps(page, separators=(",", ":")), media_type="application/json")

    return await call.read(listed, as_of)


@router.get("/explanations/{figure_id:path}")
async def explanation(
    call: Call,
    figure_id: str,
    since: Annotated[Day | None, Query(description="For a counter-party: its change since then, by cause")] = None,
    as_of: AsOf = None,
) -> list[Node]:
    """How an invoice, receipt, payout, claim, right or bid, or a counter-party's exposure, came about."""

    async def found(status: StatusStore) -> list[Node]:
        if "oversee" in call.who.rights:
            nodes = await explanations_of(status, figure_id)
        else:
            nodes = await own_explanations(status, call.who.counter_party, figure_id)
        if not nodes:
            raise Refusal(404, "No invoice, receipt, payout, claim, right, bid or counter-party has this id.")
        firm = figure_id if await books_for(call.who, status).get("exposure", figure_id) else ""
        return await with_change(status, nodes, firm, since, "since")

    return await call.read(found, as_of)
