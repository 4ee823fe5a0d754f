"""Excel workbooks, every sheet."""

from collections.abc import Iterator

import fastexcel
import polars as pl

from wattfall.files.findings import Findings, printable
from wattfall.files.headers import HEAD_ROWS, find_header
from wattfall.files.notation import Notation
from wattfall.files.sheets import Grid


def read_workbook(data: bytes, file: str, findings: Findings) -> Iterator[Grid]:
    book = fastexcel.read_excel(data)
    for title in book.sheet_names:
        # skip_rows=0 keeps the blank rows at the top, so that rows have the spreadsheet's numbers.
        frame = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
        if frame.width and (grid := _grid(frame, file, f"{file}[{printable(title)}]")):
            yield grid


def _grid(frame: pl.DataFrame, file: str, name: str) -> Grid | None:
    cells = pl.exclude("row")
    frame = frame.with_row_index("row", 1).filter(pl.any_horizontal(cells.str.strip_chars() != ""))
    head = [(row, [cell or "" for cell in rest]) for row, *rest in frame.head(HEAD_ROWS).rows()]
    if not head:
        return None
    header = find_header([cells for _, cells in head])
    body = frame.slice(header.line + 1)
    columns = {column: body.to_series(position + 1).to_list() for column, position in header.positions.items()}
    rows = body["row"].to_list()
    return Grid(file, name, header, head[header.line][0], rows, columns, Notation(workbook=True), head[: header.line])
