"""Entries and balances from the bank's files, whose ids alone do not say whether they are new.

A bank may report an entry again with more details, or reissue a statement without one of its entries. And release 0.1.0
gave some entries other ids, and some balances other days, than the readers now do.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import date

from wattfall_core.archive import Archive
from wattfall_core.bank_text import account_key
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, BankReportCorrected
from wattfall_core.events.inputs.base import Input
from wattfall_core.state import State, applies
from wattfall_intake.screening import Register

_LONG_NUMBER = re.compile(r"[0-9]{7,}")


class BankInputs(State):
    """What is needed of the bank's earlier reports to know one that comes again in another form."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._old: Archive[str, str] = Archive(per_block=1024)  # the file of each entry that 0.1.0 may have read
        self._old_days: set[tuple[str, date]] = set()  # and their accounts and days
        self._without_party: Archive[str, set[str]] = Archive(per_block=1024)  # the identifiers in each such entry
        self._statements: Archive[str, BankBalanceReported] = Archive()  # the latest of each account's day

    def deduplicated(self, inputs: Iterable[Input]) -> Iterator[Input]:
        """The inputs, ready to be screened by id. Those that are not the bank's pass unchanged.

        What 0.1.0 took in another form is left out, a known entry's later details get an id of their own, and a
        reissued statement gains its correction.
        """
        inputs = list(inputs)
        yield from self._reissues(inputs)
        for offered in inputs:
            if isinstance(offered, BankEntryReported):
                if not any(it in self._old for it in offered.former_ids):
                    yield self._details(offered) or offered
            elif not self._was_taken_by_first_release(offered):
                yield offered

    def _reissues(self, inputs: list[Input]) -> Iterator[BankReportCorrected]:
        """A correction for each statement that comes again without one of its entries.

        The reader makes one itself if it sees both versions. This is for a first version that only the books have.
        """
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
        """An input that adds to a known entry with no party's account, if this report says more of it."""
        known = self._without_party.get(entry.entry_id)
        if known is None or not entry.reported or _identifiers(entry) <= known:
            return None
        return entry.model_copy(update={"entry_id": f"{entry.entry_id}-details", "adds_to": entry.entry_id})

    def _was_taken_by_first_release(self, offered: Input) -> bool:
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
            self._without_party[event.entry_id] = _identifiers(event)


def _identifiers(entry: BankEntryReported) -> set[str]:
    """The numbers in an entry that may be the other party's account, or the id of a payment instruction."""
    return entry.party_accounts | set(_LONG_NUMBER.findall(f"{entry.reference} {entry.text}"))
