"""The bank's entries, and what became of each."""

from datetime import date

from wattfall_core.archive import Archive
from wattfall_core.bank_text import account_key
from wattfall_core.events.bank import BankEntryMatched
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, BankReportCorrected
from wattfall_core.market import Market
from wattfall_core.state import State, applies
from wattfall_payments.bank.movements import Movements

Entry = BankEntryReported


class Entries(State):
    def __init__(self, market: Market) -> None:
        self.market = market
        self.by_id: Archive[str, Entry] = Archive()
        self.outcomes: Archive[str, BankEntryMatched] = Archive()
        self.unmatched: dict[str, Entry] = {}
        self.aside: dict[str, dict[str, Entry]] = {}  # by account, where that is not the settlement account
        self.accounts: set[str] = set()  # all that the bank reports on, and so all the operator's own
        self.corrections: dict[tuple[str, date], BankReportCorrected] = {}  # the latest of each account's day
        self.movements = Movements(self.by_id)

    def is_settlement(self, account: str) -> bool:
        return account_key(self.market.operator.account_number) in ("", account_key(account))

    def wrongly_aside(self) -> list[Entry]:
        """Those of an account that has since been named as the settlement account."""
        return [it for account, aside in self.aside.items() if self.is_settlement(account) for it in aside.values()]

    @applies
    def _reported(self, event: BankEntryReported) -> None:
        self.by_id[event.entry_id] = event
        self.accounts.add(account_key(event.account))

    @applies
    def _closed(self, event: BankBalanceReported) -> None:
        self.movements.close(event)

    @applies
    def _corrected(self, event: BankReportCorrected) -> None:
        key = account_key(event.account), event.day
        if self.corrections.get(key, event).reported <= event.reported:
            self.corrections[key] = event

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        entry, was_unmatched = self.by_id[event.entry_id], self.unmatched.pop(event.entry_id, None)
        self.outcomes[entry.entry_id], account = event, account_key(entry.account)
        if event.outcome == "other_account":
            self.aside.setdefault(account, {})[entry.entry_id] = entry
            return
        self.aside.get(account, {}).pop(entry.entry_id, None)
        if event.outcome == "unmatched":
            self.unmatched[entry.entry_id] = entry
        if was_unmatched:
            return
        if entry.withdraws:
            self.movements.withdraw(self.by_id[entry.withdraws])
        elif event.outcome == "repeat":
            self.movements.add_repeat(entry, self.by_id[event.matches[0]])
        elif event.outcome != "withdrawn":
            self.movements.add(entry)
