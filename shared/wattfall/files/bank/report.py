"""What one of the bank's reports says, whatever its format."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from wattfall.events.inputs.bank import BankBalanceReported, BankEntryReported


@dataclass
class Report:
    """Reports of one `series` add to each other if their `piece` differs. All others may repeat each other."""

    created: datetime
    is_final: bool
    series: str = ""
    piece: str = ""
    entries: list[BankEntryReported] = field(default_factory=list)  # with no ids yet
    balances: list[BankBalanceReported] = field(default_factory=list)

    def closes(self, entry: BankEntryReported) -> bool:
        """Whether it gives a closing balance that counts this entry. Ask only once it has been read."""
        return entry.day <= self._closed.get(entry.account, date.min)

    @cached_property
    def _closed(self) -> dict[str, date]:
        return {it.account: it.day for it in sorted(self.balances, key=lambda it: it.day)}
