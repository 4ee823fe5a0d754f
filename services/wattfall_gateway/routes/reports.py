"""Reports with their filters, order and pages; single documents; and explanations."""

import json
import re
from collections.abc import Sequence
from hashlib import blake2b
from typing import Annotated, Any, Literal

from fastapi import Path, Query, Response
from pydantic import BaseModel, Field

from wattfall_core.catalogue import REPORTS
from wattfall_core.state import Body
from wattfall_credit.changes import with_change
from wattfall_gateway import guard
from wattfall_gateway.access.explanations import own_explanations
from wattfall_gateway.access.privacy import AUDIENCE, as_seen_by, books_for, readable
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.market import freshness
from wattfall_gateway.routes.shapes import AsOf, Column, Day, Text, columns_of, download, formats
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.explanations import Node, explanations_of
from wattfall_runtime.reports.formats import tabular
from wattfall_runtime.reports.listing import Condition, Row, condition, order_named, ordered, rows_of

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
        raise Refusal("not_found", f"There is no report {name!r}. Choose from {', '.join(readable(call.who))}.")
    if "oversee" not in call.who.rights and AUDIENCE[name] == "operator":
        raise Refusal("role_needed", f"A participant may not read {name}.")


@router.get("/documents/{collection}/{key:path}", response_model=dict[str, Any])
async def document(call: Call, collection: Name, key: str) -> Response:
    """One status document. Its key is the one that its topic and the event stream give."""
    check_readable(call, collection)
    body = await call.gateway.backend.document(collection, key)
    if body and "oversee" not in call.who.rights:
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
    selection, (lags, stale) = Selection(name, where, q, sort, cursor), await freshness(call.gateway)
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
            raise Refusal("not_found", "No invoice, receipt, payout, claim, right, bid or counter-party has this id.")
        firm = figure_id if await books_for(call.who, status).get("exposure", figure_id) else ""
        return await with_change(status, nodes, firm, since, "since")

    return await call.read(found, as_of)


_CARRIED = re.compile(r"\s*(counter_party|cycle_id)\s*=\s*(.*)", re.DOTALL)
_CURSOR = re.compile(r"([0-9]{1,9})-([0-9a-f]{12})")


class Selection:
    """A request's filter, order and cursor. Making a wrong one raises BadInput, before anything is read."""

    def __init__(self, name: str, where: Sequence[str], text: str, sort: str, cursor: str) -> None:
        self._name, self._report, self._text = name, REPORTS[name], text.casefold()
        self._conditions: list[Condition] = []
        self._carried: list[tuple[str, str]] = []
        for it in where:
            if (match := _CARRIED.fullmatch(it)) and match[1] not in self._report.columns:
                self._carried.append((match[1], match[2]))
                continue
            try:
                self._conditions.append(condition(self._report, it))
            except ValueError as error:
                raise bad("where", f"{it!r}: {error}") from None
        try:
            self._order = order_named(self._report, sort)
        except ValueError as error:
            raise bad("sort", str(error)) from None
        self._cursor = _CURSOR.fullmatch(cursor)
        if cursor and not self._cursor:
            raise bad("cursor", "is not a next_cursor that this API gave")

    async def rows(self, status: StatusStore) -> list[Row]:
        source = _Carrying(status, self._carried) if self._carried else status
        rows = await rows_of(source, self._name, conditions=self._conditions)
        if self._text:
            rows = [row for row in rows if any(self._text in cell.casefold() for cell in row.values())]
        return ordered(self._report, rows, self._order)

    def page(self, rows: list[Row], limit: int) -> tuple[list[Row], str | None]:
        """A page and the next one's cursor.

        That names the last row given, so rows that come or go cause no repeat or gap.
        """
        start = 0
        if self._cursor:
            count, mark = int(self._cursor[1]), self._cursor[2]
            nearest = sorted(range(len(rows)), key=lambda place: abs(place + 1 - count))
            start = next((place + 1 for place in nearest if self._mark(rows[place]) == mark), count - 1)
        end = max(start, 0) + limit
        return rows[max(start, 0) : end], f"{end}-{self._mark(rows[end - 1])}" if end < len(rows) else None

    def _mark(self, row: Row) -> str:
        """A digest that identifies a row. It leaves out the cells that change while it stays the same row."""
        changing = self._report.marked("$") | {"state", "status", "use"}
        return blake2b(
            repr([it for name, it in row.items() if name not in changing]).encode(), digest_size=6
        ).hexdigest()


class _Carrying:
    """A status store that lists only the documents with certain values in fields which their report does not show."""

    def __init__(self, status: StatusStore, wanted: list[tuple[str, str]]) -> None:
        self._status, self._wanted = status, wanted

    async def get(self, collection: str, key: str) -> Body | None:
        return await self._status.get(collection, key)

    async def listing(self, collection: str) -> list[Body]:
        documents = await self._status.listing(collection)
        for column, value in self._wanted:
            if documents and not any(column in it or column in (it.get("rows") or [{}])[0] for it in documents):
                raise bad("where", f"the documents of {collection} have no {column}")
            documents = [kept for it in documents if (kept := _narrowed(it, column, value))]
        return documents


def _narrowed(document: Body, column: str, value: str) -> Body | None:
    if column in document:
        return document if document[column] == value else None
    rows = [row for row in document.get("rows", ()) if row.get(column) == value]
    return document | {"rows": rows} if rows else None
