"""A remittance text as the bank hands it on: in capitals, its punctuation stripped and its lines wrapped."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from wattfall_core.bank_text import squashed, words_of
from wattfall_core.model import InvoiceId

DISTINCTIVE = 6  # a shorter id, or a bare number, could be part of any word or figure
_WORD = re.compile(r"[^\s,;:#=()\"'&+]+")
_POINT = re.compile(r"(?<=[0-9])\.[0-9][0-9]$")


class Text:
    """Its letters and digits. `breaks` are where its words meet, and `seams` also where any punctuation was."""

    def __init__(self, text: str) -> None:
        self.letters, self.breaks, self.seams = "", {0}, {0}
        self.points: set[int] = set()  # decimal ones
        self.written: dict[tuple[int, int], str] = {}
        for word in [it for word in _WORD.findall(text) if squashed(it := word.strip("./-"))]:
            start = len(self.letters)
            for field in word.split("/"):
                for part in words_of(field):
                    self.letters += part
                    self.seams.add(len(self.letters))
                self.breaks.add(len(self.letters))
            self.points.update(start + len(squashed(word[: it.start()])) for it in _POINT.finditer(word))
            self.written[start, len(self.letters)] = word

    def is_within_a_number(self, place: int) -> bool:
        return place in self.points or (place not in self.seams and self.letters[place - 1 : place + 1].isdigit())


class Quote(NamedTuple):
    start: int
    end: int
    invoice_id: InvoiceId


def stands_apart(quote: Quote, text: Text) -> bool:
    start, end, invoice_id = quote
    key, inside = text.letters[start:end], range(start + 1, end)
    if key.isdigit() and invoice_id.isdigit() and not text.seams.isdisjoint(inside):
        return False  # 1002.34 is an amount
    if len(key) >= DISTINCTIVE:
        return not (text.is_within_a_number(start) or text.is_within_a_number(end))
    return {start, end} <= text.breaks


def overlapping(quotes: Iterable[Quote]) -> Iterator[list[Quote]]:
    run: list[Quote] = []
    reach = 0
    for quote in quotes:
        if run and quote.start >= reach:
            yield run
            run = []
        run.append(quote)
        reach = max(reach, quote.end)
    if run:
        yield run


def is_part(part: Quote, whole: Quote, text: Text) -> bool:
    """Whether it is a piece of a longer id, cut within a word."""
    is_inside = whole.start <= part.start and part.end <= whole.end and part[:2] != whole[:2]
    return is_inside and not {part.start, part.end} <= text.breaks | {whole.start, whole.end}


def as_written(quotes: list[Quote], text: Text) -> list[Quote]:
    """Of ids that differ only in punctuation, the one that the text has exactly."""
    exact = {it[:2] for it in quotes if text.written.get(it[:2], "").upper() == it.invoice_id.upper()}
    return [it for it in quotes if it[:2] not in exact or text.written[it[:2]].upper() == it.invoice_id.upper()]
