"""Who sent a credit, and which invoices its remittance text quotes.

Only the sender's account names a payer for sure. A name, an amount or a quoted invoice makes a suggestion. Banks pass
the text on in capitals, with its punctuation stripped and its lines wrapped, so ids are sought by their letters and
digits.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from wattfall_core.archive import Archive
from wattfall_core.bank_text import account_key, squashed, words_and_joins, words_of
from wattfall_core.events.controls import ChangeConfirmed
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.payments import CycleOpened, PaymentsApplied, PaymentsReversed
from wattfall_core.model import CounterPartyId, InvoiceId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_payments.bank.duplicates import Entry
from wattfall_payments.books import Books

_LEGAL_FORMS = frozenset(
    ["THE", "INC", "LLC", "LP", "LLP", "LTD", "CO", "CORP", "CORPORATION", "COMPANY", "L", "P", "C"]
)
_LONGEST_NAME = 8  # words
_SHORTEST_UNLABELLED = 7  # digits of an account number, where it stands in the text with no label
_MOST_LIKELY = 5
_DISTINCTIVE = 6  # a shorter id, or a bare number, could be part of any word or figure
_WORD = re.compile(r"[^\s,;:#=()\"'&+]+")
_POINT = re.compile(r"(?<=[0-9])\.[0-9][0-9]$")
_DIGIT = re.compile(r"[0-9]")


class Payers(State):
    """Finds participants by bank account, name and amount owed. Its indexes are built when first needed."""

    def __init__(self, books: Books) -> None:
        self._books = books
        self._accounts: dict[str, list[ParticipantId]] | None = None
        self._names: dict[str, list[ParticipantId]] = {}
        self._amounts: dict[Cents, set[InvoiceId]] | None = None  # what invoices have lacked at any time

    def unwrapped(self, entry: Entry) -> Entry:
        """The entry with its other party's account made whole, where a line break has cut a known account."""
        if not entry.wrapped_accounts:
            return entry
        known = [it for it in (entry.party_account, *entry.wrapped_accounts) if account_key(it) in self._by_account()]
        return entry.model_copy(update={"party_account": known[0]}) if len(known) == 1 else entry

    def owners(self, entry: Entry) -> list[ParticipantId]:
        """The participants that own the other party's account. Where none is labelled, it is sought in the text."""
        accounts = self._by_account()
        if entry.party_account:
            return [it for key in sorted(entry.party_accounts) for it in accounts.get(key, ())]
        words = words_and_joins(entry.text)
        numbers = {key for word in words if len(key := account_key(word)) >= _SHORTEST_UNLABELLED}
        found = (numbers & accounts.keys()) - {account_key(entry.account), str(abs(entry.amount))}
        return accounts[found.pop()] if len(found) == 1 else []

    def payer(self, owners: Sequence[ParticipantId], quotes: Sequence[InvoiceId], amount: Cents) -> ParticipantId:
        """Which participant a credit is from, given the owners of its account and the invoices that it quotes.

        Blank if it quotes another firm's invoice, or if nothing says which of an account's firms it is from.
        """
        firm_of, recipients = self._books.market.counter_party, self._books.recipients
        billed = [recipients[it] for it in quotes if it in recipients]
        firms = set(map(firm_of, billed or owners))
        if len(firms) != 1 or not firms <= set(map(firm_of, owners)):
            return ""
        if billed:
            return billed[0]
        owing = self._books.oldest_first(self._books.owed.get(firms.pop(), ()))
        exact = [it for it in owing if self._books.left(it) == amount]
        return next((payer for it in (*exact, *owing) if (payer := recipients[it]) in owners), owners[0])

    def named(self, entry: Entry) -> list[ParticipantId]:
        """The participants that the other party's name, or else the text, names: by name, id or counter-party."""
        self._by_account()
        words = _name_words(entry.party_name or entry.text)
        runs = ("".join(words[n : n + size]) for n in range(len(words)) for size in range(1, _LONGEST_NAME + 1))
        return list(dict.fromkeys(it for run in runs for it in self._names.get(run, ())))

    def likely(self, entry: Entry, owners: Sequence[ParticipantId], quotes: Sequence[InvoiceId]) -> list[ParticipantId]:
        """Suggest payers, the best first.

        An account counts most, then a quoted invoice or a name, then an amount owed.
        """
        recipients, scores = self._books.recipients, Counter[ParticipantId]()
        billed = [recipients[it] for it in quotes if it in recipients]
        for weight, payers in ((4, owners), (2, billed), (2, self.named(entry)), (1, self._owing(entry.amount))):
            scores.update(dict.fromkeys(payers, weight))
        return sorted(scores, key=lambda it: (-scores[it], it))[:_MOST_LIKELY]

    def _by_account(self) -> dict[str, list[ParticipantId]]:
        if self._accounts is None:
            self._accounts, self._names = {}, {}
            for key, it in sorted(self._books.market.participants.items()):
                if account := account_key(it.bank_details.get("account_number", "")):
                    self._accounts.setdefault(account, []).append(key)
                for name in {"".join(_name_words(name)) for name in (it.name, it.counter_party, key)}:
                    if len(name) > 2:
                        self._names.setdefault(name, []).append(key)
        return self._accounts

    def _owing(self, amount: Cents) -> list[ParticipantId]:
        """The participants with an invoice on which exactly this amount is left."""
        books = self._books
        if self._amounts is None:
            self._amounts = {}
            self._add(it for book in books.cycles.values() for it in book.unpaid.items())
        still = {it for it in self._amounts.get(amount, ()) if books.left(it) == amount}
        self._amounts[amount] = still
        return [books.recipients[it] for it in still]

    def _add(self, amounts: Iterable[tuple[InvoiceId, Cents]]) -> None:
        if self._amounts is not None:
            for invoice_id, amount in amounts:
                if amount > 0:
                    self._amounts.setdefault(amount, set()).add(invoice_id)

    @applies
    def _registered(self, event: ParticipantRegistered | ChangeConfirmed) -> None:
        self._accounts = None

    @applies
    def _opened(self, event: CycleOpened) -> None:
        self._add((it.invoice_id, it.amount) for it in event.cycle.invoices)

    @applies
    def _paid(self, event: PaymentsApplied | PaymentsReversed) -> None:
        self._add((it.invoice_id, self._books.left(it.invoice_id)) for it in event.payments)


def _name_words(name: str) -> list[str]:
    return [word for word in words_of(name) if word not in _LEGAL_FORMS]


class Remittance:
    """A remittance text as its letters and digits. `breaks` are where words meet, and `seams` also any punctuation."""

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
    """A place in a remittance's letters that spells an invoice's id."""

    start: int
    end: int
    invoice_id: InvoiceId


def _is_whole_id(quote: Quote, text: Remittance) -> bool:
    """Whether a quote is the id itself, and not part of an amount, a longer number or another word."""
    start, end, invoice_id = quote
    key, inside = text.letters[start:end], range(start + 1, end)
    if key.isdigit() and invoice_id.isdigit() and not text.seams.isdisjoint(inside):
        return False  # 1002.34 is an amount
    if len(key) >= _DISTINCTIVE:
        return not (text.is_within_a_number(start) or text.is_within_a_number(end))
    return {start, end} <= text.breaks


def _overlapping(quotes: Iterable[Quote]) -> Iterator[list[Quote]]:
    """Group quotes, which come in order, into runs that share letters. Each run is the readings of one place."""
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


def _is_fragment(part: Quote, whole: Quote, text: Remittance) -> bool:
    """Whether `part` is a piece of the longer id `whole`, cut within a word."""
    is_inside = whole.start <= part.start and part.end <= whole.end and part[:2] != whole[:2]
    return is_inside and not {part.start, part.end} <= text.breaks | {whole.start, whole.end}


def _as_written(quotes: list[Quote], text: Remittance) -> list[Quote]:
    """Of ids that differ only in punctuation, keep the one that the text has exactly."""
    exact = {it[:2] for it in quotes if text.written.get(it[:2], "").upper() == it.invoice_id.upper()}
    return [it for it in quotes if it[:2] not in exact or text.written[it[:2]].upper() == it.invoice_id.upper()]


class InvoiceFinder(State):
    """Finds invoice ids in remittance texts. Its index is built at the first, so a market with no bank pays nothing."""

    def __init__(self, books: Books) -> None:
        self._books, self._is_built = books, False
        self._ids: Archive[str, set[InvoiceId]] = Archive()
        self._lengths: dict[str, set[int]] = {}  # by an id's first two characters
        self._shapes: dict[str, InvoiceId] = {}

    def within(self, remittance: str, firms: set[CounterPartyId]) -> list[InvoiceId]:
        """The invoices that a text quotes, in its order. `firms` are those that own the sender's account."""
        if not self._is_built:
            self._is_built = True
            self._add(self._books.recipients)
        text = Remittance(remittance)
        quotes = (it for it in self._find(text, firms) if _is_whole_id(it, text))
        found = [(it[0].start, self._choose(it, text, firms)) for it in _overlapping(quotes)]
        known = {start for start, _ in found}
        found += [
            (start, self._future_invoice(word)) for (start, _), word in text.written.items() if start not in known
        ]
        return list(dict.fromkeys(it for _, it in sorted(found) if it))

    def firm_of(self, invoice_id: InvoiceId) -> CounterPartyId:
        return self._books.market.counter_party(self._books.recipients.get(invoice_id, ""))

    def _find(self, text: Remittance, firms: set[CounterPartyId]) -> Iterator[Quote]:
        letters = text.letters
        for start in range(len(letters)):
            lengths = {*self._lengths.get(letters[start : start + 2], ()), *self._lengths.get(letters[start], ())}
            for end in sorted(start + it for it in lengths if start + it <= len(letters)):
                for invoice_id in sorted(self._ids.get(key := letters[start:end], ())):
                    is_any_number = key.isdigit() and len(key) < _DISTINCTIVE  # too weak to doubt a known payer
                    if not (is_any_number and firms and self.firm_of(invoice_id) not in firms):
                        yield Quote(start, end, invoice_id)

    def _choose(self, quotes: list[Quote], text: Remittance, firms: set[CounterPartyId]) -> InvoiceId:
        """The one reading of a place that is best: as written, then the payer's own, then unpaid. Blank if they tie."""
        quotes = _as_written([it for it in quotes if not any(_is_fragment(it, other, text) for other in quotes)], text)
        quotes = [it for it in quotes if self.firm_of(it.invoice_id) in firms] or quotes
        quotes = [it for it in quotes if self._books.left(self._books.billed_as(it.invoice_id))] or quotes
        return quotes[0].invoice_id if len(quotes) == 1 else ""

    def _future_invoice(self, word: str) -> InvoiceId:
        """The id of an invoice that has not come yet, if the word is another's id with other digits.

        Otherwise blank.
        """
        key = squashed(word)
        if key in self._ids or len(key) < _DISTINCTIVE or not (like := self._shapes.get(_DIGIT.sub("9", key))):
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
