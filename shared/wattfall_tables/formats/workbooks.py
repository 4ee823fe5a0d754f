"""Excel workbooks, every sheet."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from zipfile import ZipFile

import fastexcel
import polars as pl

from wattfall_tables.findings import Findings
from wattfall_tables.formats.sizes import check_rows
from wattfall_tables.formats.workbook_parts import Parts
from wattfall_tables.formats.worksheets import Failed, check_sheet
from wattfall_tables.grids import Grid
from wattfall_tables.headers import HEAD_ROWS, find_header
from wattfall_tables.notation import Notation
from wattfall_tables.table import Table


def read_workbook(
    data: bytes, archive: ZipFile, file: str, findings: Findings, tables: Sequence[Table]
) -> Iterator[Grid]:
    parts = Parts(archive, file)
    for name, frame in _frames(data, archive, parts, findings):
        if frame.height and len(parts.sheets) > 1 and _is_note(frame, tables):
            findings.warn(name, "is ignored, as it is a note and no table")
        elif frame.height:
            yield _grid(frame, file, name, tables)


def _frames(data: bytes, archive: ZipFile, parts: Parts, findings: Findings) -> Iterator[tuple[str, pl.DataFrame]]:
    book, longest = fastexcel.read_excel(data), max(parts.string_lengths, default=0)
    loading: deque[tuple[str, Future[fastexcel.ExcelSheet], Failed]] = deque()
    # load_sheet lets go of the interpreter, so the next sheet loads while this one is parsed.
    with ThreadPoolExecutor(1) as loader:
        for title, name, part in parts.sheets:
            with findings.reporting():
                failed = check_sheet(archive, part, name, parts.string_lengths, longest)
                # skip_rows=0 keeps the blank rows at the top, so that rows have the spreadsheet's numbers.
                sheet = loader.submit(book.load_sheet, title, header_row=None, skip_rows=0, dtypes="string")
                loading.append((name, sheet, failed))
            if len(loading) > 1:
                yield _loaded(*loading.popleft())
        if loading:
            yield _loaded(*loading.pop())


def _loaded(name: str, sheet: Future[fastexcel.ExcelSheet], failed: Failed) -> tuple[str, pl.DataFrame]:
    return name, _frame(sheet.result(), failed)


def _frame(sheet: fastexcel.ExcelSheet, failed: Failed) -> pl.DataFrame:
    """The rows that are not blank, each after its number."""
    if not sheet.width:
        return pl.DataFrame()
    frame = sheet.to_polars().with_row_index("row", 1)
    if failed:
        frame = frame.with_columns(
            pl.col("row").replace_strict(failed[it.absolute_index], default=pl.col(it.name)).alias(it.name)
            for it in sheet.selected_columns
            if it.absolute_index in failed
        )
    return frame.filter(pl.any_horizontal(pl.exclude("row").str.strip_chars() != ""))


def _is_note(frame: pl.DataFrame, tables: Sequence[Table]) -> bool:
    """Whether a sheet is a few lines of text in one column, and not a CSV file pasted there."""
    if frame.width > 2 or frame.height > HEAD_ROWS:
        return False
    return not find_header([re.split("[,;\t|]", line) for line in frame.to_series(1)], tables).positions


def _grid(frame: pl.DataFrame, file: str, name: str, tables: Sequence[Table]) -> Grid:
    head = [(row, [cell or "" for cell in cells]) for row, *cells in frame.head(HEAD_ROWS).rows()]
    header = find_header([cells for _, cells in head], tables)
    body = frame.slice(header.line + 1)
    check_rows(body.height, header.table, name)
    if header.positions:  # tables that were pasted end to end repeat it
        body = body.filter(
            pl.any_horizontal(pl.nth(n + 1).ne_missing(header.cells[n]) for n in header.positions.values())
        )
    columns = {column: body.to_series(position + 1).to_list() for column, position in header.positions.items()}
    rows = body["row"].to_list()
    return Grid(file, name, header, head[header.line][0], rows, columns, Notation(workbook=True), head[: header.line])
