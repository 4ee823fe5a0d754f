"""Some of a table's rows, or their sums, so that a page or a chart need not take a whole portfolio."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from wattfall_core.declaration import Report
from wattfall_runtime.reports.listing import Condition, Row, ordered

_ENERGY = "mwh"


class Selection(NamedTuple):
    """Conditions, texts and order mean what they do for a report. Rows are summed after the first two, then sorted."""

    conditions: Sequence[Condition] = ()
    texts: Sequence[str] = ()
    sum_by: Sequence[str] = ()
    order: Sequence[tuple[str, bool]] = ()

    def of(self, report: Report, rows: Sequence[Row]) -> list[Row]:
        found = [row for row in rows if all(it.holds(row[it.column]) for it in self.conditions)]
        if texts := [it.casefold() for it in self.texts]:
            found = [row for row in found if any(it in cell.casefold() for cell in row.values() for it in texts)]
        if self.sum_by:
            found = _sums(found, self.sum_by, _added(report, self.sum_by))
        return ordered(report, found, self.order)


def summed_report(report: Report, sum_by: Sequence[str]) -> Report:
    """The columns of a table once its rows are summed. With nothing to sum by, they are all there."""
    return report.only([*sum_by, *_added(report, sum_by)]) if sum_by else report


def _added(report: Report, sum_by: Sequence[str]) -> list[str]:
    """Amounts and energy. Prices, shares and MW of different hours do not add up."""
    energy = {it for it in report.marked("#") if it.endswith(_ENERGY)}
    return [it for it in report.columns if it in report.marked("$") | energy and it not in sum_by]


def _sums(rows: Sequence[Row], keys: Sequence[str], added: Sequence[str]) -> list[Row]:
    """One row for each set of keys, in the order in which they first come. A sum of blanks is blank."""
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[it] for it in keys), []).append(row)

    def total(own: Sequence[Row], column: str) -> str:
        numbers = [Decimal(row[column]) for row in own if row[column]]
        return f"{sum(numbers):f}" if numbers else ""

    return [dict(zip(keys, key, strict=True)) | {it: total(own, it) for it in added} for key, own in groups.items()]
