"""A bank's report as every format's reader gives it, and the checks that those readers share."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from wattfall_core import ranges
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported
from wattfall_core.events.inputs.base import Source
from wattfall_core.money import Cents, dollars
from wattfall_core.times import YEARS
from wattfall_tables import limits
from wattfall_tables.findings import Refused, quoted

STATEMENTS, NOTIFICATIONS = "statement", "notification"  # the series
_NO_REFERENCE = frozenset({"NONREF", "NOTPROVIDED", "NOT PROVIDED", "NONE", "N/A", "NA"})
_LONGEST_FLOAT = 250  # bank days


class Line(NamedTuple):
    """An entry with no id yet. Where release 0.1.0 read another day, amount or party, `former` is what it read."""

    entry: BankEntryReported
    former: BankEntryReported | None = None


class Replacement(NamedTuple):
    """Says that a report takes the place of all that earlier ones said of this account and day."""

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
    """One statement, notification or BAI2 update.

    Reports of one `series` add to each other if their `piece` differs, as pages do. All others may repeat each other.
    """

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


def tidy(text: str, line: int | None, longest: int = limits.CELL_LENGTH) -> str:
    """A bank's text on one line, with no character that a terminal would act on. Raises Refused if it is too long."""
    if len(text) > longest:
        raise Refused(f"{quoted(text)} is longer than {longest:,} characters", line, code="too_large")
    return " ".join((text if text.isprintable() else "".join(it if it.isprintable() else " " for it in text)).split())


def reference(text: str, line: int | None) -> str:
    """A tidied reference, or blank where the bank only fills the field, as with NONREF."""
    text = tidy(text, line)
    return "" if text.upper() in _NO_REFERENCE or not text.strip("0-") else text


def is_foreign(currency: str) -> bool:
    return currency.upper() not in ("", "USD")


def check_currency(currency: str, line: int | None) -> None:
    if is_foreign(currency):
        cause = f"is in {quoted(currency)}, and the books are in US dollars; remove the file"
        raise Refused(cause, line, "wrong_currency")


def float_days(stated: int) -> int:
    """The stated bank days until money is available, kept within a year so that their end can be counted."""
    return min(max(stated, 0), _LONGEST_FLOAT)


def check_year(day: date, line: int | None) -> None:
    if day.year not in YEARS:
        raise Refused(f"{day} is outside the years {YEARS[0]} to {YEARS[-1]}", line, code="out_of_range")


def check_size(amount: Cents, line: int | None) -> None:
    if abs(amount) >= ranges.DOLLARS * 100:
        raise Refused(f"an amount must be under {ranges.DOLLARS:,} dollars", line, code="out_of_range")


def check_length(data: bytes) -> None:
    if len(data) > limits.BANK_FILE_BYTES:
        raise Refused(
            f"is larger than {limits.in_words(limits.BANK_FILE_BYTES)}; ask the bank for a file a day", code="too_large"
        )


def check_total(what: str, stated: Cents, found: Cents, line: int | None) -> None:
    if stated != found:
        raise Refused(
            f"{what} is {dollars(stated)}, but the file adds up to {dollars(found)}; ask for it again",
            line,
            code="totals_differ",
        )


def check_count(what: str, stated: int, found: int, line: int | None) -> None:
    if stated != found:
        raise Refused(
            f"the number of {what} is given as {stated:,}, but the file has {found:,}; ask for it again",
            line,
            code="totals_differ",
        )
