"""The tables of issuers, with ratings as people type them, and of the yield on cash security."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.collateral import (
    AM_BEST_SIZES,
    LETTER_RATINGS,
    MOODYS_RATINGS,
    IssuerRated,
    YieldReported,
)
from wattfall_core.money import PRICE_PLACES
from wattfall_core.times import last_day
from wattfall_tables import dates
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import AMOUNT, Number
from wattfall_tables.table import Column, Row, Sheet, Table, each_row, optional
from wattfall_tables.words import one_of

_DASHES = str.maketrans("−–—‐‑", "-----")
_UNRATED = ("-", "nr", "n/r", "wr", "wd", "na", "n/a", "none", "not rated", "unrated", "withdrawn")
# What may follow a rating, and does not change it: an outlook, a watch, or the short-term rating.
_REMARK = (
    r"stable|positive|negative|developing|evolving|sta|pos|neg|outlook|(?:credit)?watch|rw[npe]|cr|\*[-+]?"
    r"|a-[123]\+?|f[123]\+?|p-[123]"
)
_RATING = re.compile(rf"(?P<grade>[a-ds]{{1,3}}|rd)(?P<step>[-+123]| [-+123]$)?u?(?:[ /(,;]+(?:{_REMARK})\)?)*")
_SIZE = re.compile(r"(?:[a-f][-+]{0,2}(?: \([a-z]+\))?[ /,:(]+)?(?:class |fsc )?(?P<size>[ivx]+|\d{1,2})(?:\.0)?\)?")


def _typed(cell: str) -> str:
    return " ".join(cell[:100].translate(_DASHES).casefold().split())


@dataclass(frozen=True)
class _Rating:
    """The Parser of a long-term rating on one agency's scale. The other's is refused, since S&P's A1 is short-term."""

    scale: Sequence[str]

    def __call__(self, cell: str, notation: Notation) -> str:
        if (typed := _typed(cell)) in _UNRATED:
            return ""
        found = _RATING.fullmatch(typed)
        spelt = found["grade"] + (found["step"] or "").strip() if found else ""
        if rating := next((it for it in self.scale if it.casefold() == spelt), ""):
            return rating
        raise ValueError(f"is not a long-term rating of this agency, like {self.scale[3]} or {self.scale[6]}, or NR")


def _size(cell: str, notation: Notation) -> int:
    """The Parser of AM Best's financial size category, alone or after its rating, as in A+ XV."""
    if (typed := _typed(cell)) in _UNRATED:
        return 0
    size = found["size"].upper() if (found := _SIZE.fullmatch(typed)) else ""
    for number, numeral in enumerate(AM_BEST_SIZES, 1):
        if size in (numeral, str(number)):
            return number
    raise ValueError("is not one of AM Best's sizes, from I to XV")


class _Percent(Number):
    """The Parser of a yield, with or without its sign."""

    def __call__(self, text: str, notation: Notation) -> int:
        percent = super().__call__(text.removesuffix("%").rstrip(), notation)
        if notation.workbook and not text.endswith("%") and 0 < percent * 100 < self.below * 10**self.places:
            raise ValueError("could be what a workbook keeps for a percentage; enter it as text, like 4.25%")
        return percent


def _issuer(sheet: Sheet, source: Source, row: Row) -> Input:
    is_bank = row["kind"] == "bank"
    if row[needed := "net_worth" if is_bank else "am_best_size"] == "":
        sheet.refuse(source.row, needed, f"is blank, and the cap of every {row['kind']} depends on it")
    if is_bank and row["insurer_group"]:
        sheet.refuse(source.row, "insurer_group", f"'{row['insurer_group']}': a bank has its own cap; leave it blank")
    return IssuerRated(source=source, day=row.pop("date"), **{name: it for name, it in row.items() if it != ""})


def _yield(sheet: Sheet, source: Source, row: Row) -> Input:
    reported = YieldReported(source=source, day=row.pop("date") or None, **row)
    if reported.day and reported.day <= last_day(reported.month):
        sheet.refuse(source.row, "date", f"'{reported.day}' is not after {reported.month}; give a later day, or none")
    return reported


ISSUERS = Table(
    "issuers",
    (
        Column("date", dates.day),
        Column("issuer"),
        Column("kind", one_of(["bank", "insurer"])),
        optional("sp", _Rating(LETTER_RATINGS), alias="s_and_p"),
        optional("fitch", _Rating(LETTER_RATINGS)),
        optional("moodys", _Rating(MOODYS_RATINGS)),
        optional("net_worth", AMOUNT, alias="tangible_net_worth"),
        optional("am_best_size", _size),
        optional("insurer_group"),
    ),
    each_row(_issuer),
    makes=IssuerRated,
    notes="A bank or insurer from a date on, with its long-term ratings by S&P, Fitch and Moody's. A row replaces the "
    "whole of the one before. A bank needs its tangible `net_worth`, and an insurer its size. Can be corrected",
)
CASH_YIELDS = Table(
    "cash_yields",
    (
        Column("month", dates.month),
        Column("annual_percent", _Percent(PRICE_PLACES, 25, "percent a year", least=0)),
        optional("date", dates.day),
    ),
    each_row(_yield),
    makes=YieldReported,
    notes="What cash security earned in a month, as a yearly rate. It is credited on `date`, or else on the first day "
    "of the next month. Can be corrected",
)
TABLES = (ISSUERS, CASH_YIELDS)
