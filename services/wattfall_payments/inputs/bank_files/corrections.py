"""Reports that take the place of earlier ones: BAI2's corrections and deletions, and a reissued statement."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from wattfall_core.bank_text import account_key
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, BankReportCorrected
from wattfall_core.money import Cents
from wattfall_payments.inputs.bank_files.report import Replacement, Report

AccountDay = tuple[str, date]


@dataclass
class Correction:
    """The latest replacement of an account's day, and what that day has after it."""

    report: Report
    replacement: Replacement
    entries: list[BankEntryReported] = field(default_factory=list)
    balance: BankBalanceReported | None = None

    def replaces(self, other: Report) -> bool:
        """Only a correction with a closing balance speaks for the whole day, and so for other formats too."""
        own = self.report
        if other is own or (other.format != own.format and not self._is_whole_day):
            return False
        if other.created == own.created and other.source.file == own.source.file:
            return other.position < own.position
        return other.created <= own.created

    @property
    def _is_whole_day(self) -> bool:
        return any(it.account == self.replacement.account for it in self.report.balances)

    def reported(self) -> BankReportCorrected:
        return BankReportCorrected(
            source=self.replacement.source,
            account=self.replacement.account,
            day=self.replacement.day,
            reported=self.report.created,
            format="" if self._is_whole_day else self.report.format,
            entries=tuple(self.entries),
            closing_balance=self.balance.amount if self.balance else None,
            is_deletion=self.replacement.is_deletion and not (self.entries or self.balance),
        )


def corrections_in(reports: Sequence[Report]) -> dict[AccountDay, Correction]:
    found = [Correction(report, it) for report in reports for it in report.replacements]
    found += _reissues(reports)
    found.sort(key=lambda it: (it.report.created, it.report.position))
    return {(account_key(it.replacement.account), it.replacement.day): it for it in found}


def _reissues(reports: Sequence[Report]) -> Iterator[Correction]:
    """camt has no mark for a correction. It is a day's only statement that comes again and lacks one of its entries."""
    by_day = defaultdict(list)
    for report in reports:
        for balance in report.balances if report.format == "camt.053" else ():
            by_day[account_key(balance.account), balance.day].append(report)
    for (_, day), statements in by_day.items():
        *earlier, last = sorted(statements, key=lambda it: it.created)
        is_only = last.statement_id and all(it.statement_id == last.statement_id for it in earlier)
        if is_only and any(it.created < last.created and _amounts(it, day) - _amounts(last, day) for it in earlier):
            yield Correction(last, Replacement(last.source, last.balances[0].account, day))


def _amounts(report: Report, day: date) -> Counter[Cents]:
    """As the bank booked them, whether or not it gives a batch's parts."""
    entries = [it for it, _ in report.lines if it.day == day]
    batches = {it.booking: it.batch_total for it in entries if it.batch_total}
    return Counter([*batches.values(), *(it.amount for it in entries if not it.batch_total)])
