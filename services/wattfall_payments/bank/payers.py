"""Who sent a credit. Only its account says so for sure; a name, an amount or a quoted invoice makes a suggestion."""

from collections import Counter
from collections.abc import Iterable, Sequence

from wattfall_core.bank_text import account_key, words_and_joins, words_of
from wattfall_core.events.controls import ChangeConfirmed
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.payments import CycleOpened, PaymentsApplied, PaymentsReversed
from wattfall_core.model import InvoiceId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_payments.bank.entries import Entry
from wattfall_payments.books import Books

_LEGAL_FORMS = frozenset(
    ["THE", "INC", "LLC", "LP", "LLP", "LTD", "CO", "CORP", "CORPORATION", "COMPANY", "L", "P", "C"]
)
_LONGEST_NAME = 8  # words
_SHORTEST_UNLABELLED = 7  # digits of an account number, where it stands in the text with no label
_MOST_LIKELY = 5


class Payers(State):
    """Its indexes are built when first needed."""

    def __init__(self, books: Books) -> None:
        self._books = books
        self._accounts: dict[str, list[ParticipantId]] | None = None
        self._names: dict[str, list[ParticipantId]] = {}
        self._amounts: dict[Cents, set[InvoiceId]] | None = None  # what invoices have lacked at any time

    def unwrapped(self, entry: Entry) -> Entry:
        """With the other party's account whole, where a line of the bank's text breaks off within a known one."""
        if not entry.wrapped_accounts:
            return entry
        known = [it for it in (entry.party_account, *entry.wrapped_accounts) if account_key(it) in self._by_account()]
        return entry.model_copy(update={"party_account": known[0]}) if len(known) == 1 else entry

    def owners(self, entry: Entry) -> list[ParticipantId]:
        """The participants whose account is on its other side."""
        accounts = self._by_account()
        if entry.party_account:
            return [it for key in sorted(entry.party_accounts) for it in accounts.get(key, ())]
        words = words_and_joins(entry.text)
        numbers = {key for word in words if len(key := account_key(word)) >= _SHORTEST_UNLABELLED}
        found = (numbers & accounts.keys()) - {account_key(entry.account), str(abs(entry.amount))}
        return accounts[found.pop()] if len(found) == 1 else []

    def payer(self, owners: Sequence[ParticipantId], quotes: Sequence[InvoiceId], amount: Cents) -> ParticipantId:
        """Blank if it quotes another firm's invoice, or if nothing says which of an account's firms it is from."""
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
        self._by_account()
        words = _name_words(entry.party_name or entry.text)
        runs = ("".join(words[n : n + size]) for n in range(len(words)) for size in range(1, _LONGEST_NAME + 1))
        return list(dict.fromkeys(it for run in runs for it in self._names.get(run, ())))

    def likely(self, entry: Entry, owners: Sequence[ParticipantId], quotes: Sequence[InvoiceId]) -> list[ParticipantId]:
        """The best first: an account counts for most, then a quoted invoice or a name, then an amount that is owed."""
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
