"""Filtering, sorting and paging a report's rows."""

import re
from collections.abc import Sequence
from hashlib import blake2b

from wattfall_core.catalogue import REPORTS
from wattfall_core.state import Body
from wattfall_gateway.errors import bad
from wattfall_runtime.ports import Document, StatusStore
from wattfall_runtime.reports.arranging import order_named, ordered
from wattfall_runtime.reports.conditions import Condition, condition
from wattfall_runtime.reports.listing import Row, rows_of

_CARRIED = re.compile(r"\s*(counter_party|cycle_id)\s*=\s*(.*)", re.DOTALL)
_CURSOR = re.compile(r"([0-9]{1,9})-([0-9a-f]{12})")


class Selection:
    """Raises BadInput when it is made, before anything is read."""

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
        """A cursor names the last row given, so rows that come or go before it cause no repeat and no gap."""
        start = 0
        if self._cursor:
            count, mark = int(self._cursor[1]), self._cursor[2]
            nearest = sorted(range(len(rows)), key=lambda place: abs(place + 1 - count))
            start = next((place + 1 for place in nearest if self._mark(rows[place]) == mark), count - 1)
        end = max(start, 0) + limit
        return rows[max(start, 0) : end], f"{end}-{self._mark(rows[end - 1])}" if end < len(rows) else None

    def _mark(self, row: Row) -> str:
        """Without what changes while it stays the same row."""
        changing = self._report.marked("$") | {"state", "status", "use"}
        return blake2b(
            repr([it for name, it in row.items() if name not in changing]).encode(), digest_size=6
        ).hexdigest()


class _Carrying:
    """The documents that carry some values which their report does not list."""

    def __init__(self, status: StatusStore, wanted: list[tuple[str, str]]) -> None:
        self._status, self._wanted = status, wanted

    async def put(self, documents: Sequence[Document]) -> None:
        raise TypeError("the gateway only reads documents")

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
