"""Dealings with the operator's bank. A forecast plays none of it."""

from collections.abc import Iterator, Sequence

from wattfall.alerts import Alerts
from wattfall.events.base import Event
from wattfall.events.inputs.bank import BankEntryReported, BounceReported, ReleaseRequested
from wattfall.state import Changes, State
from wattfall_payments.bank import bounces, releasing, warnings
from wattfall_payments.bank.entries import Entries
from wattfall_payments.bank.entries_view import EntriesView
from wattfall_payments.bank.instructions import Instructions
from wattfall_payments.bank.instructions_view import InstructionsView
from wattfall_payments.bank.matching import Matcher
from wattfall_payments.bank.payers import Payers
from wattfall_payments.bank.quotes import Quotes
from wattfall_payments.bank.receipts import Receipts
from wattfall_payments.bank.reconciliation import Reconciliation
from wattfall_payments.bank.transfers import Transfers
from wattfall_payments.books import Books


class Bank:
    def __init__(self, books: Books, alerts: Alerts, changes: Changes) -> None:
        self._books, self._alerts = books, alerts
        self._entries = entries = Entries(books.market)
        self._instructions = instructions = Instructions(books, entries)
        self._receipts = receipts = Receipts(books.market, entries)
        quotes, payers, transfers = Quotes(books), Payers(books), Transfers(books.market, entries)
        self._reconciliation = Reconciliation(books.market, changes, entries, instructions, receipts)
        self._matcher = Matcher(books, entries, instructions, receipts, transfers, quotes, payers)
        views = EntriesView(books, changes, entries, instructions, receipts), InstructionsView(changes, instructions)
        self._states = entries, instructions, receipts, quotes, payers, transfers, self._reconciliation, *views

    def states(self) -> Sequence[State]:
        """They apply each event after the books have."""
        return self._states

    def incoming(self, news: Sequence[Event]) -> Iterator[Event]:
        """The rules go on to answer the ReceiptReported and ReceiptReturned among these."""
        yield from self._matcher.match([it for it in news if isinstance(it, BankEntryReported)])
        for event in news:
            if isinstance(event, BounceReported):
                yield from bounces.take(self._books, self._alerts, self._instructions, event)

    def outgoing(self, news: Sequence[Event]) -> Iterator[Event]:
        """After the rules have answered."""
        for event in news:
            if isinstance(event, ReleaseRequested):
                yield from releasing.release(self._books.market, self._instructions, event)
        yield from warnings.of_entries(self._alerts, self._entries, self._receipts)
        yield from warnings.of_instructions(self._alerts, self._instructions, self._reconciliation, news)
        yield from warnings.of_balances(self._alerts, self._reconciliation)

    def resend(self, instruction_id: str) -> list[Event]:
        """The events that carry out an approved decision. Raises Refusal if it cannot be."""
        return bounces.resend(self._books, self._instructions, instruction_id)

    def has_entry(self, entry_id: str) -> bool:
        """A table may give an entry the id of a receipt, and one in suspense must stay within reach."""
        return entry_id in self._entries.by_id and entry_id not in self._books.unapplied.suspense

    def settle(self, entry_id: str, target: str = "") -> list[Event]:
        """Likewise for an unmatched entry: it belongs to that instruction or receipt, or with none, it is dismissed."""
        return self._matcher.settle(entry_id, target)
