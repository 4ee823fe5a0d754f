"""CSV and its kin: text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, chain, islice
from typing import NamedTuple

from wattfall_tables import limits
from wattfall_tables.bulk import split
from wattfall_tables.findings import Findings, UnreadableError, quoted
from wattfall_tables.formats.archives import LONG_LINE, check_rows
from wattfall_tables.formats.encodings import decoded
from wattfall_tables.headers import HEAD_ROWS, Grid, Header, find_header
from wattfall_tables.notation import Notation
from wattfall_tables.table import Table
from wattfall_tables.words import trimmed

_SEPARATORS = ",;\t|"
_HEAD_SIZE = limits.LINE_LENGTH
_MOST_DROPPED = 1_000
_MOST_BAD_ROWS = 20_000  # the rest of a file with so many is not worth its time and memory
_Head = list[tuple[int, list[str]]]  # a file's first records that are not blank, each with its line

WIDE = f"has more than {limits.COLUMNS:,} columns; delete those that are not needed"
_BATCH = 500  # records
_BLOCK = 2**16  # characters
_LINE_END = re.compile(r"\r\n?|\n")


class _Batch(NamedTuple):
    rows: Sequence[int]  # the line that each record starts on
    records: list[list[str]]
    broken: int | None  # the line of a record after these whose quotes make no sense


class _Records:
    """Text split into batches of records. The csv module tells each one's line and width, as faster readers do not."""

    def __init__(self, text: str, separator: str, name: str) -> None:
        if re.search(rf'" +(?:[{separator}\r\n]|\Z)', text):  # the csv module bears no space after a closing quote
            text = re.sub(rf'("(?:[^"]|"")*+") +(?=[{separator}\r\n]|\Z)|("(?:[^"]|"")*+")', r"\1\2", text)
        self._text, self._separator, self._name = text, separator, name
        self._cells = 0  # about how many the batch has so far
        # Strict, or a quote that is never closed would swallow the rows after it.
        lines = chain.from_iterable(self._blocks())
        self._reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)

    def batches(self) -> Iterator[_Batch]:
        while True:
            first, broken, self._cells = self._reader.line_num + 1, False, 0
            records: list[list[str]] = []
            try:
                records.extend(islice(self._reader, _BATCH))
            except csv.Error:
                broken = True
            if not records and not broken:
                return
            rows: Sequence[int] = range(first, self._reader.line_num + 2)
            if broken or len(rows) != len(records) + 1:
                rows = list(accumulate((1 + len(_LINE_END.findall(",".join(it))) for it in records), initial=first))
            if max(map(len, records), default=0) > limits.COLUMNS:
                self._check_widths(rows, records)
            yield _Batch(rows[:-1], records, rows[-1] if broken else None)

    def _check_widths(self, rows: Sequence[int], records: list[list[str]]) -> None:
        for row, record in zip(rows, records, strict=False):
            if len(record) > limits.COLUMNS:
                raise UnreadableError(self._name, WIDE, row, code="too_large")

    def _blocks(self) -> Iterator[list[str]]:
        """Lines, a few at a time: StringIO would copy the whole text at four bytes a character."""
        text, start, before = self._text, 0, 0
        while start < len(text):
            reach = start + _BLOCK + limits.LINE_LENGTH + 2
            end = found.end() if (found := _LINE_END.search(text, start + _BLOCK)) else len(text)
            block = text[start : min(end, reach)]
            lines = io.StringIO(block, newline="").readlines()
            if len(lines[-1].rstrip("\r\n")) > limits.LINE_LENGTH:  # no other can be longer than a block
                raise UnreadableError(self._name, LONG_LINE, before + len(lines), code="too_large")
            if self._cells > 2 * _BATCH * limits.COLUMNS:  # quoted line breaks can make one record of a whole file
                raise UnreadableError(self._name, WIDE, code="too_large")
            self._cells += block.count(self._separator)
            yield lines
            start, before = end, before + len(lines)


def read_delimited(
    data: bytes, name: str, findings: Findings, tables: Sequence[Table], *, may_be_prose: bool = False
) -> Iterator[Grid]:
    """The one table in a text file. With `may_be_prose`, a file with no header is only warned of."""
    text, guess = decoded(data)
    text = text.rstrip("\x1a")  # an old end-of-file mark
    separator, header, head = _find_separator(text[:_HEAD_SIZE], name, tables)
    if may_be_prose and (header is None or header.fit[1] < 2):
        findings.warn(name, "is ignored, as it has no table's header", code="file_ignored")
        return
    binary = "\0" in text[:_HEAD_SIZE]
    if header is None or (binary and not header.fit[0]):
        fault, code = ("is not text", "unreadable_file") if binary else ("has no header", "bad_header")
        fix = "save the table as CSV or xlsx with its header, or remove the file"
        raise UnreadableError(name, f"{fault}; {fix}", code=code)
    if guess:
        cause = f"is not UTF-8, and is read as {guess}; check its accented letters, or save it as UTF-8"
        findings.warn(name, cause, code="encoding_guessed")
    may_be_large = header.table.in_bulk or header.table.is_large
    if may_be_large and separator == "," and head[header.line][0] == 1 and (cells := split(data, header)):
        check_rows(len(cells.rows), header.table, name)
        yield Grid(name, name, header, 1, cells.rows, cells, Notation(separator))
        return
    body = _Body(header, head[header.line][0], separator, name, findings)
    for batch in _Records(text, separator, name).batches():
        body.take(batch)
        if body.bad_rows > _MOST_BAD_ROWS:
            findings.add(name, f"has more than {_MOST_BAD_ROWS:,} bad rows, so the rest is not read", code="too_large")
            break
    if body.short_row and body.short_row == body.rows[-1] and not text.endswith(("\n", "\r")):
        cause = "ends in the middle of a row; see whether the file was cut short"
        findings.warn(name, cause, body.short_row, code="cut_short")
    notation, titles = Notation(separator), head[: header.line]
    del text
    yield Grid(name, name, header, head[header.line][0], body.rows, body.columns, notation, titles, body.dropped)


def _find_separator(start: str, name: str, tables: Sequence[Table]) -> tuple[str, Header | None, _Head]:
    """The separator under which the start of the file has a table's header, with that header and the first rows.

    The known columns decide, and not the shape of the text. csv.Sniffer fails on any title or short row. clevercsv
    fails on a title with commas above a narrow table, and takes several times as long on a file of prices.
    """
    found: dict[str, tuple[Header, _Head]] = {}
    for separator in _SEPARATORS:
        if separator == "," or separator in start:
            head: _Head = []
            with suppress(UnreadableError):  # under the right separator it is met again, and reported
                head.extend(islice(_filled(_Records(start, separator, name)), HEAD_ROWS))
            if head:
                found[separator] = find_header([cells for _, cells in head], tables), head
                if found[separator][0].fit[0]:
                    break
    if not any(header.positions for header, _ in found.values()):
        for separator in _SEPARATORS:
            next(_Records(start, separator, name).batches(), None)  # a limit says more than "has no header" would
    best = max(found, key=lambda it: (found[it][0].fit[:2], len(found[it][0].cells)), default=",")
    return (best, *found[best]) if found else (best, None, [])


def _filled(records: _Records) -> Iterator[tuple[int, list[str]]]:
    numbered = chain.from_iterable(zip(it.rows, it.records, strict=True) for it in records.batches())
    return (it for it in numbered if trimmed("".join(it[1])))


class _Body:
    """The rows under a header, as columns. Equal cells share one string, as bulk tables repeat most of theirs."""

    def __init__(self, header: Header, header_row: int, separator: str, name: str, findings: Findings) -> None:
        self._header, self._header_row, self._separator = header, header_row, separator
        self._name, self._findings, self._names = name, findings, list(map(trimmed, header.cells))
        self._width = max((n + 1 for n, cell in enumerate(self._names) if cell), default=1)
        self._shared: dict[str, dict[str, str]] = {column: {} for column in header.positions}
        self.rows = array("I")
        self.columns: dict[str, list[str]] = {column: [] for column in header.positions}
        self.dropped: list[Sequence[str]] = []
        self.short_row = 0  # the last that had too few cells
        self.bad_rows = 0  # at least this many are sure to be refused
        self._needed = [header.positions.get(it.name) for it in header.table.columns if it.blank is None]

    def take(self, batch: _Batch) -> None:
        rows, records = batch.rows, batch.records
        if not (columns := self._regular(batch)):
            rows, records = self._filtered(batch)
            columns = list(zip(*records, strict=True))
        self.rows.extend(rows)
        check_rows(len(self.rows), self._header.table, self._name)
        for column, position in self._header.positions.items() if rows else ():
            self.columns[column].extend(map(self._shared[column].setdefault, columns[position], columns[position]))
        if self._header.missing:
            self.bad_rows += len(batch.records)  # also those that only repeat the header
        elif rows:
            self.bad_rows += max((columns[it].count("") for it in self._needed if it is not None), default=0)
        if batch.broken:
            fix = 'close the quotes, and write a quote inside them as ""'
            self._drop(batch.broken, (), f"has a stray quotation mark or a cell too long to read; {fix}")

    def _regular(self, batch: _Batch) -> list[tuple[str, ...]]:
        """The fast path: a batch's columns, if all its records are plainly rows. Otherwise empty."""
        if not batch.rows or batch.rows[0] <= self._header_row or len(widths := set(map(len, batch.records))) > 1:
            return []
        columns = list(zip(*batch.records, strict=True))
        if widths.pop() < self._width or any(map(any, columns[self._width :])):
            return []
        blank_or_header = {"", self._names[0]}
        return columns if blank_or_header.isdisjoint(map(trimmed, set(columns[0]))) else []

    def _filtered(self, batch: _Batch) -> tuple[list[int], list[list[str]]]:
        """The slow path: a batch's rows and records, without blank rows and repeated headers, padded to the header."""
        rows, records, width = [], [], self._width
        for row, record in zip(batch.rows, batch.records, strict=True):
            if row <= self._header_row or not trimmed("".join(record)):
                continue
            if trimmed(record[0]) == self._names[0] and list(map(trimmed, record[:width])) == self._names[:width]:
                continue  # files that were joined end to end
            if self._header.fit[0] and (extra := "".join(record[width:]).strip()):
                fix = f"name its column, or put quotes around a value that holds {self._separator!r}"
                self._drop(row, record, f"has {quoted(extra)} beyond the header's {width} columns; {fix}")
                continue
            if len(record) < width:
                self.short_row = row
            rows.append(row)
            records.append(record[:width] + [""] * (width - len(record)))
        return rows, records

    def _drop(self, row: int, record: Sequence[str], cause: str) -> None:
        self._findings.add(self._name, cause, row, code="bad_row")
        self.bad_rows += 1
        self.dropped.append(record if len(self.dropped) < _MOST_DROPPED else ())
