"""Excel workbooks, every sheet."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from zipfile import ZipFile

import fastexcel
import polars as pl

from wattfall.files.findings import Findings, printable
from wattfall.files.headers import HEAD_ROWS, find_header
from wattfall.files.notation import Notation
from wattfall.files.sheets import Grid
from wattfall.files.worksheets import failed_cells, is_too_sparse, sheet_parts


def read_workbook(data: bytes, archive: ZipFile, file: str, findings: Findings) -> Iterator[Grid]:
    book, parts = fastexcel.read_excel(data), sheet_parts(archive)
    # fastexcel lets go of the interpreter, so later sheets load while the caller parses earlier ones.
    with ThreadPoolExecutor(1) as loader:
        frames = loader.map(lambda title: _load(book, title, archive.read(parts[title])), parts)
        for title, frame in zip(parts, frames, strict=True):
            name = f"{file}[{printable(title)}]"
            if frame is None:
                findings.add(name, "spans more than 50 million cells; delete the stray ones far from the table")
            elif frame.height:
                yield _grid(frame, file, name)


def _load(book: fastexcel.ExcelReader, title: str, xml: bytes) -> pl.DataFrame | None:
    """The rows that are not blank, each after its number. None if they cannot be held."""
    if is_too_sparse(xml):
        return None
    # skip_rows=0 keeps the blank rows at the top, so that rows have the spreadsheet's numbers.
    sheet = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width:
        return pl.DataFrame()
    frame = sheet.to_polars().with_row_index("row", 1)
    if failed := failed_cells(xml):
        frame = frame.with_columns(
            pl.col("row").replace_strict(failed[it.absolute_index], default=pl.col(it.name)).alias(it.name)
            for it in sheet.selected_columns
            if it.absolute_index in failed
        )
    return frame.filter(pl.any_horizontal(pl.exclude("row").str.strip_chars() != ""))


def _grid(frame: pl.DataFrame, file: str, name: str) -> Grid:
    head = [(row, [cell or "" for cell in cells]) for row, *cells in frame.head(HEAD_ROWS).rows()]
    header = find_header([cells for _, cells in head])
    body = frame.slice(header.line + 1)
    if header.positions:  # tables that were pasted end to end repeat it
        body = body.filter(
            pl.any_horizontal(pl.nth(n + 1).ne_missing(header.cells[n]) for n in header.positions.values())
        )
    columns = {column: body.to_series(position + 1).to_list() for column, position in header.positions.items()}
    rows = body["row"].to_list()
    return Grid(file, name, header, head[header.line][0], rows, columns, Notation(workbook=True), head[: header.line])
