"""The invoices that a remittance text quotes."""

import re
from collections.abc import Iterable, Iterator

from wattfall_core.archive import Archive
from wattfall_core.bank_text import squashed
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.payments import CycleOpened
from wattfall_core.model import CounterPartyId, InvoiceId
from wattfall_core.state import State, applies
from wattfall_payments.bank.remittance import DISTINCTIVE, Quote, Text, as_written, is_part, overlapping, stands_apart
from wattfall_payments.books import Books

_DIGIT = re.compile(r"[0-9]")


class Quotes(State):
    """Its index is built at the first text, so that a market with no bank files pays nothing for it."""

    def __init__(self, books: Books) -> None:
        self._books, self._is_built = books, False
        self._ids: Archive[str, set[InvoiceId]] = Archive()
        self._lengths: dict[str, set[int]] = {}  # by an id's first two characters
        self._shapes: dict[str, InvoiceId] = {}

    def within(self, remittance: str, firms: set[CounterPartyId]) -> list[InvoiceId]:
        """In the order of the text. Of two readings, one stands only if it alone is the payer's, or is still open."""
        if not self._is_built:
            self._is_built = True
            self._add(self._books.recipients)
        text = Text(remittance)
        quotes = (it for it in self._find(text, firms) if stands_apart(it, text))
        found = [(it[0].start, self._only(it, text, firms)) for it in overlapping(quotes)]
        known = {start for start, _ in found}
        found += [(start, self._to_come(word)) for (start, _), word in text.written.items() if start not in known]
        return list(dict.fromkeys(it for _, it in sorted(found) if it))

    def firm_of(self, invoice_id: InvoiceId) -> CounterPartyId:
        return self._books.market.counter_party(self._books.recipients.get(invoice_id, ""))

    def _find(self, text: Text, firms: set[CounterPartyId]) -> Iterator[Quote]:
        letters = text.letters
        for start in range(len(letters)):
            lengths = {*self._lengths.get(letters[start : start + 2], ()), *self._lengths.get(letters[start], ())}
            for end in sorted(start + it for it in lengths if start + it <= len(letters)):
                for invoice_id in sorted(self._ids.get(key := letters[start:end], ())):
                    is_any_number = key.isdigit() and len(key) < DISTINCTIVE  # too weak to doubt a known payer
                    if not (is_any_number and firms and self.firm_of(invoice_id) not in firms):
                        yield Quote(start, end, invoice_id)

    def _only(self, quotes: list[Quote], text: Text, firms: set[CounterPartyId]) -> InvoiceId:
        quotes = as_written([it for it in quotes if not any(is_part(it, other, text) for other in quotes)], text)
        quotes = [it for it in quotes if self.firm_of(it.invoice_id) in firms] or quotes
        quotes = [it for it in quotes if self._books.left(self._books.billed_as(it.invoice_id))] or quotes
        return quotes[0].invoice_id if len(quotes) == 1 else ""

    def _to_come(self, word: str) -> InvoiceId:
        """An invoice that has not come yet is known by its shape: another's id, with other digits."""
        key = squashed(word)
        if key in self._ids or len(key) < DISTINCTIVE or not (like := self._shapes.get(_DIGIT.sub("9", key))):
            return ""
        digits = iter(_DIGIT.findall(key))
        return _DIGIT.sub(lambda _: next(digits), like)

    def _add(self, invoice_ids: Iterable[InvoiceId]) -> None:
        for invoice_id in invoice_ids if self._is_built else ():
            key = squashed(invoice_id)
            self._ids.setdefault(key, set()).add(invoice_id)
            self._lengths.setdefault(key[:2], set()).add(len(key))
            if not key.isdigit():
                shape = _DIGIT.sub("9", key)
                self._shapes[shape] = min(self._shapes.get(shape, invoice_id), invoice_id)

    @applies
    def _submitted(self, event: InvoiceSubmitted) -> None:
        self._add([event.invoice_id])

    @applies
    def _opened(self, event: CycleOpened) -> None:
        self._add(it.invoice_id for it in event.cycle.invoices)
