"""Comparisons of numbers and dates as ranges of keys, which an index can seek and a tally can count.

A key is bytes that sort as the cells do. A span is the keys from its first up to, but not including, its second.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

Span = tuple[bytes, bytes]
LONGEST_VALUE = 25  # a date has a span for each of its beginnings, and a statement has room for only so many
_BLANK, _LEAST, _MOST = b"\x00", b"\x01", b"\xff"
_FROM_NINE = bytes.maketrans(bytes(range(10)), bytes(range(9, -1, -1)))
_MONTH, _DAY = len("2026-01"), len("2026-01-31")


class Range(NamedTuple):
    """The rows whose key is in one of some spans, which are in order and do not overlap."""

    key: str  # in SQL
    width: int  # how much of a key names its bucket in a tally: a day, or a number to two digits
    spans: Sequence[Span]

    @classmethod
    def of_numbers(cls, column: str, sign: str, value: str) -> "Range":
        key = number_key(value)
        return cls(f"as_number({column})", 5, _spans(sign, [(key, key + b"\0")]))

    @classmethod
    def of_periods(cls, column: str, sign: str, value: str) -> "Range":
        """A cell equals the value if either begins with the other, as a month does one of its days."""
        key, digit = value.encode(), "[0-9]"
        coarser = [(key[:it], key[:it] + b"\0") for it in range(_MONTH, len(key))]
        sql = f"CASE WHEN {column} GLOB '{digit * 4}-{digit * 2}*' THEN CAST({column} AS BLOB) ELSE x'00' END"
        return cls(sql, _DAY, _spans(sign, [*coarser, (key, key + _MOST)]))

    def within(self, other: "Range") -> "Range":
        shared = ((max(a, c), min(b, d)) for a, b in self.spans for c, d in other.spans)
        return self._replace(spans=[(low, high) for low, high in shared if low < high])

    @property
    def bucket(self) -> str:
        return f"substr({self.key}, 1, {self.width})"

    def rest_of_bucket(self, key: bytes) -> Span | None:
        """The keys from this one on whose bucket sorts before it, so that a sum of buckets from it leaves them out."""
        if len(key) <= self.width:
            return None
        bucket = key[: self.width].rstrip(_MOST)
        return key, bucket[:-1] + bytes([bucket[-1] + 1])

    def terms(self) -> list[str]:
        """For a WHERE clause. An index can seek by the first."""
        gaps = [(before[1], after[0]) for before, after in zip(self.spans, self.spans[1:], strict=False)]
        whole = self.spans[0][0], self.spans[-1][1]
        return [inside(self.key, whole), *(f"NOT ({inside(self.key, it)})" for it in gaps)]

    def days(self) -> Span:
        """A span that has all of these dates, in whatever letter case their times are written."""
        return self.spans[0][0][:_DAY], self.spans[-1][1][:_DAY] + _MOST


def inside(key: str, span: Span) -> str:
    return f"{key} >= x'{span[0].hex()}' AND {key} < x'{span[1].hex()}'"


def _spans(sign: str, equal: Sequence[Span]) -> list[Span]:
    """What a sign keeps, given the spans that are equal to the value. Those between them are less."""
    starts = [_LEAST, *(high for _, high in equal)]
    less = [(start, low) for start, (low, _) in zip(starts, equal, strict=False)]
    parts = {"<": less, "=": equal, ">": [(starts[-1], _MOST)]}
    joined: list[Span] = []
    for low, high in sorted(span for it in sign for span in parts[it]):
        joined.append((joined.pop()[0] if joined and joined[-1][1] == low else low, high))
    return joined


def number_key(cell: str) -> bytes:
    """Bytes that sort as the decimals do, at any number of digits: the sign, the magnitude, and then the digits."""
    if not cell:
        return _BLANK
    if not (number := Decimal(cell)):
        return b"\x02"
    magnitude, digits = number.adjusted(), bytes(number.as_tuple().digits).rstrip(b"\0")
    if number > 0:
        return b"\x03" + (0x8000 + magnitude).to_bytes(2) + digits
    # The last byte is above every digit, so that -100 comes after -100.5.
    return b"\x01" + (0x8000 - magnitude).to_bytes(2) + digits.translate(_FROM_NINE) + _MOST
