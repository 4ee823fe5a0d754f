"""A statement's lines under our assumed reading of its elements, and what in the file contradicts that reading."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from wattfall_core.events.inputs.bills import BilledLine, EarlierVersion, StatementReceived
from wattfall_core.events.statements import ChargeType
from wattfall_core.money import Cents
from wattfall_core.times import hours_in
from wattfall_desk.shadow.codes import IGNORED, Codes, Kind
from wattfall_desk.shadow.comparison import Comparison, Place
from wattfall_statements.charge_types import CHARGES, CRR_CHARGES
from wattfall_statements.reading import ending

_HOURS, _QUARTERS = range(23, 26), range(92, 101)


class Line(NamedTuple):
    """A charge type's whole `amount`, if the statement shows it, and its intervals, if they fit the day."""

    amount: Cents | None
    billed: Cents | None = None
    intervals: Mapping[int, Cents] = {}
    minutes: int = 60


@dataclass
class Version:
    """One statement, as we read it."""

    bill: StatementReceived
    kind: Kind
    previous: "Version | None"  # the version just before it, if the folder has that
    lines: dict[ChargeType, Line] = field(default_factory=dict)
    repeated: Cents = 0  # the sum of the lines that repeat others or are ignored

    @property
    def place(self) -> Place:
        return Place(self.bill.operating_day, self.bill.source.file, self.kind.market, self.bill)

    @property
    def number(self) -> Decimal:
        return Decimal(self.bill.channel)

    @property
    def history(self) -> list[EarlierVersion]:
        """Its earlier versions, oldest first. A History may also list the statement itself."""
        earlier = [it for it in self.bill.history if not it.channel or Decimal(it.channel) < self.number]
        return sorted(earlier, key=lambda it: Decimal(it.channel or 0))

    @property
    def is_first(self) -> bool:
        return self.kind.run == "initial" and not (self.history or self.previous)

    def amount_before(self, code: ChargeType) -> Cents | None:
        """A charge type's whole amount on the previous version, if that is known."""
        if self.previous:
            return self.previous.lines.get(code, Line(0)).amount
        return 0 if self.is_first else None


def versions_by_day(bills: Iterable[StatementReceived], codes: Codes, found: Comparison) -> list[list[Version]]:
    """The statements of each participant, market and day, oldest first."""

    def day(it: Version) -> tuple[object, ...]:
        return it.bill.operating_day, it.kind.market, it.bill.participant_id

    read = (Version(it, codes.kind_of(it), None) for it in bills)
    ordered = sorted(read, key=lambda it: (day(it), it.number, it.bill.issued, it.bill.statement_id))
    days = [list(own) for _, own in groupby(ordered, day)]
    for versions in days:
        for before, version in zip([None, *versions], versions, strict=False):
            if before and _follows(version, before):
                version.previous = before
            _check_heading(version, before, found)
            _read_lines(version, codes, found)
    return days


def _follows(version: Version, before: Version) -> bool:
    if numbered := [it.channel for it in version.history if it.channel]:
        return numbered[-1] == before.bill.channel
    return version.number - before.number <= 1


def _check_heading(version: Version, before: Version | None, found: Comparison) -> None:
    bill, place, kind = version.bill, version.place, version.kind
    if kind.is_guessed:
        words = f"{bill.market_type} {bill.statement_type}".strip()
        why = f"The type {words!r} is not known. It is taken for {kind.market}_{kind.run}, by its lines and dates."
        found.skip(place, "StatementType", None, "bill_codes", why)
    if bill.issued < bill.operating_day:
        found.contradiction(place, "BatchDate", f"it would have been issued on {bill.issued}, before its operating day")
    if version.number % 1 or version.number < 0:
        found.contradiction(place, "Channel", f"{bill.channel} is not the number of a version")
    if later := [it.channel for it in bill.history if it.channel and Decimal(it.channel) > version.number]:
        found.contradiction(place, "PrevChannel", f"version {bill.channel} has version {later[0]} in its history")
    if before and before.number == version.number:
        found.contradiction(place, "Channel", f"{before.place.file} is also version {bill.channel} of this day")
    elif before and before.bill.issued > bill.issued:
        found.contradiction(place, "Channel", f"version {bill.channel} was issued before {before.bill.channel}")


def _read_lines(version: Version, codes: Codes, found: Comparison) -> None:
    """Where a charge type stands beside its total, the one with intervals is kept, and the other is tied to it."""
    spelt: dict[ChargeType, dict[str, list[BilledLine]]] = {}
    for it in version.bill.lines:
        spelt.setdefault(codes.charge_type(it.code), {}).setdefault(codes.spelling(it.code), []).append(it)
    for code, spellings in spelt.items():
        if code == IGNORED:
            ignored = (_line(version, code, it, Comparison()) for own in spellings.values() for it in own)
            version.repeated += sum(it.amount or 0 for it in ignored)
            continue
        lines = {name: _whole(version, code, own, found) for name, own in spellings.items()}
        kept = max(lines, key=lambda it: (bool(lines[it].intervals), lines[it].amount is not None))
        line = version.lines[code] = lines.pop(kept)
        for name, other in lines.items():
            if other.amount is not None and line.amount is not None:
                version.repeated += other.amount
                detail = f"{name} should repeat {kept}, and does not."
                found.tie(version.place, code, other.amount, line.amount, len(line.intervals), detail)


def _whole(version: Version, code: ChargeType, given: Sequence[BilledLine], found: Comparison) -> Line:
    """The sum of the lines of one spelling, held to the previous version."""
    parts, intervals = [_line(version, code, it, found) for it in given], Counter[int]()
    shown = [it for it in parts if it.intervals or it.amount != 0]
    if all(it.intervals for it in shown) and len({it.minutes for it in shown}) == 1:
        for it in shown:
            intervals.update(it.intervals)
    amount, billed = _sum(it.amount for it in parts), _sum(it.billed for it in parts)
    before = version.amount_before(code)
    if before is None:
        before = _sum(_earlier_amount(version, it) for it in given)
    if billed is not None and before is not None:
        if amount is None:
            amount = before + billed
        else:
            detail = "BillAmount is not the change in its amount from the previous version."
            is_whole = before and abs(billed - amount) <= 1
            terms = len(parts) + sum(map(bool, intervals.values()))
            found.tie(version.place, code, billed, amount - before, terms, detail, "reading" if is_whole else "total")
    return Line(amount, billed, dict(intervals), shown[0].minutes if shown else 60)


def _earlier_amount(version: Version, line: BilledLine) -> Cents | None:
    """A line's amount on the previous version, if its own BillingDetails go back to that."""
    previous = next((it.channel for it in reversed(version.history) if it.channel), str(version.number - 1))
    return _sum(it.amount for it in line.details if it.channel == previous)


def _line(version: Version, code: ChargeType, given: BilledLine, found: Comparison) -> Line:
    place, own = version.place, [it for it in given.details if it.channel == version.bill.channel]
    if later := [it.channel for it in given.details if Decimal(it.channel) > version.number]:
        found.contradiction(place, code, f"its SaveChannel {later[0]} is beyond the statement's Channel")
    amount, billed = (
        _sum(value for it in own if (value := getattr(it, name)) is not None) for name in ("amount", "billed")
    )
    if not given.values:
        return Line(amount, billed)
    total = sum(given.values)
    if amount is not None:
        is_change = billed is not None and billed != amount and abs(total - billed) <= 1
        detail = "Its intervals sum to its change, and we read them as whole amounts." if is_change else ""
        terms, cause = sum(map(bool, given.values)), "reading" if is_change else "total"
        found.tie(place, code, amount, total, terms, detail or "Its Amount is not the sum of its intervals.", cause)  # type: ignore[arg-type]
        if is_change:
            return Line(amount, billed)
    amount, minutes = total if amount is None else amount, _minutes(code, given)
    if minutes and (fault := next(_faults(version, given, minutes), "")):
        found.contradiction(place, code, f"{fault}, so only its day's total is used")
        minutes = 0
    if minutes and (odd := next(_odd_endings(version.bill.operating_day, given, minutes), "")):
        found.skip(place, f"IntervalEnding of {code}", None, "", odd)
    return (
        Line(amount, billed, dict(zip(given.numbers, given.values, strict=True)), minutes)
        if minutes
        else Line(amount, billed)
    )


def _minutes(code: ChargeType, given: BilledLine) -> int:
    """The length of a line's intervals, or 0 for one that spans the day. A line may leave out those of zero."""
    if given.numbers == (1,) and given.count in (1, None) and given.endings[0] in ("24:00", "00:00", ""):
        return 0
    if given.count in _QUARTERS or any(it.endswith((":15", ":30", ":45")) for it in given.endings):
        return 15
    is_hourly = code in CRR_CHARGES or (code in CHARGES and CHARGES[code].minutes == 60)
    if is_hourly or (max(given.numbers) <= _HOURS[-1] and (code not in CHARGES or len(given.numbers) in _HOURS)):
        return 60
    return 60 if given.count in _HOURS and max(given.numbers) <= _HOURS[-1] else 15


def _faults(version: Version, given: BilledLine, minutes: int) -> Iterator[str]:
    day = version.bill.operating_day
    count = hours_in(day) * 60 // minutes
    if outside := [it for it in given.numbers if not 1 <= it <= count]:
        yield f"it has interval NUM {outside[0]}, and its day's run from 1 to {count}"
    if len(set(given.numbers)) < len(given.numbers):
        yield "it has an interval NUM twice"
    is_a_days = given.count in (_HOURS if minutes == 60 else _QUARTERS) and hours_in(day) != 24
    if given.count not in (None, count) and (is_a_days or given.count != len(given.numbers)):
        yield f"its NumberOfIntervals is {given.count}, and its day has {count}"


def _odd_endings(day: date, given: BilledLine, minutes: int) -> Iterator[str]:
    """NUM alone places an interval. Nothing says how the hours of a long or a short day are named."""
    for number, written in zip(given.numbers, given.endings, strict=True) if hours_in(day) == 24 else ():
        expected = ending(day, number, minutes)
        if re.fullmatch(r"\d?\d:\d\d", written) and written.zfill(5).replace("00:00", "24:00") != expected:
            yield f"NUM {number} is read as ending at {expected}, and the file says {written}."


def _sum(amounts: Iterable[Cents | None]) -> Cents | None:
    """None if there are none, or if any is not known."""
    listed = list(amounts)
    return sum(it or 0 for it in listed) if listed and None not in listed else None
