"""What must be known of a worksheet before fastexcel loads it, and what fastexcel does not tell."""

import re
from collections.abc import Sequence
from functools import cache
from zipfile import BadZipFile, ZipFile, ZipInfo

from wattfall_tables import limits
from wattfall_tables.findings import UnreadableError
from wattfall_tables.formats.records import WIDE
from wattfall_tables.formats.workbook_parts import Walk, chunks_of
from wattfall_tables.words import UNCALCULATED

Failed = dict[int, dict[int, str]]
_PLACE = re.compile(r"([A-Za-z]{1,7})([0-9]{1,10})")
_PREFIXED = re.compile(rb":c[\s/>]")
_SMALLEST_CELL = 20  # bytes of XML


def check_sheet(archive: ZipFile, part: ZipInfo, name: str, string_lengths: Sequence[int], longest: int) -> Failed:
    """By column and row, the errors and uncalculated formulas. They load as blank, and a blank fee is no fee."""
    if longest * part.file_size <= limits.SHEET_TEXT * _SMALLEST_CELL and _is_plain(archive, part, name):
        return {}
    cells = _Cells(name, string_lengths)
    cells.through(archive, part)
    cells.check_span(max(limits.SPARSE_CELLS, cells.filled * limits.SPARSE_RATIO))
    return cells.failed


def _is_plain(archive: ZipFile, part: ZipInfo, name: str) -> bool:
    """Whether a search of its bytes finds only values, in columns A to T and in as many rows as its size suggests."""
    digits = 5 if part.file_size < 100_000 * _SMALLEST_CELL * 2 else 6
    unusual = re.compile(
        rb'<(?:c(?! r="[A-T][0-9]{1,%d}"(?: s="[0-9]++"|)(?: t="[a-zA-Z]++"|) ?/?>)[\s/>]|f[\s/>]|!)' % digits
    )
    tail = b""
    for chunk in chunks_of(archive, part, name):
        whole, mark, rest = (tail + chunk).rpartition(b"<")
        tail = mark + rest
        # Single bytes are by far the quickest to look for. An error starts with #, and UTF-16 has zeros.
        if b"\0" in whole or (b"#" in whole and b">#" in whole) or unusual.search(whole) or _PREFIXED.search(whole):
            return False
    return True


class _Cells(Walk):
    def __init__(self, name: str, string_lengths: Sequence[int]) -> None:
        super().__init__(name)
        self.failed: Failed = {}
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
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number
