"""ISO 20022's statement (camt.053), notification (camt.054) and intraday report (camt.052), in any version."""

import re
from datetime import UTC, datetime

from wattfall.events.inputs.bank import BankBalanceReported, BankEntryReported
from wattfall.events.inputs.base import Source
from wattfall.files.bank.camt_entries import entries_in, is_booked
from wattfall.files.bank.checks import check_count, check_currency, check_total, tidy
from wattfall.files.bank.elements import amount_in, moment_in, needed, sign_of
from wattfall.files.bank.report import Report
from wattfall.files.findings import Refused, quoted
from wattfall.files.formats.xml import Element, elements, text_at
from wattfall.money import Cents
from wattfall.times import at

_REPORTS = ("Stmt", "Ntfctn", "Rpt")


def read_camt(data: bytes, name: str) -> list[Report]:
    reports: list[Report] = []
    entries: list[BankEntryReported] = []
    amounts: list[tuple[Cents, bool]] = []  # of each Ntry, and whether it is booked
    header = None
    for element in elements(data, ("GrpHdr", "Ntry", *_REPORTS)):
        if element.tag == "GrpHdr":
            day, created = moment_in(needed(element, "CreDtTm"))
            header = created or at(day), text_at(element, "MsgId"), text_at(element, "MsgPgntn/PgNb")
        elif element.tag == "Ntry":
            amounts.append((amount_in(needed(element, "Amt")) * sign_of(element), is_booked(element)))
            entries += entries_in(element, name) if is_booked(element) else ()
        else:
            _check_summary(element, amounts)
            reports.append(_report(element, name, entries, *header or (datetime.min.replace(tzinfo=UTC), "", "")))
            entries, amounts = [], []
    if amounts or not reports:
        raise Refused("holds no whole statement or notification; ask for it again", 1)
    return reports


def _report(
    element: Element, name: str, entries: list[BankEntryReported], created: datetime, message_id: str, page: str
) -> Report:
    account = tidy(text_at(element, "Acct/Id/Othr/Id", "Acct/Id/IBAN"), element.sourceline)
    if not account:
        raise Refused(f"{element.tag!s} names no account", element.sourceline)
    for currency in element.iterfind("Acct/Ccy"):
        check_currency(text_at(currency, "."), currency.sourceline)
    report = Report(
        created, element.tag == "Stmt", entries=[it.model_copy(update={"account": account}) for it in entries]
    )
    balances = {text_at(it, "Tp/CdOrPrtry/Cd", "Tp/Cd"): it for it in element.iterfind("Bal")}
    amounts = {code: amount_in(needed(it, "Amt")) * sign_of(it) for code, it in balances.items()}
    opening = amounts.get("OPBD", amounts.get("PRCD"))
    if report.is_final and (closing := balances.get("CLBD")) is not None:
        if opening is not None:
            found = opening + sum(it.amount for it in entries)
            check_total("the closing balance", amounts["CLBD"], found, closing.sourceline)
        if text_at(closing, "Tp/SubTp/Cd") != "INTM":  # which closes only a page
            source, (day, _) = Source(file=name, row=closing.sourceline), moment_in(needed(closing, "Dt"))
            report.balances.append(BankBalanceReported(source=source, account=account, day=day, amount=amounts["CLBD"]))
    page = text_at(element, "StmtPgntn/PgNb", "NtfctnPgntn/PgNb") or page or "1"
    if report.is_final:
        report.series, report.piece = "statement", f"{page} {opening}"
    elif element.tag == "Ntfctn" and not text_at(element, "CpyDplctInd"):
        report.series, report.piece = "notification", f"{page} {message_id} {text_at(element, 'Id')}"
    return report


def _check_summary(element: Element, amounts: list[tuple[Cents, bool]]) -> None:
    """Banks differ on whether pending entries count in the summary."""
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
                    raise Refused(f"the number of {what} {quoted(stated)} is not a number", totals.sourceline)
                zeros = amounts.count(0) if counted is not amounts else 0  # a test entry, on either side
                if not len(counted) < int(stated) <= len(counted) + zeros:
                    check_count(what, int(stated), len(counted), totals.sourceline)
            for total in totals.iterfind("Sum"):
                check_total(f"the sum of {what}", amount_in(total), sum(map(abs, counted)), total.sourceline)
            for net in (*totals.iterfind("TtlNetNtryAmt"), *totals.iterfind("TtlNetNtry/Amt")):
                check_total(f"the net of {what}", amount_in(net), abs(sum(counted)), net.sourceline)
