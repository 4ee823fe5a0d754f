"""Exports the ledger as journal entries for an accounting system, through a chart of the operator's own accounts."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from wattfall_core.declaration import Report
from wattfall_core.money import Cents, plain, summed
from wattfall_core.problems import BadInput, Problem
from wattfall_payments.documents.transactions import Period, Transaction, transactions_in
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.formats import tabular
from wattfall_runtime.reports.listing import Row

CHART_COLUMNS = Report("A chart of accounts", "account code name class")
COLUMNS = Report("Journal entries", "entry_id line# date@ code name class debit$ credit$ currency description account")
_NAMES = COLUMNS.columns


class GlAccount(NamedTuple):
    """An account of the operator's own general ledger."""

    code: str
    name: str
    account_class: str = ""


# Letters of credit, bonds and guarantees are promises and not assets, so both their sides stay off the balance sheet.
DEFAULT = {
    "cash:*": GlAccount("1000", "Settlement cash", "asset"),
    "collateral:cash": GlAccount("1100", "Cash held as security", "asset"),
    "escrow_held:cash": GlAccount("1150", "Cash held in securitization escrow", "asset"),
    "receivable:*": GlAccount("1200", "Due from participants", "asset"),
    "written_off:*": GlAccount("1300", "Written-off debts that claims still rest on", "asset"),
    "payable:*": GlAccount("2000", "Due to participants", "liability"),
    "bounced:*": GlAccount("2050", "Bounced payouts", "liability"),
    "claims:*": GlAccount("2100", "Claims of payees who were cut", "liability"),
    "claims:operator:*": GlAccount("2150", "Claims of the operator's own funds and advance", "liability"),
    "rights:*": GlAccount("2200", "Rights of funders", "liability"),
    "rights:operator:*": GlAccount("2210", "Borrowed from outside lenders", "liability"),
    "funding": GlAccount("2250", "Funding invoiced for claims", "liability"),
    "credit:*": GlAccount("2300", "Payers' credit", "liability"),
    "suspense": GlAccount("2350", "Receipts in suspense", "liability"),
    "security:*:cash": GlAccount("2400", "Cash security owed back", "liability"),
    "escrow:*:cash": GlAccount("2450", "Cash escrow owed back", "liability"),
    "fund:operator:balancing_account": GlAccount("2500", "CRR balancing account", "liability"),
    "fund:operator:auction_revenue": GlAccount("2600", "Auction revenue to distribute", "liability"),
    "fund:operator:resale_proceeds": GlAccount("2650", "Proceeds of repossessed CRRs", "liability"),
    "fund:*": GlAccount("2700", "Other market funds", "liability"),
    "advance:*": GlAccount("2800", "Advanced by the operator", "liability"),
    "fund:operator:fees": GlAccount("4000", "Administrative fees", "revenue"),
    "collateral:*": GlAccount("9000", "Security held other than cash", "memorandum"),
    "security:*": GlAccount("9100", "Security posted other than cash", "memorandum"),
    "escrow_held:*": GlAccount("9200", "Letters of credit held in escrow", "memorandum"),
    "escrow:*": GlAccount("9250", "Letters of credit posted in escrow", "memorandum"),
    "*": GlAccount("9999", "Unclassified", "unclassified"),
}


def gl_account_of(chart: Mapping[str, GlAccount], account: str) -> GlAccount | None:
    """Where a chart puts a ledger account. Its own line wins, and then the longest pattern, in which * is any text."""
    if account in chart:
        return chart[account]
    matching = [pattern for pattern in chart if _matches(pattern, account)]
    return chart[max(matching, key=len)] if matching else None


def _matches(pattern: str, account: str) -> bool:
    start, star, end = pattern.partition("*")
    return bool(star) and account.startswith(start) and account[len(start) :].endswith(end)


def chart_rows(chart: Mapping[str, GlAccount]) -> list[Row]:
    return [dict(zip(CHART_COLUMNS.columns, (pattern, *it), strict=True)) for pattern, it in chart.items()]


def read_chart(path: Path) -> dict[str, GlAccount]:
    """The operator's own chart, from a table. Raises BadInput."""
    from wattfall_tables.reading import read_table
    from wattfall_tables.table import Column, Table, optional
    from wattfall_tables.words import prose, serial

    columns = (Column("account", lambda cell, _: cell), Column("code", serial), optional("name", prose))
    sheet, chart = read_table(path, Table("chart", (*columns, optional("class")))), dict[str, GlAccount]()
    for source, row in sheet.records():
        if row["account"] in chart:
            sheet.refuse(source.row, "account", f"{row['account']!r} is mapped twice; keep one line", code="repeated")
        elif row["account"].count("*") > 1:
            sheet.refuse(source.row, "account", f"{row['account']!r} has more than one *; keep one", code="bad_value")
        chart[row["account"]] = GlAccount(row["code"], row["name"], row["class"])
    sheet.findings.raise_any()
    return chart


class Export(NamedTuple):
    """A file of the general ledger. Its name has no suffix."""

    content: bytes
    name: str
    left_out: date | None = None  # the day that is not summed, since it is not over


def chart_file(chart: Mapping[str, GlAccount], form: str) -> Export:
    return Export(tabular(form, "chart", CHART_COLUMNS, chart_rows(chart)), "chart")


async def ledger_file(
    status: StatusStore, chart: Mapping[str, GlAccount], first: date | None, last: date | None, daily: bool, form: str
) -> Export:
    """A period's journal entries, in one of the reports' formats. Raises BadInput."""
    transactions, period = await transactions_in(status, first, last)
    content = tabular(form, "journal", COLUMNS, journal_entries(transactions, period, chart, daily))
    left_out = period.last if daily and period.is_open else None
    return Export(content, f"general-ledger-{period.first}-{period.last}", left_out)


def journal_entries(
    transactions: Sequence[Transaction], period: Period, chart: Mapping[str, GlAccount], daily: bool = False
) -> list[Row]:
    """The period's transactions as rows of balanced journal entries, or with `daily`, one entry for each day.

    An id must always stand for the same entry, so a day is summed only once it is over.
    """
    codes, rows = _codes(transactions, chart), list[Row]()
    if not daily:
        for it in transactions:
            lines = [(codes[account], account, amount) for account, amount in it.postings.items()]
            rows += _rows(f"WF-{it.number:08d}", it.day, it.description, lines)
        return rows
    by_code = {it.code: it for it in reversed(list(chart.values()))}
    for day, group in groupby(transactions, lambda it: it.day):
        if day < period.last or not period.is_open:
            members = list(group)
            net = summed((codes[account].code, amount) for it in members for account, amount in it.postings.items())
            text = f"Transactions {members[0].number} to {members[-1].number}"
            rows += _rows(f"WF-D{day:%Y%m%d}", day, text, [(by_code[code], "", net[code]) for code in net])
    return rows


def _codes(transactions: Sequence[Transaction], chart: Mapping[str, GlAccount]) -> dict[str, GlAccount]:
    """The chart's account for each ledger account that is used. Raises BadInput if it lacks any."""
    found = {
        account: gl_account_of(chart, account) for account in {name for it in transactions for name in it.postings}
    }
    if missing := sorted(account for account, it in found.items() if it is None):
        examples = {f"{it.partition(':')[0]}:*" if ":" in it else it: it for it in reversed(missing)}
        raise BadInput(
            Problem("--chart", f"does not map {examples[it]}; add a line for {it}", code="unknown_name")
            for it in sorted(examples)
        )
    return {account: it for account, it in found.items() if it}


def _rows(entry_id: str, day: date, text: str, lines: Sequence[tuple[GlAccount, str, Cents]]) -> Iterator[Row]:
    assert sum(amount for _, _, amount in lines) == 0, f"{entry_id} does not balance"
    for number, (it, account, amount) in enumerate(sorted(lines, key=lambda it: it[2] < 0), 1):
        sides = (plain(amount), "") if amount > 0 else ("", plain(-amount))
        cells = (entry_id, str(number), str(day), *it, *sides, "USD", text, account)
        yield dict(zip(_NAMES, cells, strict=True))
