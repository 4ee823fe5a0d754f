"""Rows as a workbook whose amounts, dates and times are real cells, and whose text is never a formula."""

import io
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import xlsxwriter

from wattfall_core.declaration import Report
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import CENTRAL
from wattfall_runtime.reports.listing import Row

_MOST_ROWS = 1_048_575
_EXACT_DIGITS = 15  # a spreadsheet keeps no more
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d-0[56]:00")
_STYLES = {"amount": "#,##0.00", "number": "General", "date": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm:ss"}


def workbook(sheets: Mapping[str, tuple[Report, Sequence[Row]]]) -> bytes:
    out = io.BytesIO()
    for title, (_, rows) in sheets.items():
        if len(rows) > _MOST_ROWS:
            raise BadInput(
                [Problem(title, f"{len(rows):,} rows do not fit a sheet; ask for fewer, or for csv", code="too_large")]
            )
    with xlsxwriter.Workbook(out, {"constant_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that the same rows give the same bytes
        styles = {kind: book.add_format({"num_format": style}) for kind, style in _STYLES.items()}
        styles["header"] = book.add_format({"bold": True})
        for title, (report, rows) in sheets.items():
            _fill(book.add_worksheet(title[:31]), styles, report, rows)
    return out.getvalue()


def _fill(sheet: Any, styles: Mapping[str, Any], report: Report, rows: Sequence[Row]) -> None:
    kinds = {column: _kind(report, column, rows) for column in report.columns}
    for place, column in enumerate(kinds):
        sheet.set_column(place, place, min(60, 4 + max([len(column), *(len(row[column]) for row in rows[:1000])])))
        sheet.write_string(0, place, column, styles["header"])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(kinds) - 1)
    for line, row in enumerate(rows, 1):
        for place, (column, kind) in enumerate(kinds.items()):
            if not (cell := row[column]):
                continue
            if kind in ("amount", "number") and sum(map(str.isdigit, cell)) <= _EXACT_DIGITS:
                sheet.write_number(line, place, Decimal(cell), styles[kind])
            elif kind == "date":
                sheet.write_datetime(line, place, date.fromisoformat(cell), styles[kind])
            elif kind == "time":  # a cell has no time zone, so it shows the market's clock
                clock = datetime.fromisoformat(cell).astimezone(CENTRAL).replace(tzinfo=None)
                sheet.write_datetime(line, place, clock, styles[kind])
            else:
                sheet.write_string(line, place, cell)


def _kind(report: Report, column: str, rows: Sequence[Row]) -> str:
    for mark, kind in {"$": "amount", "#": "number", "@": "date"}.items():
        if column in report.marked(mark):
            return kind
    is_label = column.endswith(("_id", "name", "reference", "party"))  # whatever it looks like
    return "time" if not is_label and all(_is_instant(row[column]) for row in rows if row[column]) else "text"


def _is_instant(cell: str) -> bool:
    try:
        return bool(_INSTANT.fullmatch(cell) and datetime.fromisoformat(cell))
    except ValueError:
        return False
