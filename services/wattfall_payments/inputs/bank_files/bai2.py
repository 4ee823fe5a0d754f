"""Reads BAI2, the cash management format of American banks.

A file (01) holds groups (02) of accounts (03) of transactions (16). Each level is closed by a trailer (99, 98, 49) with
its control total and counts. An 88 record continues the one before it, with its next field or with more text.
"""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, tzinfo
from itertools import pairwise
from typing import NamedTuple

from wattfall_core.bank_text import account_key
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported
from wattfall_core.events.inputs.base import Source
from wattfall_core.money import Cents
from wattfall_core.times import CENTRAL, at, end_of
from wattfall_payments.inputs.bank_files.codes import bai_meaning, bai_sign, with_words
from wattfall_payments.inputs.bank_files.report import (
    ForeignAccount,
    Line,
    Replacement,
    Report,
    check_count,
    check_size,
    check_total,
    float_days,
    is_foreign,
    reference,
    tidy,
)
from wattfall_tables import limits
from wattfall_tables.findings import Refused, quoted

_START = r"(?:01|02|03|16|49|88|98|99),"
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|$)")
_RECORD = re.compile(_START)
_NEXT_ON_THE_LINE = re.compile(rf"(?<=/) *(?={_START})")
_FIXED_LENGTH = re.compile(r"01,(?:[^,/]*,){5}0*([1-9][0-9]{1,3}),")
_CLOCK = re.compile(r"([0-9]{2}|[0-9](?=:|..$)):?([0-9]{2})(?::?([0-9]{2}))?")
_OPENING, _CLOSING, _CREDITS, _DEBITS = 10, 15, 100, 400
_DELETION, _CORRECTION, _TEST = "2", "3", "4"  # a group's status
_LABEL = r"\b(?:{}) ?[:=] ?"
_NAME = r"([^,;:=\n]{1,140}?)(?= *(?:[,;\n]|$)| [\w/]+ ?[:=])"
_NUMBER = r"/?([A-Z]{0,2}[0-9][0-9A-Z-]{3,33})\b"


class Funds(NamedTuple):
    """When all of an amount is available: on a value date, perhaps at a time, or after some bank days."""

    value_day: date | None = None
    value_time: datetime | None = None
    float_days: int = 0


class Record:
    """One record with its continuations. Its fields are read in order, and those that are left out are blank."""

    def __init__(self, line: int, text: str) -> None:
        self.line, self.code, self.size = line, text[:2], 0
        self._parts: deque[str] = deque()
        self._length = 0
        self._slashes: list[bool] = []  # whether each of its lines ends in one
        self.extend(text[3:])

    def extend(self, text: str, is_record: bool = True) -> None:
        """Add a line. `is_record` is false for a line break within text, which the trailers do not count."""
        self.size += is_record
        self._length += len(text) + 1
        if self._length > limits.LINE_LENGTH:
            raise Refused(f"the record is longer than {limits.LINE_LENGTH:,} characters", self.line, code="too_large")
        self._slashes.append(text.endswith("/"))
        self._parts.append(text.removesuffix("/"))  # anywhere else, a slash is text

    @property
    def has_more(self) -> bool:
        return bool(self._parts)

    @property
    def is_blank(self) -> bool:
        """Whether the next field is blank."""
        return not (self._parts and self._parts[0].partition(",")[0].strip())

    def field(self) -> str:
        """Read the next field."""
        if not self._parts:
            return ""
        value, comma, rest = self._parts.popleft().partition(",")
        if comma:
            self._parts.appendleft(rest)
        return value.strip()

    def skip_line_break(self) -> None:
        """Skip a line's trailing comma. Some banks write one in place of a slash, and it is then no blank field."""
        if len(self._parts) > 1 and not self._parts[0] and not self._slashes[-len(self._parts)]:
            self._parts.popleft()

    def lines(self) -> list[str]:
        """Read all that is left, as lines of text."""
        tidy("".join(self._parts), self.line, limits.BANK_TEXT)
        return [text for part in self._parts if (text := tidy(part, self.line, limits.BANK_TEXT))]

    def number(self, what: str, blank: int | None = None) -> int:
        """Read a whole number. A blank field gives `blank`, or is refused if that is None."""
        text = self.field()
        if not text and blank is not None:
            return blank
        if not re.fullmatch(r"[-+]?[0-9]{1,30}", text):
            cause = f"{quoted(text)} is not a whole number" if text else "is missing, so the file may be cut short"
            raise Refused(f"{what} {cause}", self.line, code="bad_value" if text else "missing_value")
        check_size(int(text), self.line)
        return int(text)

    def moment(self, what: str, zone: tzinfo) -> tuple[date, datetime | None]:
        """Read a date and its time, if it has one. BAI2 gives no time zone, and banks may add seconds."""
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
        raise Refused(
            f"{what} {quoted(f'{day},{clock}')} is not a date and time like 260131,1430", self.line, code="bad_value"
        )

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
                    raise Refused(
                        f"the number of distributions, {count}, is not the number that follow",
                        self.line,
                        code="bad_value",
                    )
                shares = [(self.number("the days", blank=0), self.number("an availability", 0)) for _ in range(count)]
            case _:
                raise Refused(
                    f"the funds type {quoted(kind)} is none of Z, 0, 1, 2, S, V and D", self.line, code="bad_value"
                )
        return Funds(float_days=float_days(max((days for days, amount in shares if amount), default=0)))


def records(text: str) -> Iterator[Record]:
    """A file's records, each joined with its continuations."""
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
    """Each physical record with its line number. They are one to a line, unless the whole file is on one."""
    text = text.rstrip("\x1a\x00 \r\n")
    is_one_line = not re.search(r"[\r\n]", text.lstrip())
    if max(map(text.count, "/" if is_one_line else "\r\n")) > limits.BANK_RECORDS:
        raise Refused(f"has more than {limits.BANK_RECORDS:,} records; ask the bank for a file a day", code="too_large")
    for line, found in enumerate(_LINE.finditer(text), 1):
        for physical in _split(found[1]) if is_one_line else [found[1]]:
            if physical := physical.strip():
                yield line, physical


def _split(text: str) -> list[str]:
    """Split a file that has no line breaks: by the record length that its header gives, or else after each slash."""
    if stated := _FIXED_LENGTH.match(text):
        starts = range(0, len(text), length := int(stated[1]))
        if 1 < len(starts) <= limits.BANK_RECORDS and all(_RECORD.match(text, it) for it in starts):
            return [text[it : it + length] for it in starts]
    return _NEXT_ON_THE_LINE.split(text)


def read_bai2(text: str, name: str, zone: tzinfo | None) -> list[Report]:
    """A file's reports. `zone` is the bank's, and Central if it is not set. Raises Refused."""
    return _File(text, name, zone or CENTRAL).read()


class _Group(NamedTuple):
    status: str
    day: date
    currency: str
    modifier: str


class _File:
    """Reads a file's records in order, and checks each trailer. Each level's method gives its control total."""

    def __init__(self, text: str, name: str, zone: tzinfo) -> None:
        self._records, self._name, self._zone = records(text), name, zone
        self._ahead = next(self._records, None)
        self._line = self._count = 0
        self._section = 0  # the updates between two corrections are one report, and each correction is another
        self._reports: dict[tuple[bool, int], Report] = {}

    def read(self) -> list[Report]:
        header = self._take("01")
        header.field(), header.field()
        day, created = header.moment("the creation date", self._zone)
        self._created = created or at(day)
        totals = []
        while self._is_next("02"):
            totals.append(self._group())
        self._trailer("99", "file", sum(totals), 0, ("groups", len(totals)))
        if self._ahead:
            raise Refused("more follows the file's trailer; save each file apart", self._ahead.line)
        return list(self._reports.values())

    def _group(self) -> Cents:
        start, header = self._count, self._take("02")
        header.field(), header.field()
        if (status := header.field()) == _TEST:
            raise Refused("the group is the bank's test data; remove the file", header.line)
        day, _ = header.moment("the as-of date", self._zone)
        group, totals = _Group(status, day, header.field(), header.field()), []
        self._section += status in (_DELETION, _CORRECTION)
        while self._is_next("03"):
            totals.append(self._account(group))
        self._section += status in (_DELETION, _CORRECTION)
        self._trailer("98", "group", sum(totals), start, ("accounts", len(totals)))
        return sum(totals)

    def _account(self, group: _Group) -> Cents:
        start, header = self._count, self._take("03")
        if not (account := tidy(header.field(), header.line)):
            raise Refused("the account number is missing", header.line, code="missing_value")
        currency, summaries = header.field() or group.currency, _summaries(header)
        total, figures, entries = sum(amount for _, amount in summaries), dict(summaries), []
        while self._is_next("16"):
            amount, entry = self._transaction(account, group.day)
            total += amount
            entries += [entry] if entry.amount else []
        self._trailer("49", "account", total, start)

        is_final = group.modifier in ("2", "4") or (not group.modifier and _CLOSING in figures)
        source = Source(file=self._name, row=header.line)
        report = self._reports.setdefault(
            (is_final, self._section), Report(source, "BAI2", self._created, is_final, position=start)
        )
        if is_foreign(currency):
            report.foreign.append(ForeignAccount(account, currency, header.line))
            return total
        report.accounts.add(account)
        if group.status == _DELETION:
            report.replacements.append(Replacement(source, account, group.day, is_deletion=True))
            return total
        _check_balances(figures, entries, header.line)
        if group.status == _CORRECTION and (entries or _shows_no_movement(figures)):  # else it mends only balances
            report.replacements.append(Replacement(source, account, group.day))
        report.lines += map(Line, entries)
        if is_final and _CLOSING in figures:
            report.balances.append(
                BankBalanceReported(source=source, account=account, day=group.day, amount=figures[_CLOSING])
            )
        return total

    def _transaction(self, account: str, day: date) -> tuple[Cents, BankEntryReported]:
        """Read a 16 record. Gives its amount for the control total, and its entry."""
        record = self._take("16")
        record.skip_line_break()
        code = _type_code(record.field(), record)
        if sign := bai_sign(code):
            record.skip_line_break()
        if (amount := record.number("the amount", blank=0)) < 0:
            raise Refused(
                "a transaction's amount has no sign in BAI2: its type code gives the side",
                record.line,
                code="bad_value",
            )
        funds = record.funds(self._zone)
        bank_reference, own_reference = reference(record.field(), record.line), reference(record.field(), record.line)
        lines, is_credit = record.lines(), sign > 0
        party_name, party_account = _party_in(lines, is_credit, account)
        method, kind = with_words(bai_meaning(str(code)), text := " ".join(lines))
        valued = funds.value_time if funds.value_day == day else None
        return amount, BankEntryReported(
            source=Source(file=self._name, row=record.line),
            entry_id="",
            account=account,
            day=day,
            booked=valued if valued and valued.astimezone(self._zone).time() != time.min else None,
            amount=amount * sign,
            method=method,
            kind=kind,
            text=text,
            bank_reference=bank_reference,
            reference=own_reference,
            party_name=party_name,
            party_account=party_account,
            wrapped_accounts=_wrapped_accounts(lines, is_credit, account, party_account),
            value_day=funds.value_day if is_credit and funds.value_day and funds.value_day > day else None,
            float_days=funds.float_days if is_credit else 0,
        )

    def _trailer(self, code: str, of: str, total: Cents, start: int, *counts: tuple[str, int]) -> None:
        trailer = self._take(code)
        trailer.skip_line_break()
        stated = trailer.number("the control total", blank=None if total else 0)
        check_total(f"the {of}'s control total", stated, total, trailer.line)
        for what, count in (*counts, ("records", self._count - start)):
            trailer.skip_line_break()
            check_count(f"the {of}'s {what}", trailer.number(f"the number of {what}"), count, trailer.line)

    def _is_next(self, code: str) -> bool:
        return self._ahead is not None and self._ahead.code == code

    def _take(self, code: str) -> Record:
        if (record := self._ahead) is None:
            raise Refused(f"the file is cut short: no {code} record follows; ask for it again", self._line)
        if record.code != code:
            raise Refused(f"a {record.code} record stands where a {code} record must; ask for it again", record.line)
        self._line, self._count, self._ahead = record.line, self._count + record.size, next(self._records, None)
        return record


def _type_code(text: str, record: Record) -> int:
    if not (len(text) == 3 and text.isascii() and text.isdigit()):
        raise Refused(f"{quoted(text)} is not a type code, which has three digits", record.line, code="bad_value")
    return int(text)


def _summaries(header: Record) -> list[tuple[int, Cents]]:
    """An account's balances and totals, by type code. Banks pad them with any number of blank fields."""
    summaries = []
    while header.has_more:
        if text := header.field():
            header.skip_line_break()
            code, is_given = _type_code(text, header), not header.is_blank
            amount = header.number(f"the amount of {text}", blank=0)
            header.number("the item count", blank=0), header.funds(CENTRAL)
            summaries += [(code, amount)] if is_given else []
    return summaries


def _shows_no_movement(figures: dict[int, Cents]) -> bool:
    if _CREDITS in figures or _DEBITS in figures:
        return not (figures.get(_CREDITS) or figures.get(_DEBITS))
    return _OPENING in figures and figures[_OPENING] == figures.get(_CLOSING)


def _check_balances(figures: dict[int, Cents], entries: list[BankEntryReported], line: int) -> None:
    """Check an account's totals and balances.

    A report need not list every transaction, so its totals stand for them.
    """
    credits = max(figures.get(_CREDITS, 0), sum(it.amount for it in entries if it.amount > 0))
    debits = max(figures.get(_DEBITS, 0), -sum(it.amount for it in entries if it.amount < 0))
    for code, what, found in ((_CREDITS, "credits", credits), (_DEBITS, "debits", debits)):
        check_total(f"the total of {what}", figures.get(code, found), found, line)
    if _OPENING in figures and _CLOSING in figures and (credits or debits):
        check_total("the closing balance", figures[_CLOSING], figures[_OPENING] + credits - debits, line)


def _patterns(names: str, accounts: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    return re.compile(_LABEL.format(names) + _NAME, re.I), re.compile(_LABEL.format(accounts) + _NUMBER, re.I)


_SENDER = _patterns(
    "DBNM|BO1|B/O|ORG|ORIG|ORIGINATOR|ORIG CO NAME|FROM",
    "DACT|BO|(?:ORG|ORIG|ORIGINATOR|FROM) ?(?:ACCT|ACCOUNT|A/C)",
)
_RECEIVER = _patterns("CRNM|BNF|BEN|BENEFICIARY|TO", "CACT|(?:BNF|BEN|BENEFICIARY|TO) ?(?:ACCT|ACCOUNT|A/C)")


def _party_in(lines: Sequence[str], is_credit: bool, own_account: str) -> tuple[str, str]:
    """The other party's name and account, or blanks.

    BAI2 has no field for them, so each bank labels them in the text.
    """
    text = "\n".join(lines)
    name, account = (found[1] if (found := it.search(text)) else "" for it in (_SENDER if is_credit else _RECEIVER))
    return name, "" if account_key(account) == account_key(own_account) else account


def _wrapped_accounts(lines: Sequence[str], is_credit: bool, own_account: str, read: str) -> tuple[str, ...]:
    """Other readings of the party's account than `read`, where a line breaks off within the label or the number.

    A bank that wraps at a fixed width does not mark where it cut a word, so only the known accounts can tell.
    """
    pattern = (_SENDER if is_credit else _RECEIVER)[1]
    # A label and a number are short, so they reach over one break at most.
    found = (
        it[1]
        for before, after in pairwise(lines)
        for it in pattern.finditer(before + after)
        if it.start() < len(before) < it.end()
    )
    known = (account_key(own_account), account_key(read))
    return tuple(dict.fromkeys(it for it in found if account_key(it) not in known))
