"""Excel workbooks, every sheet. fastexcel (calamine) reads the values, after a scan of the XML here.

The scan does two things that fastexcel cannot. It enforces the limits: calamine allocates the whole rectangle up to the
farthest cell, and aborts the process if that fails, so a file of 2 KB is enough. And it finds errors and uncalculated
formulas, which fastexcel and python-calamine give as blank, so that a fee of #N/A would be no fee. openpyxl shows
those, but reads 12 times slower. The scan uses expat because `formats.xml` takes three times as long.
"""

import re
from array import array
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from posixpath import join, normpath
from xml.parsers import expat
from zipfile import BadZipFile, ZipFile, ZipInfo

import fastexcel
import polars as pl

from wattfall_tables import limits
from wattfall_tables.bulk import LEAST_ROWS, Cells
from wattfall_tables.findings import Findings, UnreadableError, printable
from wattfall_tables.formats.archives import CHUNK, check_rows, unpack
from wattfall_tables.formats.delimited import WIDE
from wattfall_tables.headers import HEAD_ROWS, Grid, find_header
from wattfall_tables.notation import Notation
from wattfall_tables.table import Table
from wattfall_tables.words import UNCALCULATED

_BOOK, _LINKS, _STRINGS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/sharedstrings.xml"


class _PartScan:
    """Streams one XML part of a workbook, with entities refused. A subclass is told of elements, without prefixes."""

    def __init__(self, name: str) -> None:
        self.name, self._depth = name, 0

    def start(self, tag: str, attributes: dict[str, str]) -> None: ...

    def end(self, tag: str) -> None: ...

    def text(self, text: str) -> None: ...

    def run(self, archive: ZipFile, part: ZipInfo) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self.text, self._doctype
        for chunk in _chunks(archive, part, self.name):
            parser.Parse(chunk)
        parser.Parse(b"", True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise UnreadableError(
                self.name, f"has XML nested more than {limits.NESTING} deep; save it again", code="too_large"
            )
        self.start(tag.rpartition(":")[2], attributes)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self.end(tag.rpartition(":")[2])

    def _doctype(self, *_: object) -> None:
        raise UnreadableError(self.name, "declares a DOCTYPE or XML entities, which are never read; save it again")


def _chunks(archive: ZipFile, part: ZipInfo, name: str) -> Iterator[bytes]:
    for chunk in unpack(archive, part):
        if len(chunk) == CHUNK and b"<" not in chunk:
            raise UnreadableError(
                name, f"has a cell of more than {limits.LINE_LENGTH:,} characters; shorten it", code="too_large"
            )
        yield chunk


class _Parts:
    """Checks a workbook's parts other than its sheets, and lists the sheets: each one's title, name and zip member."""

    def __init__(self, archive: ZipFile, name: str) -> None:
        members = {it.filename.lower().replace("\\", "/"): it for it in archive.infolist()}
        links, book, strings = _Listing(name, "Relationship"), _Listing(name, "sheet"), _Strings(name)
        scans = {
            _LINKS: links,
            _BOOK: book,
            _STRINGS: strings,
            "xl/styles.xml": _PartScan(name),
            "_rels/.rels": _PartScan(name),
        }
        for path, scan in scans.items():
            if path in members and members[path].file_size > limits.WORKBOOK_PART_BYTES:
                size = limits.in_words(limits.WORKBOOK_PART_BYTES)
                raise UnreadableError(
                    name, f"has more than {size} of shared text or styles; save its tables as CSV", code="too_large"
                )
            if path in members:
                scan.run(archive, members[path])
        targets = {it.get("Id"): normpath(join("/xl", it.get("Target", "")))[1:].lower() for it in links.found}
        paths = [(it.get("name", ""), targets[it[key]]) for it in book.found for key in it if key.endswith(":id")]
        if len(members) < len(archive.infolist()) or any(len(set(it)) < len(paths) for it in zip(*paths, strict=True)):
            raise BadZipFile("two of its parts have one name")  # so the one that is checked may not be the one read
        self.sheets = [
            (title, f"{name}[{printable(title)}]", members[path]) for title, path in paths if "chartsheets/" not in path
        ]
        self.string_lengths = strings.lengths


class _Listing(_PartScan):
    """Collects the attributes of each element with one tag."""

    def __init__(self, name: str, tag: str) -> None:
        super().__init__(name)
        self._tag = tag
        self.found: list[dict[str, str]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == self._tag:
            self.found.append(attributes)
            if len(self.found) > limits.MEMBERS:
                raise UnreadableError(
                    self.name, f"has more than {limits.MEMBERS:,} sheets or links; split it", code="too_large"
                )


class _Strings(_PartScan):
    """Measures each of the shared strings, which cells refer to by number."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.lengths = array("I")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "si":
            self.lengths.append(0)
        # The fast reader sets aside room for as many as the part claims.
        claimed = int(attributes.get("uniqueCount", 0)) if tag == "sst" else len(self.lengths)
        if claimed > limits.SHARED_STRINGS:
            cause = f"has more than {limits.SHARED_STRINGS:,} different texts; save its tables as CSV"
            raise UnreadableError(self.name, cause, code="too_large")

    def text(self, text: str) -> None:
        if self.lengths:
            self.lengths[-1] += len(text)


_FailedCells = dict[int, dict[int, str]]  # the text of each error or uncalculated formula, by column and row
_PLACE = re.compile(r"([A-Za-z]{1,7})([0-9]{1,10})")
_PREFIXED = re.compile(rb":c[\s/>]")
_SMALLEST_CELL = 20  # bytes of XML


def _check_sheet(
    archive: ZipFile, part: ZipInfo, name: str, string_lengths: Sequence[int], longest: int
) -> _FailedCells:
    """Check a sheet against the limits, and give its errors and uncalculated formulas."""
    if longest * part.file_size <= limits.SHEET_TEXT * _SMALLEST_CELL and _is_plain(archive, part, name):
        return {}
    cells = _Cells(name, string_lengths)
    cells.run(archive, part)
    cells.check_span(max(limits.SPARSE_CELLS, cells.filled * limits.SPARSE_RATIO))
    return cells.failed


def _is_plain(archive: ZipFile, part: ZipInfo, name: str) -> bool:
    """Whether a sheet can skip the scan: a search of its bytes finds only values, in columns A to T, in few enough
    rows.
    """
    digits = 5 if part.file_size < 100_000 * _SMALLEST_CELL * 2 else 6
    unusual = re.compile(
        rb'<(?:c(?! r="[A-T][0-9]{1,%d}"(?: s="[0-9]++"|)(?: t="[a-zA-Z]++"|) ?/?>)[\s/>]|f[\s/>]|!)' % digits
    )
    tail = b""
    for chunk in _chunks(archive, part, name):
        whole, mark, rest = (tail + chunk).rpartition(b"<")
        tail = mark + rest
        # Single bytes are by far the quickest to look for. An error starts with #, and UTF-16 has zeros.
        if b"\0" in whole or (b"#" in whole and b">#" in whole) or unusual.search(whole) or _PREFIXED.search(whole):
            return False
    return True


class _Cells(_PartScan):
    """Scans a sheet for its extent, its text and its failed cells, placing each cell as calamine would."""

    def __init__(self, name: str, string_lengths: Sequence[int]) -> None:
        super().__init__(name)
        self.failed: _FailedCells = {}
        self.filled = self._width = self._height = self._row = self._column = self._shared = 0
        self._open_row = 1  # for cells with no address, counted as the fast reader counts
        self._string_lengths, self._farthest = string_lengths, ""
        self._place = self._kind = self._value = ""
        self._holds: set[str] = set()
        self._in_value = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._in_value = tag == "v"
        if tag == "c":
            self._place, self._kind, self._value, self._holds = (
                attributes.get("r", ""),
                attributes.get("t", ""),
                "",
                set(),
            )
            if place := _PLACE.fullmatch(self._place):
                self._column, self._row = _column(place[1]), int(place[2])
            elif "r" in attributes:  # the fast reader would take it for a far cell, and set aside room up to there
                raise BadZipFile("a cell has no proper address")
            else:
                self._column, self._row = self._column + 1, self._open_row
        elif tag == "row":
            self._open_row = int(attributes.get("r", self._open_row))
        elif tag in ("v", "is", "f"):
            self._holds.add(tag)

    def text(self, text: str) -> None:
        if self._in_value and len(self._value) < limits.CELL_LENGTH:
            self._value += text

    def end(self, tag: str) -> None:
        self._in_value = False
        if tag == "row":
            self._open_row, self._column = self._open_row + 1, 0
        if tag != "c" or not self._holds:
            return
        self.filled += 1
        if self._column > self._width or self._row > self._height:
            self._grow()
        if self._kind == "e" or ("f" in self._holds and not self._value and self._kind in ("", "n")):
            self.failed.setdefault(self._column - 1, {})[self._row] = self._value or UNCALCULATED
        elif self._kind == "s" and self._value:
            self._shared += self._string_lengths[int(self._value)]  # each cell gets its own copy
            if self._shared > limits.SHEET_TEXT:
                raise UnreadableError(
                    self.name, f"has more than {limits.in_words(limits.SHEET_TEXT)} of text", code="too_large"
                )

    def _grow(self) -> None:
        width, height = max(self._width, self._column), max(self._height, self._row)
        if not self._farthest or width * height > 2 * self._width * self._height:
            self._farthest = self._place or f"row {self._row}"
        self._width, self._height = width, height
        if width > limits.COLUMNS:
            raise UnreadableError(
                self.name, f"{WIDE}, and stray cells such as {self._place}", self._row, code="too_large"
            )
        self.check_span(limits.SHEET_CELLS)

    def check_span(self, most: int) -> None:
        if self._width * self._height > most:
            stray = self.filled * limits.SPARSE_RATIO < self._width * self._height
            fix = f"delete the stray ones far from the table, such as {self._farthest}" if stray else "split it"
            raise UnreadableError(self.name, f"spans more than {most:,} cells; {fix}", code="too_large")


@cache
def _column(letters: str) -> int:
    """A column's number from its letters: A is 1."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def read_workbook(
    data: bytes, archive: ZipFile, file: str, findings: Findings, tables: Sequence[Table]
) -> Iterator[Grid]:
    """The table on each sheet that is neither empty nor a note."""
    parts = _Parts(archive, file)
    for name, frame in _frames(data, archive, parts, findings):
        if frame.height and len(parts.sheets) > 1 and _is_note(frame, tables):
            findings.warn(name, "is ignored, as it is a note and no table", code="file_ignored")
        elif frame.height:
            yield _grid(frame, file, name, tables)


def _frames(data: bytes, archive: ZipFile, parts: _Parts, findings: Findings) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each sheet's name and rows."""
    book, longest = fastexcel.read_excel(data), max(parts.string_lengths, default=0)
    loading: deque[tuple[str, Future[fastexcel.ExcelSheet], _FailedCells]] = deque()
    # load_sheet lets go of the interpreter, so the next sheet loads while this one is parsed.
    with ThreadPoolExecutor(1) as loader:
        for title, name, part in parts.sheets:
            with findings.reporting():
                failed = _check_sheet(archive, part, name, parts.string_lengths, longest)
                # skip_rows=0 keeps the blank rows at the top, so that rows have the spreadsheet's numbers.
                sheet = loader.submit(book.load_sheet, title, header_row=None, skip_rows=0, dtypes="string")
                loading.append((name, sheet, failed))
            if len(loading) > 1:
                yield _loaded(*loading.popleft())
        if loading:
            yield _loaded(*loading.pop())


def _loaded(name: str, sheet: Future[fastexcel.ExcelSheet], failed: _FailedCells) -> tuple[str, pl.DataFrame]:
    return name, _frame(sheet.result(), failed)


def _frame(sheet: fastexcel.ExcelSheet, failed: _FailedCells) -> pl.DataFrame:
    """A sheet's rows that are not blank, each after its number, with the failed cells' texts put back."""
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
    series = {column: body.to_series(position + 1) for column, position in header.positions.items()}
    columns: Mapping[str, Sequence[str | None]]
    if header.table.in_bulk and body.height >= LEAST_ROWS and not header.missing:
        columns = Cells(header, pl.DataFrame(series))
    else:
        columns = {column: it.to_list() for column, it in series.items()}
    rows = body["row"].to_list()
    return Grid(file, name, header, head[header.line][0], rows, columns, Notation(workbook=True), head[: header.line])
