"""The credit desk's own tables: upstream's estimates of unbilled liability, and the Board's price exclusions."""

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.credit import PricesExcluded, UnbilledEstimated
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.numbers import AMOUNT
from wattfall_tables.table import Column, Row, Sheet, Table, as_rows, each_row, optional


def _exclusion(sheet: Sheet, source: Source, row: Row) -> Input:
    row["withdrawn"] = row["withdrawn"] or None
    excluded = PricesExcluded(source=source, one_end=row.pop("source"), other_end=row.pop("sink"), **row)
    if excluded.last_day < excluded.first_day:
        sheet.refuse(source.row, "last_day", f"'{excluded.last_day}' is before the first day, {excluded.first_day}")
    if excluded.one_end == excluded.other_end:
        sheet.refuse(source.row, "sink", f"{quoted(excluded.other_end)} is also the source; name both ends of the path")
    if excluded.withdrawn and excluded.withdrawn < excluded.approved:
        sheet.refuse(source.row, "withdrawn", f"'{excluded.withdrawn}' is before the approval, {excluded.approved}")
    return excluded


UNBILLED = Table(
    "unbilled",
    (Column("date", dates.day), Column("counter_party"), Column("unbilled", AMOUNT)),
    as_rows(UnbilledEstimated, day="date"),
    notes="Upstream's estimate of what it has yet to invoice. The latest stands, and no invoice lowers it. Can be "
    "corrected",
)
EXCLUSIONS = Table(
    "price_exclusions",
    (
        Column("source"),
        Column("sink"),
        Column("first_day", dates.day),
        Column("last_day", dates.day),
        Column("approved", dates.day),
        Column("resolution"),
        optional("withdrawn", dates.day),
    ),
    each_row(_exclusion),
    makes=PricesExcluded,
    notes="Days of a path's prices that the Board leaves out of PWA, from `approved` until `withdrawn`. Can be "
    "corrected, except for the points and the first day",
)
TABLES = (UNBILLED, EXCLUSIONS)
