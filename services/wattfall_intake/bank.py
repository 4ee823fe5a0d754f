"""The bank's inputs whose ids alone do not say whether they are new."""

import re
from collections.abc import Iterable, Iterator
from datetime import date

from wattfall_core.archive import Archive
from wattfall_core.bank_text import account_key
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, BankReportCorrected
from wattfall_core.events.inputs.base import Input
from wattfall_core.state import State, applies
from wattfall_intake.register import Register

_LONG_NUMBER = re.compile(r"[0-9]{7,}")


class BankInputs(State):
    def __init__(self, register: Register) -> None:
        self._register = register
        self._old: Archive[str, str] = Archive(per_block=1024)  # the file of each entry that 0.1.0 may have read
        self._old_days: set[tuple[str, date]] = set()  # and their accounts and days
        self._anonymous: Archive[str, set[str]] = Archive(per_block=1024)  # the clues of each that names no account
        self._statements: Archive[str, BankBalanceReported] = Archive()  # the latest of each account's day

    def sifted(self, inputs: Iterable[Input]) -> Iterator[Input]:
        """Leave out what 0.1.0 took in another form, and give a known entry's later details an id of their own."""
        inputs = list(inputs)
        yield from self._reissues(inputs)
        for offered in inputs:
            if isinstance(offered, BankEntryReported):
                if not any(it in self._old for it in offered.former_ids):
                    yield self._details(offered) or offered
            elif not self._was_taken(offered):
                yield offered

    def _reissues(self, inputs: list[Input]) -> Iterator[BankReportCorrected]:
        """A statement that comes again without one of its entries, where the reader did not see the first as well."""
        corrected = {it.key for it in inputs if isinstance(it, BankReportCorrected)}
        entries = {it.entry_id: it for it in inputs if isinstance(it, BankEntryReported)}
        for later in (it for it in inputs if isinstance(it, BankBalanceReported) and it.key not in corrected):
            first = self._statements.get(later.key)
            if not (first and first.reported and later.reported and first.statement_id == later.statement_id):
                continue
            listed = set(later.entry_ids)
            has_dropped = first.amount != later.amount and not listed.issuperset(first.entry_ids)
            if has_dropped and first.reported < later.reported and listed <= entries.keys():
                yield BankReportCorrected(
                    source=later.source,
                    account=later.account,
                    day=later.day,
                    reported=later.reported,
                    entries=tuple(entries[it] for it in later.entry_ids),
                    closing_balance=later.amount,
                )

    def _details(self, entry: BankEntryReported) -> BankEntryReported | None:
        known = self._anonymous.get(entry.entry_id)
        if known is None or not entry.reported or _clues(entry) <= known:
            return None
        return entry.model_copy(update={"entry_id": f"{entry.entry_id}-details", "adds_to": entry.entry_id})

    def _was_taken(self, offered: Input) -> bool:
        if isinstance(offered, BankBalanceReported) and offered.former_day:
            return not self._register.is_new(offered.model_copy(update={"day": offered.former_day}))
        if not isinstance(offered, BankReportCorrected) or offered.is_deletion:
            return False
        if (account_key(offered.account), offered.day) not in self._old_days:
            return False
        # 0.1.0 read a correction as one more report. It had this one if it has all that this one says.
        files = {self._old.get(it.entry_id) for it in offered.entries}
        if offered.closing_balance is None:
            return None not in files and offered.source.file in files
        balance = BankBalanceReported(
            source=offered.source, account=offered.account, day=offered.day, amount=offered.closing_balance
        )
        return None not in files and not self._register.is_new(balance)

    @applies
    def _closed(self, event: BankBalanceReported) -> None:
        if event.statement_id:
            self._statements[event.key] = event

    @applies
    def _reported(self, event: BankEntryReported) -> None:
        if event.withdraws:
            return
        if not event.reported:
            self._old[event.entry_id] = event.source.file
            self._old_days.add(event.group[:2])
        elif not event.party_account:
            self._anonymous[event.entry_id] = _clues(event)


def _clues(entry: BankEntryReported) -> set[str]:
    """Whatever may be the other party's account, or the id of an instruction."""
    return entry.party_accounts | set(_LONG_NUMBER.findall(f"{entry.reference} {entry.text}"))
