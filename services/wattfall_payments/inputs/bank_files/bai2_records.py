"""BAI2's records and fields. An 88 record continues the one before it, with its next field or with more text."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, tzinfo
from typing import NamedTuple

from wattfall_core.times import end_of
from wattfall_payments.inputs.bank_files.checks import check_size, float_days, tidy
from wattfall_tables import limits
from wattfall_tables.findings import Refused, quoted

_START = r"(?:01|02|03|16|49|88|98|99),"
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|$)")
_RECORD = re.compile(_START)
_NEXT_ON_THE_LINE = re.compile(rf"(?<=/) *(?={_START})")
_FIXED_LENGTH = re.compile(r"01,(?:[^,/]*,){5}0*([1-9][0-9]{1,3}),")
_CLOCK = re.compile(r"([0-9]{2}|[0-9](?=:|..$)):?([0-9]{2})(?::?([0-9]{2}))?")


class Funds(NamedTuple):
    """When all of an amount is available: on a value date, perhaps at a time, or after some bank days."""

    value_day: date | None = None
    value_time: datetime | None = None
    float_days: int = 0


class Record:
    """Gives its fields in order. Those that are left out are blank."""

    def __init__(self, line: int, text: str) -> None:
        self.line, self.code, self.size = line, text[:2], 0
        self._parts: deque[str] = deque()
        self._length = 0
        self._slashes: list[bool] = []  # whether each of its lines ends in one
        self.extend(text[3:])

    def extend(self, text: str, is_record: bool = True) -> None:
        self.size += is_record
        self._length += len(text) + 1
        if self._length > limits.LINE_LENGTH:
            raise Refused(f"the record is longer than {limits.LINE_LENGTH:,} characters", self.line)
        self._slashes.append(text.endswith("/"))
        self._parts.append(text.removesuffix("/"))  # anywhere else, a slash is text

    @property
    def has_more(self) -> bool:
        return bool(self._parts)

    @property
    def is_blank(self) -> bool:
        """Whether the next field is."""
        return not (self._parts and self._parts[0].partition(",")[0].strip())

    def field(self) -> str:
        if not self._parts:
            return ""
        value, comma, rest = self._parts.popleft().partition(",")
        if comma:
            self._parts.appendleft(rest)
        return value.strip()

    def pass_line_end(self) -> None:
        """Some banks write no slash, and leave a comma before the break. That is no blank where an amount is due."""
        if len(self._parts) > 1 and not self._parts[0] and not self._slashes[-len(self._parts)]:
            self._parts.popleft()

    def lines(self) -> list[str]:
        """All that is left, as text."""
        tidy("".join(self._parts), self.line, limits.BANK_TEXT)
        return [text for part in self._parts if (text := tidy(part, self.line, limits.BANK_TEXT))]

    def number(self, what: str, blank: int | None = None) -> int:
        text = self.field()
        if not text and blank is not None:
            return blank
        if not re.fullmatch(r"[-+]?[0-9]{1,30}", text):
            cause = f"{quoted(text)} is not a whole number" if text else "is missing, so the file may be cut short"
            raise Refused(f"{what} {cause}", self.line)
        check_size(int(text), self.line)
        return int(text)

    def moment(self, what: str, zone: tzinfo) -> tuple[date, datetime | None]:
        """A date and its time, if it has one. BAI2 gives no time zone, and banks may add seconds."""
        day, clock = self.field(), self.field()
        with suppress(ValueError):
            if re.fullmatch(r"[0-9]{6}", day):
                written = date.fromisoformat(f"20{day}")
                if not clock:
                    return written, None
                if timed := _CLOCK.fullmatch(clock):
                    hour, minute, second = (int(it or 0) for it in timed.groups())
                    if (hour, minute) in ((24, 0), (99, 99)):
                        return written, end_of(written)
                    return written, datetime.combine(written, time(hour, minute, second), zone).astimezone(UTC)
        raise Refused(f"{what} {quoted(f'{day},{clock}')} is not a date and time like 260131,1430", self.line)

    def funds(self, zone: tzinfo) -> Funds:
        """Read a funds type and the fields that belong to it."""
        match kind := self.field().upper():
            case "" | "Z":
                return Funds()
            case "0" | "1" | "2":
                return Funds(float_days=int(kind))
            case "V":
                return Funds(*self.moment("the value date", zone))
            case "S":
                shares = [(days, self.number("an availability", blank=0)) for days in range(3)]
            case "D":
                count = self.number("the number of distributions")
                if not 0 <= 2 * count <= max(self._length, 3):
                    raise Refused(f"the number of distributions, {count}, is not the number that follow", self.line)
                shares = [(self.number("the days", blank=0), self.number("an availability", 0)) for _ in range(count)]
            case _:
                raise Refused(f"the funds type {quoted(kind)} is none of Z, 0, 1, 2, S, V and D", self.line)
        return Funds(float_days=float_days(max((days for days, amount in shares if amount), default=0)))


def records(text: str) -> Iterator[Record]:
    record: Record | None = None
    for line, physical in _physical(text):
        if record and physical.startswith("88,"):
            record.extend(physical[3:])
        elif _RECORD.match(physical):
            if record:
                yield record
            record = Record(line, physical)
        elif record and record.code == "16":
            record.extend(physical, is_record=False)  # a line break within the payer's own text
        else:
            raise Refused(f"{quoted(physical)} is not a BAI2 record", line)
    if record:
        yield record


def _physical(text: str) -> Iterator[tuple[int, str]]:
    """Records are one to a line, unless the whole file is on one."""
    text = text.rstrip("\x1a\x00 \r\n")
    is_one_line = not re.search(r"[\r\n]", text.lstrip())
    if max(map(text.count, "/" if is_one_line else "\r\n")) > limits.BANK_RECORDS:
        raise Refused(f"has more than {limits.BANK_RECORDS:,} records; ask the bank for a file a day")
    for line, found in enumerate(_LINE.finditer(text), 1):
        for physical in _split(found[1]) if is_one_line else [found[1]]:
            if physical := physical.strip():
                yield line, physical


def _split(text: str) -> list[str]:
    """Records with no line breaks are padded to the length that the header gives, or else each ends in a slash."""
    if stated := _FIXED_LENGTH.match(text):
        starts = range(0, len(text), length := int(stated[1]))
        if 1 < len(starts) <= limits.BANK_RECORDS and all(_RECORD.match(text, it) for it in starts):
            return [text[it : it + length] for it in starts]
    return _NEXT_ON_THE_LINE.split(text)
