"""Dealings with the operator's bank. A forecast plays none of it."""

from collections.abc import Iterator, Sequence

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.bank import BankEntryReported, BounceReported, ReleaseRequested
from wattfall_core.events.turns import JobDue
from wattfall_core.state import Changes, State
from wattfall_payments.bank import warnings
from wattfall_payments.bank.debits import Debits
from wattfall_payments.bank.entries import Entries, Receipts
from wattfall_payments.bank.instructions import Instructions, resend, take_bounce
from wattfall_payments.bank.late_reports import LateReports
from wattfall_payments.bank.matching import Matcher
from wattfall_payments.bank.reconciliation import Reconciliation, Transfers
from wattfall_payments.bank.releasing import Releases, Restores
from wattfall_payments.bank.remittance import InvoiceFinder, Payers
from wattfall_payments.bank.status import EntriesView, InstructionsView, ReleasesView
from wattfall_payments.books import Books


class Bank:
    def __init__(self, books: Books, alerts: Alerts, changes: Changes) -> None:
        self._books, self._alerts = books, alerts
        self._entries = entries = Entries(books.market)
        self._instructions = instructions = Instructions(books, entries)
        self._receipts = receipts = Receipts(books.market, entries)
        quotes, payers, transfers = InvoiceFinder(books), Payers(books), Transfers(books.market, entries)
        self._reconciliation = Reconciliation(books.market, changes, entries, instructions, receipts)
        self._matcher = Matcher(books, entries, instructions, receipts, transfers, quotes, payers)
        views = EntriesView(books, changes, entries, instructions, receipts), InstructionsView(changes, instructions)
        self._states = entries, instructions, receipts, quotes, payers, transfers, self._reconciliation, *views
        self._debits = debits = Debits(entries, instructions)
        self.restores = Restores(books.market, alerts, debits, self._reconciliation)
        self.releases = Releases(instructions, debits, self.restores)
        self.late_reports = LateReports(alerts, entries, self._reconciliation)
        self._releases_view = ReleasesView(books.market, changes, self.releases)

    def states(self) -> Sequence[State]:
        """They apply each event after the books have."""
        return *self._states, self._debits, self.restores, self.releases, self.late_reports, self._releases_view

    def incoming(self, news: Sequence[Event]) -> Iterator[Event]:
        """The rules go on to answer the ReceiptReported and ReceiptReturned among these."""
        yield from self._matcher.correct(news, self._alerts)
        entries = [it for it in news if isinstance(it, BankEntryReported) and it.entry_id not in self._debits.early]
        yield from self._matcher.match(entries + self._debits.due(news))
        yield from self._matcher.restore(news)
        for event in news:
            if isinstance(event, BounceReported):
                yield from take_bounce(self._books, self._alerts, self._instructions, event)

    def outgoing(self, news: Sequence[Event]) -> Iterator[Event]:
        """After the rules have answered."""
        requests = [it for it in news if isinstance(it, ReleaseRequested)]
        if requests or any(isinstance(it, JobDue) and it.job == "cut_off" for it in news):
            yield from self._debits.match_again()
        for request in requests:
            yield from self.restores.note(request.restore)
        yield from self.restores.review()
        for request in requests:
            yield from self.releases.answer(request)
        yield from self.late_reports.warn()
        yield from warnings.of_unreleased(self._alerts, self._instructions, news)
        yield from warnings.of_entries(self._alerts, self._entries, self._receipts)
        yield from warnings.of_instructions(self._alerts, self._instructions, self._reconciliation, news)
        yield from warnings.of_balances(self._alerts, self._reconciliation)

    def resend(self, instruction_id: str) -> list[Event]:
        """The events that carry out an approved decision. Raises Refusal if it cannot be."""
        return resend(self._books, self._instructions, instruction_id)

    def has_instruction(self, instruction_id: str) -> bool:
        return instruction_id in self._instructions.by_id

    def has_entry(self, entry_id: str) -> bool:
        """A table may give an entry the id of a receipt, and one in suspense must stay within reach."""
        return entry_id in self._entries.by_id and entry_id not in self._books.unapplied.suspense

    def settle(self, entry_id: str, target: str = "") -> list[Event]:
        """Likewise for an unmatched entry: it belongs to that instruction or receipt, or with none, it is dismissed."""
        return self._matcher.settle(entry_id, target)
