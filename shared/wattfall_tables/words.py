"""Cells that hold names, ids and choices, and how near one spelling is to another."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any

from wattfall_tables.limits import CELL_LENGTH
from wattfall_tables.notation import Notation, Parser

UNCALCULATED = "=(formula)"  # stands in for a workbook's formula that was saved without its value
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffd-\uffff]")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!)")
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\ufeff\u200b\u200e\u200f\u2060")


def trimmed(cell: str | None) -> str:
    """A cell's text without padding and invisible characters, with accents in one Unicode form."""
    if not cell:
        return ""
    return (cell if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_INVISIBLE)).strip()


def folded(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name[:CELL_LENGTH]).casefold()))


def text(cell: str, notation: Notation) -> str:
    """The Parser of an id or a name, which keeps the cell as it is."""
    if len(cell) > CELL_LENGTH:
        raise ValueError(f"is longer than {CELL_LENGTH} characters; shorten it")
    if _UNPRINTABLE.search(cell):
        raise ValueError("holds a tab, line break or unreadable character; type it again, and save as UTF-8")
    if not cell[0].isalnum() and not any(map(str.isalnum, cell)):
        raise ValueError("has no letter or digit; if there is no value, leave the cell empty")
    return cell


def serial(cell: str, notation: Notation) -> str:
    """The Parser of an id that is usually a whole number, which a data frame may have saved as 12.0."""
    return whole if (whole := cell.removesuffix(".0")).isdecimal() and len(cell) < 30 else text(cell, notation)


def refuse_failed_formula(cell: str) -> None:
    if cell == UNCALCULATED:
        raise ValueError("was saved without its value; open the workbook in a spreadsheet and save it again")
    if _SPREADSHEET_ERROR.fullmatch(cell):
        raise ValueError("is a spreadsheet's error; mend the formula or type the value")


def zone(cell: str, notation: Notation) -> str:
    """The Parser of a zone, which it puts in capitals. No list of zones would catch "North" beside "NORTH"."""
    return unicodedata.normalize("NFKC", text(cell, notation)).upper()


def prose(cell: str, notation: Notation) -> str:
    """The Parser of text for people to read, which may have been wrapped over lines."""
    return text(" ".join(cell.split()), notation)


class Choice:
    """Parses one of a few words, however it is spelt."""

    def __init__(self, meanings: Mapping[str, Any]) -> None:
        self.words = tuple(meanings)
        self._by_spelling = {folded(word): meaning for word, meaning in meanings.items()}

    def __call__(self, cell: str, notation: Notation) -> Any:
        if cell.startswith("-") or (spelling := folded(cell)) not in self._by_spelling:
            raise ValueError(f"is not one of {', '.join(self.words)}")
        return self._by_spelling[spelling]


def one_of(choices: Iterable[str] | Mapping[str, Any]) -> Parser:
    """A Parser of one of these words. A mapping gives the value for each."""
    return Choice(choices if isinstance(choices, Mapping) else {choice: choice for choice in choices})


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` may be a misspelling of, if any."""
    score, best = max(((likeness(name[:60], it), it) for it in known), default=(0, None))
    return best if score >= 0.75 else None


@lru_cache(maxsize=2**14)
def likeness(name: str, known: str) -> float:
    """How alike two names are, from 0 to 1: difflib's ratio, raised for the slips that it underrates."""
    one, other = folded(name), folded(known)
    ratio = SequenceMatcher(None, one, other).ratio()
    # The ratio is hard on short names and on added or dropped words, such as rnr and rmr_amount for rmr.
    slip = len(one) == len(other) > 2 and (sum(map(str.__ne__, one, other)) == 1 or sorted(one) == sorted(other))
    words, known_words = _words(name), _words(known)
    reworded = words and (known_words <= words or words <= known_words) and len(words ^ known_words) == 1
    return max(ratio, 0.75) if slip or reworded else ratio


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
