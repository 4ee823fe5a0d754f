"""Exports the ledger as journal entries for an accounting system, through a chart of the operator's own accounts."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from wattfall_core.declaration import Report
from wattfall_core.money import Cents, plain, summed
from wattfall_core.problems import BadInput, Problem
from wattfall_payments.documents.transactions import Period, Transaction
from wattfall_runtime.reports.listing import Row

CHART_COLUMNS = Report("A chart of accounts", "account code name class")
COLUMNS = Report("Journal entries", "entry_id line# date@ code name class debit$ credit$ currency description account")
_NAMES = COLUMNS.columns


class Mapped(NamedTuple):
    code: str
    name: str
    account_class: str = ""


# Letters of credit, bonds and guarantees are promises and not assets, so both their sides stay off the balance sheet.
DEFAULT = {
    "cash:*": Mapped("1000", "Settlement cash", "asset"),
    "collateral:cash": Mapped("1100", "Cash held as security", "asset"),
    "receivable:*": Mapped("1200", "Due from participants", "asset"),
    "written_off:*": Mapped("1300", "Written-off debts that claims still rest on", "asset"),
    "payable:*": Mapped("2000", "Due to participants", "liability"),
    "bounced:*": Mapped("2050", "Bounced payouts", "liability"),
    "claims:*": Mapped("2100", "Claims of payees who were cut", "liability"),
    "claims:operator:*": Mapped("2150", "Claims of the operator's own funds and advance", "liability"),
    "rights:*": Mapped("2200", "Rights of funders", "liability"),
    "rights:operator:*": Mapped("2210", "Borrowed from outside lenders", "liability"),
    "funding": Mapped("2250", "Funding invoiced for claims", "liability"),
    "credit:*": Mapped("2300", "Payers' credit", "liability"),
    "suspense": Mapped("2350", "Receipts in suspense", "liability"),
    "security:*:cash": Mapped("2400", "Cash security owed back", "liability"),
    "fund:operator:balancing_account": Mapped("2500", "CRR balancing account", "liability"),
    "fund:operator:auction_revenue": Mapped("2600", "Auction revenue to distribute", "liability"),
    "fund:*": Mapped("2700", "Other market funds", "liability"),
    "advance:*": Mapped("2800", "Advanced by the operator", "liability"),
    "fund:operator:fees": Mapped("4000", "Administrative fees", "revenue"),
    "collateral:*": Mapped("9000", "Security held other than cash", "memorandum"),
    "security:*": Mapped("9100", "Security posted other than cash", "memorandum"),
    "*": Mapped("9999", "Unclassified", "unclassified"),
}


def mapped(chart: Mapping[str, Mapped], account: str) -> Mapped | None:
    """A * stands for any text. The account's own line wins, and then the longest pattern."""
    if account in chart:
        return chart[account]
    matching = [pattern for pattern in chart if _matches(pattern, account)]
    return chart[max(matching, key=len)] if matching else None


def _matches(pattern: str, account: str) -> bool:
    start, star, end = pattern.partition("*")
    return bool(star) and account.startswith(start) and account[len(start) :].endswith(end)


def chart_rows(chart: Mapping[str, Mapped]) -> list[Row]:
    return [dict(zip(CHART_COLUMNS.columns, (pattern, *it), strict=True)) for pattern, it in chart.items()]


def read_chart(path: Path) -> dict[str, Mapped]:
    from wattfall_tables.reading import read_table
    from wattfall_tables.table import Column, Table, optional
    from wattfall_tables.words import prose, serial

    columns = (Column("account", lambda cell, _: cell), Column("code", serial), optional("name", prose))
    sheet, chart = read_table(path, Table("chart", (*columns, optional("class")))), dict[str, Mapped]()
    for source, row in sheet.records():
        if row["account"] in chart:
            sheet.refuse(source.row, "account", f"{row['account']!r} is mapped twice; keep one line")
        elif row["account"].count("*") > 1:
            sheet.refuse(source.row, "account", f"{row['account']!r} has more than one *; keep one")
        chart[row["account"]] = Mapped(row["code"], row["name"], row["class"])
    sheet.findings.raise_any()
    return chart


def journal_entries(
    transactions: Sequence[Transaction], period: Period, chart: Mapping[str, Mapped], daily: bool = False
) -> list[Row]:
    """An id always stands for the same entry, so a day is summed only once it is over."""
    wanted = [it for it in transactions if it.day >= period.first]
    codes, rows = _codes(wanted, chart), list[Row]()
    if not daily:
        for it in wanted:
            lines = [(codes[account], account, amount) for account, amount in it.postings.items()]
            rows += _rows(f"WF-{it.number:08d}", it.day, it.description, lines)
        return rows
    by_code = {it.code: it for it in reversed(list(chart.values()))}
    for day, group in groupby(wanted, lambda it: it.day):
        if day < period.last or not period.is_open:
            members = list(group)
            net = summed((codes[account].code, amount) for it in members for account, amount in it.postings.items())
            text = f"Transactions {members[0].number} to {members[-1].number}"
            rows += _rows(f"WF-D{day:%Y%m%d}", day, text, [(by_code[code], "", net[code]) for code in net])
    return rows


def _codes(transactions: Sequence[Transaction], chart: Mapping[str, Mapped]) -> dict[str, Mapped]:
    found = {account: mapped(chart, account) for account in {name for it in transactions for name in it.postings}}
    if missing := sorted(account for account, it in found.items() if it is None):
        examples = {f"{it.partition(':')[0]}:*" if ":" in it else it: it for it in reversed(missing)}
        raise BadInput(
            Problem("--chart", f"does not map {examples[it]}; add a line for {it}") for it in sorted(examples)
        )
    return {account: it for account, it in found.items() if it}


def _rows(entry_id: str, day: date, text: str, lines: Sequence[tuple[Mapped, str, Cents]]) -> Iterator[Row]:
    assert sum(amount for _, _, amount in lines) == 0, f"{entry_id} does not balance"
    for number, (it, account, amount) in enumerate(sorted(lines, key=lambda it: it[2] < 0), 1):
        sides = (plain(amount), "") if amount > 0 else ("", plain(-amount))
        cells = (entry_id, str(number), str(day), *it, *sides, "USD", text, account)
        yield dict(zip(_NAMES, cells, strict=True))
