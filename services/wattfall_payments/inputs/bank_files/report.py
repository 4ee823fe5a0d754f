"""What one of the bank's reports says, whatever its format."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported
from wattfall_core.events.inputs.base import Source

STATEMENTS, NOTIFICATIONS = "statement", "notification"  # the series


class Line(NamedTuple):
    """An entry with no id yet. Where 0.1.0 gave it another day, amount or party, `former` is what that read."""

    entry: BankEntryReported
    former: BankEntryReported | None = None


class Replacement(NamedTuple):
    """A report takes the place of all that earlier ones said of this account and day."""

    source: Source
    account: str
    day: date
    is_deletion: bool = False


class ForeignAccount(NamedTuple):
    account: str
    currency: str
    line: int | None


@dataclass(eq=False)
class Report:
    """Reports of one `series` add to each other if their `piece` differs. All others may repeat each other."""

    source: Source
    format: str
    created: datetime
    is_final: bool
    position: int = 0  # within its file
    series: str = ""
    piece: str = ""
    statement_id: str = ""  # of a statement that is not in pages
    accounts: set[str] = field(default_factory=set)  # those in US dollars
    foreign: list[ForeignAccount] = field(default_factory=list)  # the others, of which nothing is read
    lines: list[Line] = field(default_factory=list)
    balances: list[BankBalanceReported] = field(default_factory=list)
    replacements: list[Replacement] = field(default_factory=list)

    def closes(self, entry: BankEntryReported) -> bool:
        """Whether it gives a closing balance that counts this entry. Ask only once it has been read."""
        return entry.day <= self._closed.get(entry.account, date.min)

    @cached_property
    def _closed(self) -> dict[str, date]:
        return {it.account: it.day for it in sorted(self.balances, key=lambda it: it.day)}
