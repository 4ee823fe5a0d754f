"""A report's rows: read from status documents, filtered, sorted and paged. This module says what a query means."""

from collections.abc import AsyncIterator, Callable, Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import repeat
from operator import itemgetter
from typing import Any, NamedTuple, Protocol, runtime_checkable

from wattfall_core.catalogue import REPORTS
from wattfall_core.declaration import Report
from wattfall_runtime.ports import StatusStore, VersionedStatus
from wattfall_runtime.reports.conditions import Condition as Condition
from wattfall_runtime.reports.conditions import condition as condition
from wattfall_runtime.reports.conditions import equal_to

Row = dict[str, str]
CARRIED = ("counter_party", "cycle_id")  # fields that a condition may name although the report does not show them
ABSENT = "\uffff"  # the cell of such a field where a document lacks it. Unicode keeps this code out of all text
_SPARE_ROWS = 2000  # gathered beyond a page's end before they are sorted and dropped


class Query(NamedTuple):
    """Some rows of a report. Ties stay in the report's own order, and then in that of the documents' keys."""

    report: str
    conditions: Sequence[Condition] = ()
    texts: Sequence[str] = ()  # one of which some cell must hold, in any letter case
    order: Sequence[tuple[str, bool]] = ()  # each column, and whether it descends
    offset: int = 0
    limit: int | None = None
    owner: str | None = None  # only the documents of this counter-party
    withheld: str = ""  # a column that is taken to be blank


class Page(NamedTuple):
    rows: list[Row]
    total: int  # of all the rows that match, on any page


@runtime_checkable
class SearchableStatus(Protocol):
    """A status store that answers queries itself, exactly as `scanned` would."""

    async def select(self, query: Query) -> Page: ...


async def select(status: StatusStore, query: Query) -> Page:
    return await (status.select(query) if isinstance(status, SearchableStatus) else scanned(status, query))


async def rows_of(
    status: StatusStore, name: str, where: Mapping[str, str] | None = None, conditions: Sequence[Condition] = ()
) -> list[Row]:
    """A report's rows, or those that have the given values and meet the conditions."""
    equalities = [equal_to(*it) for it in (where or {}).items()]
    return (await select(status, Query(name, [*equalities, *conditions]))).rows


async def scanned(status: StatusStore, query: Query) -> Page:
    """Answer a query with no index. Of the rows that it passes, it keeps only those up to the page's end."""
    report, rows, total = REPORTS[query.report], list[Row](), 0
    end = None if query.limit is None else query.offset + query.limit

    def first() -> list[Row]:
        if report.order:
            rows.sort(key=itemgetter(*report.order.split()))
        return ordered(report, rows, query.order)[:end]

    async for bodies in bodies_of(status, query.report):
        for row in _matching(bodies, query):
            rows.append(row)
            total += 1
            if end is not None and len(rows) > 2 * end + _SPARE_ROWS:
                rows = first()
    return Page(first()[query.offset :], total)


async def bodies_of(
    status: StatusStore, collection: str, mentioning: Collection[str] = ()
) -> AsyncIterator[list[dict[str, Any]]]:
    """A collection's documents in batches, so that a large one is never in memory at once.

    `mentioning` only saves time: documents that have none of these texts may be left out.
    """
    if isinstance(status, VersionedStatus):
        async for documents in status.documents(collection, mentioning=mentioning):
            yield [it.body for it in documents if it.body is not None]
    else:
        yield await status.listing(collection)


def _matching(bodies: Iterable[dict[str, Any]], query: Query) -> Iterator[Row]:
    columns, texts = REPORTS[query.report].columns, [it.casefold() for it in query.texts]
    fields = list(dict.fromkeys([*columns, *(it.column for it in query.conditions)]))
    blanks = blanks_of(columns, fields)
    for body in bodies:
        if query.owner is not None and body.get("counter_party") != query.owner:
            continue
        shared = (it for it in query.conditions if it.column in body and it.column != query.withheld)
        if not all(it.holds(str(body[it.column])) for it in shared):
            continue
        for cells in cells_of(body, fields, blanks):
            row = dict(zip(fields, cells, strict=True))
            if query.withheld:
                row[query.withheld] = ""
            if all(it.holds(row[it.column]) for it in query.conditions):
                row = row if len(fields) == len(columns) else {it: row[it] for it in columns}
                if not texts or any(text in cell for cell in map(str.casefold, row.values()) for text in texts):
                    yield row


def blanks_of(columns: Sequence[str], fields: Sequence[str]) -> list[str]:
    """Each field's cell in a document that lacks it. That of a column is blank, as in an older release's documents."""
    return [ABSENT if it in CARRIED and it not in columns else "" for it in fields]


def cells_of(body: dict[str, Any], fields: Sequence[str], blanks: Sequence[str]) -> Iterable[tuple[str, ...]]:
    """A document is one row, or holds several as `rows` or `columns` beside the values that they share."""
    shared = tuple(map(str, map(body.get, fields, blanks)))
    if "rows" in body:
        return (tuple(map(str, map(row.get, fields, shared))) for row in body["rows"])
    if table := body.get("columns"):
        count = len(next(iter(table.values())))
        pairs = zip(fields, shared, strict=True)
        return zip(*(map(str, table[it]) if it in table else repeat(cell, count) for it, cell in pairs), strict=True)
    return (shared,)


def columns_named(report: Report, text: str) -> list[str]:
    """The columns in a list such as `a,b`. Raises ValueError for a name that is not the report's."""
    return [report.column(it) for it in _names(text)]


def order_named(report: Report, text: str) -> list[tuple[str, bool]]:
    """Each column in a list such as `a,-b`, and whether it descends. Raises ValueError for a wrong name."""
    return [(report.column(it.removeprefix("-")), it.startswith("-")) for it in _names(text)]


def narrowed(report: Report, rows: Sequence[Row], columns: Sequence[str]) -> tuple[Report, list[Row]]:
    return report.only(columns), [{it: row[it] for it in columns} for row in rows]


def ordered(report: Report, rows: list[Row], order: Sequence[tuple[str, bool]]) -> list[Row]:
    """The rows sorted by those columns. Blanks go last, either way."""
    for column, descends in reversed(order):
        filled = sorted((row for row in rows if row[column]), key=_key(report, column), reverse=descends)
        rows = filled + [row for row in rows if not row[column]]
    return rows


def _names(text: str) -> list[str]:
    return list(dict.fromkeys(text.replace(",", " ").split()))


def _key(report: Report, column: str) -> Callable[[Row], Decimal | str]:
    if column in report.marked("$#"):
        return lambda row: Decimal(row[column])
    return lambda row: row[column].casefold()
