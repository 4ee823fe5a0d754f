"""A BAI2 file: groups of accounts of transactions, each closed by a trailer with its control total and counts."""

from datetime import date, time, tzinfo
from typing import NamedTuple

from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported
from wattfall_core.events.inputs.base import Source
from wattfall_core.money import Cents
from wattfall_core.times import CENTRAL, at
from wattfall_payments.inputs.bank_files.bai2_records import Record, records
from wattfall_payments.inputs.bank_files.checks import check_count, check_total, is_foreign, reference, tidy
from wattfall_payments.inputs.bank_files.codes import bai_meaning, bai_sign, with_words
from wattfall_payments.inputs.bank_files.parties import party_in, wrapped_accounts
from wattfall_payments.inputs.bank_files.report import ForeignAccount, Line, Replacement, Report
from wattfall_tables.findings import Refused, quoted

_OPENING, _CLOSING, _CREDITS, _DEBITS = 10, 15, 100, 400
_DELETION, _CORRECTION, _TEST = "2", "3", "4"  # a group's status


def read_bai2(text: str, name: str, zone: tzinfo | None) -> list[Report]:
    return _File(text, name, zone or CENTRAL).read()


class _Group(NamedTuple):
    status: str
    day: date
    currency: str
    modifier: str


class _File:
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
            raise Refused("the account number is missing", header.line)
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
        record = self._take("16")
        record.pass_line_end()
        code = _type_code(record.field(), record)
        if sign := bai_sign(code):
            record.pass_line_end()
        if (amount := record.number("the amount", blank=0)) < 0:
            raise Refused("a transaction's amount has no sign in BAI2: its type code gives the side", record.line)
        funds = record.funds(self._zone)
        bank_reference, own_reference = reference(record.field(), record.line), reference(record.field(), record.line)
        lines, is_credit = record.lines(), sign > 0
        party_name, party_account = party_in(lines, is_credit, account)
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
            wrapped_accounts=wrapped_accounts(lines, is_credit, account, party_account),
            value_day=funds.value_day if is_credit and funds.value_day and funds.value_day > day else None,
            float_days=funds.float_days if is_credit else 0,
        )

    def _trailer(self, code: str, of: str, total: Cents, start: int, *counts: tuple[str, int]) -> None:
        trailer = self._take(code)
        trailer.pass_line_end()
        stated = trailer.number("the control total", blank=None if total else 0)
        check_total(f"the {of}'s control total", stated, total, trailer.line)
        for what, count in (*counts, ("records", self._count - start)):
            trailer.pass_line_end()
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
        raise Refused(f"{quoted(text)} is not a type code, which has three digits", record.line)
    return int(text)


def _summaries(header: Record) -> list[tuple[int, Cents]]:
    """An account's balances and totals, by type code. Banks pad them with any number of blank fields."""
    summaries = []
    while header.has_more:
        if text := header.field():
            header.pass_line_end()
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
    """A report need not list every transaction, so its own totals of credits and debits stand for them."""
    credits = max(figures.get(_CREDITS, 0), sum(it.amount for it in entries if it.amount > 0))
    debits = max(figures.get(_DEBITS, 0), -sum(it.amount for it in entries if it.amount < 0))
    for code, what, found in ((_CREDITS, "credits", credits), (_DEBITS, "debits", debits)):
        check_total(f"the total of {what}", figures.get(code, found), found, line)
    if _OPENING in figures and _CLOSING in figures and (credits or debits):
        check_total("the closing balance", figures[_CLOSING], figures[_OPENING] + credits - debits, line)
