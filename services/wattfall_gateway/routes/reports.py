"""Reports with their filters, order and pages; single documents; and explanations."""

import json
import re
from collections.abc import Sequence
from datetime import date
from hashlib import blake2b
from typing import Annotated, Any, Literal

from fastapi import Path, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from wattfall_core.catalogue import REPORTS
from wattfall_credit.changes import with_change
from wattfall_gateway import guard
from wattfall_gateway.access.explanations import explanations_for
from wattfall_gateway.access.privacy import AUDIENCE, as_seen_by, books_for, readable
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.market import freshness
from wattfall_gateway.routes.shapes import (
    AsOf,
    Column,
    Day,
    ExplanationNode,
    Limit,
    OtherSearches,
    Search,
    Sort,
    Text,
    Where,
    columns_of,
    download,
    formats,
)
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports import listing
from wattfall_runtime.reports.columns import typed_rows
from wattfall_runtime.reports.formats import tabular
from wattfall_runtime.reports.listing import ABSENT, CARRIED, Condition, Row, condition, order_named, select

router = guard.router("Reports")
Name = Annotated[str, Path(json_schema_extra={"enum": [*REPORTS]})]
Cursor = Annotated[Text, Query(description="The next_cursor of the page before")]


class Listed(BaseModel):
    name: str
    about: str
    columns: list[Column]


class _Paging(BaseModel):
    next_cursor: str | None
    total: int
    version: str = Field(description="How far the books had come when it was read")
    stale: str = Field(description="Why the rows may be out of date. Blank if they are current.")


class Page(_Paging):
    rows: list[dict[str, str]]


class TypedPage(_Paging):
    rows: list[dict[str, str | float | None]]


def check_readable(call: Call, name: str) -> None:
    if name not in REPORTS:
        raise Refusal("not_found", f"There is no report {name!r}. Choose from {', '.join(readable(call.who))}.")
    if not call.who.is_staff and AUDIENCE[name] == "operator":
        raise Refusal("role_needed", f"A participant may not read {name}.")


@router.get("/documents/{collection}/{key:path}", response_model=dict[str, Any])
async def document(call: Call, collection: Name, key: str) -> Response:
    """One status document. Its key is the one that its topic and the event stream give."""
    check_readable(call, collection)
    body = await call.gateway.backend.document(collection, key)
    if body and not call.who.is_staff:
        seen = as_seen_by(call.who.counter_party, collection, json.loads(body))
        body = None if seen is None else json.dumps(seen).encode()
    if not body:
        await call.gateway.backend.check_complete()
        raise Refusal("not_found", f"No document of {collection} has this key.")
    return Response(body, media_type="application/json")


@router.get("/reports")
async def reports(call: Call) -> list[Listed]:
    """The reports that the caller may read."""
    return [Listed(name=it, about=REPORTS[it].about, columns=columns_of(REPORTS[it])) for it in readable(call.who)]


@router.get("/reports/{name}", response_model=Page, responses=formats("csv", "xlsx"))
async def report(
    call: Call,
    name: Name,
    where: Where = [],  # noqa: B006
    q: Search = "",
    or_q: OtherSearches = [],  # noqa: B006
    sort: Sort = "",
    limit: Limit = 1000,
    cursor: Cursor = "",
    as_of: AsOf = None,
    form: Annotated[Literal["json", "csv", "xlsx"], Query(alias="format")] = "json",
) -> Response:
    """A page of a report's rows as JSON, in which each cell is a string, or all of them as a file."""
    check_readable(call, name)
    return await _answer(call, name, Selection(name, where, [q, *or_q], sort, cursor), limit, as_of, form)


@router.get("/reports/{name}/rows", response_model=TypedPage)
async def report_rows(
    call: Call,
    name: Name,
    where: Where = [],  # noqa: B006
    q: Search = "",
    or_q: OtherSearches = [],  # noqa: B006
    sort: Sort = "",
    limit: Limit = 1000,
    cursor: Cursor = "",
    as_of: AsOf = None,
) -> Response:
    """The same page with typed cells: numbers are numbers, and a blank is null unless its column holds text."""
    check_readable(call, name)
    return await _answer(call, name, Selection(name, where, [q, *or_q], sort, cursor), limit, as_of, "typed")


async def _answer(call: Call, name: str, selection: "Selection", limit: int, as_of: date | None, form: str) -> Response:
    lags, stale = await freshness(call.gateway)
    reached = min(lags, key=lambda it: it.turn)
    version = str(as_of or (reached.turn if call.who.is_staff else reached.market_time))
    stale = "" if as_of else stale

    async def listed(status: StatusStore) -> Response:
        books = books_for(call.who, call.gateway.indexes.over(status))
        if form not in ("json", "typed"):
            rows = await selection.rows(books)
            file = download(tabular(form, name, REPORTS[name], rows), f"{name}-{as_of}" if as_of else name, form)
            file.headers.update({"Wattfall-Stale": stale} if stale else {})
            return file
        shown, total, next_cursor = await selection.page(books, limit)
        cells = typed_rows(REPORTS[name], shown) if form == "typed" else shown
        page = {"rows": cells, "next_cursor": next_cursor, "total": total, "version": version, "stale": stale}
        return Response(json.dumps(page, separators=(",", ":")), media_type="application/json")

    return await call.read(listed, as_of)


@router.get("/explanations/{figure_id:path}", response_model=list[ExplanationNode])
async def explanation(
    call: Call,
    figure_id: str,
    since: Annotated[Day | None, Query(description="For a counter-party: its change since then, by cause")] = None,
    as_of: AsOf = None,
) -> Response:
    """How an invoice, receipt, payout, claim, right or bid, or a counter-party's exposure, came about."""

    async def found(status: StatusStore) -> Response:
        if not (nodes := await explanations_for(call.who, status, figure_id)):
            raise Refusal("not_found", "No invoice, receipt, payout, claim, right, bid or counter-party has this id.")
        firm = figure_id if await books_for(call.who, status).get("exposure", figure_id) else ""
        indexed = call.gateway.indexes.over(status)
        return JSONResponse(await with_change(indexed, nodes, firm, since, "since", is_for_staff=call.who.is_staff))

    return await call.read(found, as_of)


_CURSOR = re.compile(r"([0-9]{1,9})-([0-9a-f]{12})")
_CURSOR_REACHES = 0, 100, 10_000  # how many rows from its old place a cursor's row is looked for, try by try


class Selection:
    """A request's filter, order and cursor. Making a wrong one raises BadInput, before anything is read."""

    def __init__(self, name: str, where: Sequence[str], texts: Sequence[str], sort: str, cursor: str) -> None:
        self._report, conditions = REPORTS[name], []
        self._changing = self._report.marked("$") | {"state", "status", "use"}
        for it in where:
            try:
                conditions.append(condition(self._report, it, CARRIED))
            except ValueError as error:
                raise bad("where", f"{it!r}: {error}") from None
        try:
            self._query = listing.Query(name, conditions, [it for it in texts if it], order_named(self._report, sort))
        except ValueError as error:
            raise bad("sort", str(error)) from None
        self._cursor = _CURSOR.fullmatch(cursor)
        if cursor and not self._cursor:
            raise bad("cursor", "is not a next_cursor that this API gave")

    async def rows(self, status: StatusStore) -> list[Row]:
        return (await self._select(status, 0, None)).rows

    async def page(self, status: StatusStore, limit: int) -> tuple[list[Row], int, str | None]:
        """A page, the number of rows on all pages, and the next one's cursor.

        That names the last row given, so rows that come or go cause no repeat or gap.
        """
        start, (rows, total) = await self._resumed(status, limit)
        end = start + limit
        return rows, total, f"{end}-{self._mark(rows[-1])}" if end < total else None

    async def _resumed(self, status: StatusStore, limit: int) -> tuple[int, listing.Page]:
        """Where the page starts: after the cursor's row, or at that row's old place if it has gone."""
        if not self._cursor:
            return 0, await self._select(status, 0, limit)
        was, mark = max(int(self._cursor[1]) - 1, 0), self._cursor[2]
        for reach in _CURSOR_REACHES:
            first, last = max(was - reach, 0), was + reach
            rows, total = await self._select(status, first, last + 1 + limit - first)
            nearest = sorted(range(first, min(last + 1, first + len(rows))), key=lambda place: abs(place - was))
            start = next((place + 1 for place in nearest if self._mark(rows[place - first]) == mark), None)
            if start or (not first and last >= total):
                break
        start = start or was
        return start, listing.Page(rows[start - first :][:limit], total)

    async def _select(self, status: StatusStore, offset: int, limit: int | None) -> listing.Page:
        page = await select(status, self._query._replace(offset=offset, limit=limit))
        for it in self._query.conditions:
            if it.column not in self._report.columns and not (page.total and it.equals is not None):
                await self._check_carried(status, it.column)
        return page

    async def _check_carried(self, status: StatusStore, field: str) -> None:
        """Refuse a condition on a field that none of the report's rows has, rather than seem to have applied it."""
        everything = listing.Query(self._query.report, limit=0)
        having = everything._replace(conditions=[Condition(field, ABSENT.__ne__, f"has {field}")])
        if not (await select(status, having)).total and (await select(status, everything)).total:
            raise bad("where", f"the documents of {everything.report} have no {field}")

    def _mark(self, row: Row) -> str:
        """A digest that identifies a row. It leaves out the cells that change while it stays the same row."""
        lasting = [it for name, it in row.items() if name not in self._changing]
        return blake2b(repr(lasting).encode(), digest_size=6).hexdigest()
