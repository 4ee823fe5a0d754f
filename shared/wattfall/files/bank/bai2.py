"""A BAI2 file: groups of accounts of transactions, each closed by a trailer with its control total and counts."""

from datetime import date

from wattfall.events.inputs.bank import BankBalanceReported, BankEntryReported
from wattfall.events.inputs.base import Source
from wattfall.files.bank.bai2_records import Record, records
from wattfall.files.bank.checks import check_count, check_currency, check_total, reference, tidy
from wattfall.files.bank.codes import bai_meaning, bai_sign
from wattfall.files.bank.parties import party_in
from wattfall.files.bank.report import Report
from wattfall.files.findings import Refused, quoted
from wattfall.money import Cents
from wattfall.times import at, day_of

_OPENING, _CLOSING, _CREDITS, _DEBITS = 10, 15, 100, 400
_NOT_MONEY = {"2": "deletes an earlier report, which the books cannot undo", "4": "is the bank's test data"}


def read_bai2(text: str, name: str) -> list[Report]:
    return _File(text, name).read()


class _File:
    def __init__(self, text: str, name: str) -> None:
        self._records, self._name = records(text), name
        self._ahead = next(self._records, None)
        self._line = self._count = 0
        self._reports: dict[tuple[bool, bool], Report] = {}

    def read(self) -> list[Report]:
        header = self._take("01")
        header.field(), header.field()
        day, created = header.moment("the creation date")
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
        if (status := header.field()) in _NOT_MONEY:
            raise Refused(f"the group {_NOT_MONEY[status]}; remove the file", header.line)
        day, _ = header.moment("the as-of date")
        check_currency(header.field(), header.line)
        modifier, totals = header.field(), []
        while self._is_next("03"):
            totals.append(self._account(day, modifier, is_correction=status == "3"))
        self._trailer("98", "group", sum(totals), start, ("accounts", len(totals)))
        return sum(totals)

    def _account(self, day: date, modifier: str, is_correction: bool) -> Cents:
        start, header = self._count, self._take("03")
        if not (account := tidy(header.field(), header.line)):
            raise Refused("the account number is missing", header.line)
        check_currency(header.field(), header.line)
        summaries = _summaries(header)
        total, figures, entries = sum(amount for _, amount in summaries), dict(summaries), []
        while self._is_next("16"):
            amount, entry = self._transaction(account, day)
            total += amount
            entries += [entry] if entry.amount else []
        self._trailer("49", "account", total, start)
        _check_balances(figures, entries, header.line)

        is_final = modifier in ("2", "4") or (not modifier and _CLOSING in figures)
        report = self._reports.setdefault((is_final, is_correction), Report(self._created, is_final))
        report.entries += entries
        if is_final and _CLOSING in figures:
            source = Source(file=self._name, row=header.line)
            report.balances.append(
                BankBalanceReported(source=source, account=account, day=day, amount=figures[_CLOSING])
            )
        return total

    def _transaction(self, account: str, day: date) -> tuple[Cents, BankEntryReported]:
        record = self._take("16")
        code, amount = _type_code(record.field(), record), record.number("the amount", blank=0)
        if amount < 0:
            raise Refused("a transaction's amount has no sign in BAI2: its type code gives the side", record.line)
        valued, (method, kind) = record.value_time(), bai_meaning(code)
        bank_reference, own_reference = reference(record.field(), record.line), reference(record.field(), record.line)
        lines, signed = record.lines(), amount * bai_sign(code)
        party_name, party_account = party_in(lines, signed > 0, account)
        return amount, BankEntryReported(
            source=Source(file=self._name, row=record.line),
            entry_id="",
            account=account,
            day=day,
            booked=valued if valued and day_of(valued) == day and valued != at(day) else None,
            amount=signed,
            method=method,
            kind=kind,
            text=" ".join(lines),
            bank_reference=bank_reference,
            reference=own_reference,
            party_name=party_name,
            party_account=party_account,
        )

    def _trailer(self, code: str, of: str, total: Cents, start: int, *counts: tuple[str, int]) -> None:
        trailer = self._take(code)
        check_total(f"the {of}'s control total", trailer.number("the control total"), total, trailer.line)
        for what, count in (*counts, ("records", self._count - start)):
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
            code, is_given = _type_code(text, header), not header.is_blank
            amount = header.number(f"the amount of {text}", blank=0)
            header.number("the item count", blank=0), header.value_time()
            summaries += [(code, amount)] if is_given else []
    return summaries


def _check_balances(figures: dict[int, Cents], entries: list[BankEntryReported], line: int) -> None:
    """A report need not list every transaction, so its own totals of credits and debits stand for them."""
    credits = max(figures.get(_CREDITS, 0), sum(it.amount for it in entries if it.amount > 0))
    debits = max(figures.get(_DEBITS, 0), -sum(it.amount for it in entries if it.amount < 0))
    for code, what, found in ((_CREDITS, "credits", credits), (_DEBITS, "debits", debits)):
        check_total(f"the total of {what}", figures.get(code, found), found, line)
    if _OPENING in figures and _CLOSING in figures and (credits or debits):
        check_total("the closing balance", figures[_CLOSING], figures[_OPENING] + credits - debits, line)
