"""Turns status documents into rows."""

from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

from wattfall_core.catalogue import REPORTS
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.conditions import Condition

Row = dict[str, str]


async def rows_of(
    status: StatusStore, name: str, where: Mapping[str, str] | None = None, conditions: Sequence[Condition] = ()
) -> list[Row]:
    """A report's rows, or those that have the given values and meet the conditions.

    A column is blank in the documents of an older release that did not have it.
    """
    report, wanted = REPORTS[name], (where or {}).items()
    columns = report.columns
    rows = [
        {column: str(row.get(column, "")) for column in columns}
        for document in await status.listing(name)
        if all(str(document.get(column, value)) == value for column, value in wanted)
        and all(it.holds(str(document[it.column])) for it in conditions if it.column in document)
        for row in _unpacked(document)
        if all(str(row.get(column, "")) == value for column, value in wanted)
        and all(it.holds(str(row.get(it.column, ""))) for it in conditions)
    ]
    return sorted(rows, key=itemgetter(*report.order.split())) if report.order else rows


def _unpacked(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A document is one row, or holds several as `rows` or `columns` beside the values that they share."""
    if "rows" in document:
        return (document | row for row in document["rows"])
    if table := document.get("columns"):
        return (document | dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True))
    return iter([document])
