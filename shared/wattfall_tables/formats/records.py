"""Text split into records. The csv module tells each record's line and width, which faster readers do not."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice
from typing import NamedTuple

from wattfall_tables import limits
from wattfall_tables.findings import UnreadableError
from wattfall_tables.formats.sizes import LONG_LINE

WIDE = f"has more than {limits.COLUMNS:,} columns; delete those that are not needed"
_BATCH = 500  # records
_BLOCK = 2**16  # characters
_LINE_END = re.compile(r"\r\n?|\n")


class Batch(NamedTuple):
    rows: Sequence[int]  # the line that each record starts on
    records: list[list[str]]
    broken: int | None  # the line of a record after these whose quotes make no sense


class Records:
    def __init__(self, text: str, separator: str, name: str) -> None:
        if re.search(rf'" +(?:[{separator}\r\n]|\Z)', text):  # the csv module bears no space after a closing quote
            text = re.sub(rf'("(?:[^"]|"")*+") +(?=[{separator}\r\n]|\Z)|("(?:[^"]|"")*+")', r"\1\2", text)
        self._text, self._separator, self._name = text, separator, name
        self._cells = 0  # about how many the batch has so far
        # Strict, or a quote that is never closed would swallow the rows after it.
        lines = chain.from_iterable(self._blocks())
        self._reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)

    def batches(self) -> Iterator[Batch]:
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
            yield Batch(rows[:-1], records, rows[-1] if broken else None)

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
