"""Reads ISO 20022's statement (camt.053), notification (camt.054) and intraday report (camt.052), in any version."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, tzinfo
from typing import NamedTuple

from wattfall_core.events.inputs.bank import BankBalanceReported
from wattfall_core.events.inputs.base import Source
from wattfall_core.money import Cents
from wattfall_core.times import at
from wattfall_payments.inputs.bank_files.camt_entries import (
    Booking,
    Zones,
    amount_in,
    is_booked,
    moment_in,
    needed,
    sign_of,
)
from wattfall_payments.inputs.bank_files.report import (
    NOTIFICATIONS,
    STATEMENTS,
    ForeignAccount,
    Line,
    Report,
    check_count,
    check_total,
    is_foreign,
    tidy,
)
from wattfall_tables.findings import Refused, quoted
from wattfall_tables.formats.xml import Element, elements, text_at

_FORMATS = {"Stmt": "camt.053", "Ntfctn": "camt.054", "Rpt": "camt.052"}


class _Header(NamedTuple):
    created: datetime = datetime.min.replace(tzinfo=UTC)
    message_id: str = ""
    page: str = ""
    is_last_page: bool = True


def read_camt(data: bytes, name: str, zone: tzinfo | None) -> list[Report]:
    """A file's reports. `zone` is the bank's, if the operator has set it. Raises Refused."""
    return _File(name, zone).read(data)


class _File:
    """Reads an entry at a time, since a file may be too large to hold whole."""

    def __init__(self, name: str, zone: tzinfo | None) -> None:
        self._name, self._zones, self._header = name, Zones(zone), _Header()
        self._start_report()

    def _start_report(self) -> None:
        self._lines: list[tuple[Line, date]] = []  # each with its day at the bank
        self._amounts: list[tuple[Cents, bool]] = []  # of each Ntry, and whether it is booked
        self._currency: tuple[str, int | None] | None = None  # the account's, and the line that gives it

    def read(self, data: bytes) -> list[Report]:
        reports = []
        for element in elements(data, ("GrpHdr", "Ntry", *_FORMATS)):
            if element.tag == "GrpHdr":
                self._read_header(element)
            elif element.tag == "Ntry":
                self._read_entry(element)
            else:
                reports.append(self._report(element))
                self._start_report()
        if self._amounts or not reports:
            raise Refused("holds no whole statement or notification; ask for it again", 1)
        return reports

    def _read_header(self, header: Element) -> None:
        dated = needed(header, "CreDtTm")
        self._zones = self._zones.with_header(dated)
        day, created = moment_in(dated, self._zones.of_times)
        page, is_last = text_at(header, "MsgPgntn/PgNb"), text_at(header, "MsgPgntn/LastPgInd") not in ("false", "0")
        self._header = _Header(created or at(day), text_at(header, "MsgId"), page, is_last)

    def _read_entry(self, entry: Element) -> None:
        self._currency = self._currency or _currency_of(next(entry.iterancestors()))
        if is_foreign(self._currency[0]):
            return
        self._amounts.append((amount_in(needed(entry, "Amt")) * sign_of(entry), is_booked(entry)))
        if is_booked(entry) and (lines := Booking(entry, self._name, self._zones).lines()):
            day = self._zones.day_in(next(it for tag in ("BookgDt", "ValDt") for it in entry.iterfind(tag)))
            self._lines += ((it, day) for it in lines)

    def _report(self, element: Element) -> Report:
        """Finish a statement or notification whose entries have been read, and check its totals and balances."""
        account = tidy(text_at(element, "Acct/Id/Othr/Id", "Acct/Id/IBAN"), element.sourceline)
        if not account:
            raise Refused(f"{element.tag!s} names no account", element.sourceline, code="missing_value")
        source, header = Source(file=self._name, row=element.sourceline), self._header
        report = Report(source, _FORMATS[str(element.tag)], header.created, is_final=element.tag == "Stmt")
        currency, line = self._currency or _currency_of(element)
        if is_foreign(currency):
            report.foreign.append(ForeignAccount(account, currency, line))
            return report
        report.accounts.add(account)
        _check_summary(element, self._amounts)
        balances = {text_at(it, "Tp/CdOrPrtry/Cd", "Tp/Cd"): it for it in element.iterfind("Bal")}
        amounts = {code: amount_in(needed(it, "Amt")) * sign_of(it) for code, it in balances.items()}
        opening, only_day = amounts.get("OPBD", amounts.get("PRCD")), None
        if report.is_final and (closing := balances.get("CLBD")) is not None:
            if opening is not None:
                found = opening + sum(line.entry.amount for line, _ in self._lines)
                check_total("the closing balance", amounts["CLBD"], found, closing.sourceline)
            if text_at(closing, "Tp/SubTp/Cd") != "INTM":  # which closes only a page
                report.balances.append(balance := self._balance(closing, account, amounts["CLBD"]))
                only_day = balance.day if _is_of_one_day(balances) else None
        report.lines = list(self._placed(account, only_day))
        if element.tag == "Ntfctn":
            report.lines = _batched(report.lines)
        page = text_at(element, "StmtPgntn/PgNb", "NtfctnPgntn/PgNb") or header.page or "1"
        if report.is_final:
            report.series, report.piece = STATEMENTS, f"{page} {opening}"
            is_last = header.is_last_page and text_at(element, "StmtPgntn/LastPgInd") not in ("false", "0")
            report.statement_id = text_at(element, "Id") if page.lstrip("0") == "1" and is_last else ""
            issue = {"statement_id": report.statement_id, "reported": report.created}
            report.balances = [it.model_copy(update=issue) for it in report.balances]
        elif element.tag == "Ntfctn" and not text_at(element, "CpyDplctInd"):
            report.series, report.piece = NOTIFICATIONS, f"{page} {header.message_id} {text_at(element, 'Id')}"
        return report

    def _balance(self, closing: Element, account: str, amount: Cents) -> BankBalanceReported:
        dated, source = needed(closing, "Dt"), Source(file=self._name, row=closing.sourceline)
        (written, _), day = moment_in(dated, self._zones.of_times), self._zones.day_in(dated)
        former_day = written if written != day else None
        return BankBalanceReported(source=source, account=account, day=day, amount=amount, former_day=former_day)

    def _placed(self, account: str, only_day: date | None) -> Iterator[Line]:
        """Put each entry on the bank's day. What a statement of one day lists under that date stays on it."""
        for (entry, former), day in self._lines:
            entry = entry.model_copy(update={"account": account})
            if day != entry.day != only_day:
                yield Line(entry.model_copy(update={"day": day}), former or entry)
            else:
                yield Line(entry, former)


def _batched(lines: list[Line]) -> list[Line]:
    """Mark as one batch the entries that share a bank reference. A notification may give a batch's payments so."""
    namesakes = defaultdict(list)
    for place, (entry, _) in enumerate(lines):
        if entry.bank_reference and not entry.batch_total:
            namesakes[entry.day, entry.bank_reference, entry.amount > 0].append(place)
    for places in (it for it in namesakes.values() if len(it) > 1):
        total = sum(lines[it].entry.amount for it in places)
        for it in places:
            lines[it] = lines[it]._replace(entry=lines[it].entry.model_copy(update={"batch_total": total}))
    return lines


def _is_of_one_day(balances: dict[str, Element]) -> bool:
    return "OPBD" in balances and text_at(balances["OPBD"], "Dt/Dt") == text_at(balances["CLBD"], "Dt/Dt") != ""


def _currency_of(report: Element) -> tuple[str, int | None]:
    """The account's currency, or else that of its first amount, with the line that gives it."""
    for stated in report.iterfind("Acct/Ccy"):
        return text_at(stated, "."), stated.sourceline
    amounts = (it for path in ("Bal/Amt", "Ntry/Amt") for it in report.iterfind(path))
    return next(((it.get("Ccy", ""), it.sourceline) for it in amounts), ("", None))


def _check_summary(element: Element, amounts: list[tuple[Cents, bool]]) -> None:
    """Check the totals with pending entries, and failing that without them. Banks differ on whether they count."""
    try:
        _check_totals(element, [amount for amount, _ in amounts])
    except Refused:
        _check_totals(element, [amount for amount, booked in amounts if booked])


def _check_totals(element: Element, amounts: list[Cents]) -> None:
    for tag, what, counted in (
        ("TtlNtries", "entries", amounts),
        ("TtlCdtNtries", "credits", [it for it in amounts if it > 0]),
        ("TtlDbtNtries", "debits", [it for it in amounts if it < 0]),
    ):
        for totals in element.iterfind(f"TxsSummry/{tag}"):
            if stated := text_at(totals, "NbOfNtries"):
                if not re.fullmatch(r"[0-9]{1,15}", stated):
                    raise Refused(
                        f"the number of {what} {quoted(stated)} is not a number", totals.sourceline, code="bad_value"
                    )
                zeros = amounts.count(0) if counted is not amounts else 0  # a test entry, on either side
                if not len(counted) < int(stated) <= len(counted) + zeros:
                    check_count(what, int(stated), len(counted), totals.sourceline)
            for total in totals.iterfind("Sum"):
                check_total(f"the sum of {what}", amount_in(total), sum(map(abs, counted)), total.sourceline)
            for net in (*totals.iterfind("TtlNetNtryAmt"), *totals.iterfind("TtlNetNtry/Amt")):
                check_total(f"the net of {what}", amount_in(net), abs(sum(counted)), net.sourceline)
