"""The ledger as journal entries for an accounting system."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby

from wattfall_core.declaration import Report
from wattfall_core.money import Cents, plain, summed
from wattfall_core.problems import BadInput, Problem
from wattfall_payments.documents.chart import Mapped, mapped
from wattfall_payments.documents.postings import Period, Transaction
from wattfall_runtime.reports.listing import Row

COLUMNS = Report("Journal entries", "entry_id line# date@ code name class debit$ credit$ currency description account")
_NAMES = COLUMNS.columns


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
