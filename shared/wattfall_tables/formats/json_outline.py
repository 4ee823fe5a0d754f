"""Checks a large JSON text before it is parsed, since parsing builds all of it: 16 MiB of `{},` take 400 MiB.

The text is walked a row at a time and nothing is kept. What makes a real record or request large is its rows, so all
else is held to a small number of values. The `json` module still reads each row and value, so the two cannot disagree.
ijson would stream it, but disagrees with `json` on NaN and on text after the end, and its C parser raises SystemError
for a very long number.
"""

import json
import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator
from typing import Any

from wattfall_tables import limits
from wattfall_tables.findings import UnreadableError, printable, quoted
from wattfall_tables.formats.delimited import WIDE
from wattfall_tables.table import Table
from wattfall_tables.words import folded

Keys = tuple[str, ...]  # those that lead from the top to a value

SMALL_BYTES = 64 * limits.KIB  # parsing this much costs little, and finds all of its faults at once
MOST_OTHER_VALUES = 20_000  # outside whole rows. A what-if may give a price for each settlement point
_ROW_BYTES = limits.MIB

_SPACE = re.compile(rb"[ \t\n\r]*+")
_TEXT = rb'"(?:[^"\\]++|\\.)*+"'
_SCALAR = re.compile(_TEXT + rb'|[^ \t\n\r,:\[\]{}"]++', re.DOTALL)
_FLAT_OBJECT = re.compile(rb'\{(?:[^"\[\]{}]++|%s)*+\}' % _TEXT, re.DOTALL)
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str)  # numbers are judged later, in their columns


def check_outline(data: bytes, place: str, table_at: Callable[[Keys], Table | None]) -> None:
    """Raises BadInput if a large text is malformed, or is mostly not rows. `table_at` says which lists hold rows."""
    if len(data) <= SMALL_BYTES:
        return
    if not (encoding := json.detect_encoding(data)).startswith("utf-8"):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise UnreadableError(place, f"is not JSON: {error}", code="bad_record") from None
    _Walk(data, place, table_at).whole()


class _Walk:
    """A recursive descent over the text, which counts the values that are outside whole rows."""

    def __init__(self, data: bytes, place: str, table_at: Callable[[Keys], Table | None]) -> None:
        self._data, self._place, self._table_at = data, place, table_at
        self._at = len(BOM_UTF8) if data.startswith(BOM_UTF8) else 0
        self._other_values = 0
        self._first_bad_row: UnreadableError | None = None

    def whole(self) -> None:
        self._value(())
        if self._peek():
            raise self._malformed("Extra data", self._at)

    def _value(self, keys: Keys) -> None:
        self._count(1)
        if len(keys) > limits.NESTING:
            raise UnreadableError(self._place, "is nested too deeply", code="too_large")
        if (first := self._peek()) == b"{":
            for _ in self._items(b"}"):
                self._value((*keys, self._key()))
        elif first != b"[":
            self._scalar()
        elif table := self._table_at(keys):
            self._rows(table, keys)
        else:
            for number in self._items(b"]"):
                self._value((*keys, str(number)))

    def _rows(self, table: Table, keys: Keys) -> None:
        """Walk a list of rows. A whole row is an object of plain values, with each column that cannot be left blank."""
        needed = {
            folded(name): it.name for it in table.columns if it.blank is None for name in (it.name, it.alias) if name
        }
        columns, whole = dict[str, str | None](), set[str]()
        for number in self._items(b"]"):
            self._peek()
            if not (found := _FLAT_OBJECT.match(self._data, self._at, self._at + _ROW_BYTES)):
                self._note(
                    "is not a row; send an object of column names and values, with no list or object in it", number
                )
                self._value((*keys, str(number)))
                continue
            if (row := self._read(found)) and row.keys() == whole:
                continue
            if len(columns) + len(new := [key for key in row if key not in columns]) > limits.COLUMNS:
                raise UnreadableError(self._place, WIDE, number, code="too_large")
            columns |= {key: needed.get(folded(key)) for key in new}
            if missing := {*needed.values()}.difference(map(columns.get, row)):
                self._note(f"lacks {', '.join(sorted(missing))}, which the {table.name} table needs", number)
                self._count(1 + len(row))
            else:
                whole = set(row)

    def _note(self, cause: str, row: int) -> None:
        self._first_bad_row = self._first_bad_row or UnreadableError(self._place, cause, row, code="bad_row")

    def _count(self, values: int) -> None:
        self._other_values += values
        if self._other_values > MOST_OTHER_VALUES:
            cause = f"has more than {MOST_OTHER_VALUES:,} values that are in no row of a table"
            raise self._first_bad_row or UnreadableError(self._place, cause, code="too_large")

    def _items(self, closer: bytes) -> Iterator[int]:
        """Stops before each item of the list or object that opens here, for the caller to read it. Gives its number."""
        self._at, number = self._at + 1, 0
        while self._peek() != closer:
            if number:
                self._pass(b",")
            yield (number := number + 1)
        self._at += 1

    def _key(self) -> str:
        if self._peek() != b'"':
            raise self._malformed("Expecting property name enclosed in double quotes", self._at)
        key: str = self._scalar()
        self._pass(b":")
        return key

    def _scalar(self) -> Any:
        if not (found := _SCALAR.match(self._data, self._at)):
            raise self._malformed("Expecting value", self._at)
        if found.end() - found.start() > _ROW_BYTES:
            start = quoted(printable(self._data[self._at : self._at + 100].decode(errors="replace")))
            raise UnreadableError(
                self._place, f"has a value of over {limits.in_words(_ROW_BYTES)}: {start}", code="too_large"
            )
        return self._read(found)

    def _read(self, found: re.Match[bytes]) -> Any:
        self._at = found.end()
        try:
            return _DECODER.decode(found[0].decode(errors="surrogatepass"))
        except json.JSONDecodeError as error:
            raise self._malformed(error.msg, found.start() + error.pos) from None
        except UnicodeDecodeError as error:
            raise self._malformed("Invalid UTF-8", found.start() + error.start) from None

    def _peek(self) -> bytes:
        """The next byte that is not a space, or nothing at the end."""
        if space := _SPACE.match(self._data, self._at):
            self._at = space.end()
        return self._data[self._at : self._at + 1]

    def _pass(self, mark: bytes) -> None:
        if self._peek() != mark:
            raise self._malformed(f"Expecting {mark.decode()!r} delimiter", self._at)
        self._at += 1

    def _malformed(self, cause: str, at: int) -> UnreadableError:
        line = self._data.count(b"\n", 0, at) + 1
        return UnreadableError(self._place, f"is not JSON: {cause}: line {line}, byte {at:,}", code="bad_record")
