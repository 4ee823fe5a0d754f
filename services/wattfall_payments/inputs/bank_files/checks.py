"""What is checked and tidied alike in each of the bank's formats."""

from datetime import date

from wattfall_core import ranges
from wattfall_core.money import Cents, dollars
from wattfall_core.times import YEARS
from wattfall_tables import limits
from wattfall_tables.findings import Refused, quoted

_NO_REFERENCE = frozenset({"NONREF", "NOTPROVIDED", "NOT PROVIDED", "NONE", "N/A", "NA"})
_LONGEST_FLOAT = 250  # bank days


def tidy(text: str, line: int | None, longest: int = limits.CELL_LENGTH) -> str:
    """On one line, and with no character that a terminal would act on."""
    if len(text) > longest:
        raise Refused(f"{quoted(text)} is longer than {longest:,} characters", line)
    return " ".join((text if text.isprintable() else "".join(it if it.isprintable() else " " for it in text)).split())


def reference(text: str, line: int | None) -> str:
    """Blank where the bank only fills the field."""
    text = tidy(text, line)
    return "" if text.upper() in _NO_REFERENCE or not text.strip("0-") else text


def is_foreign(currency: str) -> bool:
    return currency.upper() not in ("", "USD")


def check_currency(currency: str, line: int | None) -> None:
    if is_foreign(currency):
        raise Refused(f"is in {quoted(currency)}, and the books are in US dollars; remove the file", line)


def float_days(stated: int) -> int:
    """Within a year, so that the day on which it ends can be counted."""
    return min(max(stated, 0), _LONGEST_FLOAT)


def check_year(day: date, line: int | None) -> None:
    if day.year not in YEARS:
        raise Refused(f"{day} is outside the years {YEARS[0]} to {YEARS[-1]}", line)


def check_size(amount: Cents, line: int | None) -> None:
    if abs(amount) >= ranges.DOLLARS * 100:
        raise Refused(f"an amount must be under {ranges.DOLLARS:,} dollars", line)


def check_length(data: bytes) -> None:
    if len(data) > limits.BANK_FILE_BYTES:
        raise Refused(f"is larger than {limits.in_words(limits.BANK_FILE_BYTES)}; ask the bank for a file a day")


def check_total(what: str, stated: Cents, found: Cents, line: int | None) -> None:
    if stated != found:
        raise Refused(f"{what} is {dollars(stated)}, but the file adds up to {dollars(found)}; ask for it again", line)


def check_count(what: str, stated: int, found: int, line: int | None) -> None:
    if stated != found:
        raise Refused(
            f"the number of {what} is given as {stated:,}, but the file has {found:,}; ask for it again", line
        )
