"""A statement as rows."""

from collections.abc import Iterator

from wattfall_core.declaration import Report
from wattfall_core.money import plain
from wattfall_payments.documents.statement.balances import Statement
from wattfall_runtime.reports.formats import tabular
from wattfall_runtime.reports.listing import Row

LINES = Report("A statement of account", "account date@ transaction# entry reference debit$ credit$ balance$")
SUMMARY = Report("Its balances", "balance opening$ debits$ credits$ closing$")


def as_rows(statement: Statement, form: str) -> bytes:
    lines, summary = list(_lines(statement)), list(_summary(statement))
    if form == "xlsx":
        from wattfall_runtime.reports.workbook import workbook

        return workbook({"statement": (LINES, lines), "balances": (SUMMARY, summary)})
    if form != "table":
        return tabular(form, "statement", LINES, lines)
    party, (first, last, _) = statement.party, statement.period
    head = f"Statement of account of {party.party_id}, {first} to {last}. A positive balance is owed to the operator.\n"
    return b"\n".join([head.encode(), tabular(form, "", LINES, lines), tabular(form, "", SUMMARY, summary)])


def _lines(statement: Statement) -> Iterator[Row]:
    for section in statement.sections:
        blank = dict.fromkeys(LINES.columns, "") | {"account": section.account.name}
        first, last, _ = statement.period
        yield blank | {"date": str(first), "entry": "Opening balance", "balance": plain(section.opening)}
        for transaction, entry, balance in section.lines:
            yield blank | {
                "date": str(transaction.day),
                "transaction": str(transaction.number),
                "entry": entry.text,
                "reference": entry.reference,
                "debit" if entry.amount > 0 else "credit": plain(abs(entry.amount)),
                "balance": plain(balance),
            }
        yield blank | {"date": str(last), "entry": "Closing balance", "balance": plain(section.closing)}


def _summary(statement: Statement) -> Iterator[Row]:
    for title, sections in (statement.totals() | {"Net": statement.sections}).items():
        yield {"balance": title} | {
            column: plain(sum(getattr(it, column) for it in sections)) for column in SUMMARY.columns[1:]
        }
