"""Payments' dealings with the operator's bank: money in, money out, and the reconciliation of the two.

Money in. The bank's files become entries in `inputs/bank_files/`, and then:

- `matching.py` decides what each entry is. Start there.
- `duplicates.py` finds those that repeat an earlier one, and `corrections.py` cancels those that the bank takes back.
- `remittance.py` finds a credit's payer and invoices. It then becomes a receipt, as a row of a table would.
- `entries.py` remembers each entry and its outcome.

Money out:

- `instructions.py` turns payouts into payment instructions, and books those that bounce.
- `releasing.py` decides whether they may go to the bank. The package `releases/` then writes the payment file.
- `debits.py` matches the bank's debits to them.

Control: `reconciliation.py` holds the bank's balance against the ledger, `late_reports.py` holds the cut-off for a late
report, `warnings.py` raises the alerts and `status.py` feeds the reports. The forecast uses none of this package.
"""

from collections.abc import Iterator, Sequence

from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.bank import BankEntryReported, BounceReported, ReleaseRequested
from wattfall_core.events.turns import JobDue
from wattfall_core.money import Cents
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
    """All that the rest of payments uses of this package."""

    def __init__(self, books: Books, alerts: Alerts, changes: Changes) -> None:
        self._books, self._alerts = books, alerts
        market = books.market
        self._entries = entries = Entries(market)
        self.instructions = instructions = Instructions(books, entries)
        self._receipts = receipts = Receipts(market, entries)
        self._debits = debits = Debits(entries, instructions)
        self._reconciliation = reconciliation = Reconciliation(market, changes, entries, instructions, receipts)
        invoices, payers, transfers = InvoiceFinder(books), Payers(books), Transfers(market, entries)
        self._matcher = Matcher(books, entries, instructions, receipts, transfers, invoices, payers)
        self.restores = Restores(market, alerts, debits, reconciliation)
        self.releases = Releases(instructions, debits, self.restores)
        self.late_reports = LateReports(alerts, entries, reconciliation)
        self._states = (
            *(entries, instructions, receipts, invoices, payers, transfers, reconciliation),
            EntriesView(market, changes, entries, instructions, receipts),
            InstructionsView(changes, instructions),
            *(debits, self.restores, self.releases, self.late_reports),
            ReleasesView(market, changes, self.releases),
        )

    def states(self) -> Sequence[State]:
        """The states, in the order in which they apply an event. They do so after the books have."""
        return self._states

    def incoming(self, news: Sequence[Event]) -> Iterator[Event]:
        """Match the turn's bank entries and book its bounces.

        The caller then books the receipts and returns among them.
        """
        yield from self._matcher.correct(news, self._alerts)
        entries = [it for it in news if isinstance(it, BankEntryReported) and it.entry_id not in self._debits.early]
        yield from self._matcher.match(entries + self._debits.due(news))
        yield from self._matcher.take_mistaken_repeats(news)
        for event in news:
            if isinstance(event, BounceReported):
                yield from take_bounce(self._books, self._alerts, self.instructions, event)

    def outgoing(self, news: Sequence[Event]) -> Iterator[Event]:
        """Answer the turn's release requests and update the bank's alerts. Call it once all else has been answered."""
        requests = [it for it in news if isinstance(it, ReleaseRequested)]
        if requests or any(isinstance(it, JobDue) and it.job == "cut_off" for it in news):
            yield from self._debits.match_again()
        for request in requests:
            yield from self.restores.note(request.restore)
        yield from self.restores.review()
        for request in requests:
            yield from self.releases.answer(request)
        yield from self.late_reports.warn()
        yield from warnings.of_unreleased(self._alerts, self.instructions, news)
        yield from warnings.of_entries(self._alerts, self._entries, self._receipts)
        yield from warnings.of_instructions(self._alerts, self.instructions, self._reconciliation, news)
        yield from warnings.of_balances(self._alerts, self._reconciliation)

    def agenda(self) -> Iterator[Work]:
        """An early debit waits for its day's cut-off, and each cut-off tries the unmatched ones again."""
        if self._debits.early:
            yield Work()
        if self._entries.unmatched:
            yield Work("cut_off")
        yield from self.late_reports.agenda()
        yield from warnings.agenda(self.instructions)

    def resend(self, instruction_id: str) -> list[Event]:
        """The events that carry out the decision `resend`. Raises Refusal."""
        return resend(self._books, self.instructions, instruction_id)

    def has_instruction(self, instruction_id: str) -> bool:
        return instruction_id in self.instructions.by_id

    def has_entry(self, entry_id: str) -> bool:
        """Whether a decision's subject is a bank entry. A receipt in suspense wins, if a table gave both one id."""
        return entry_id in self._entries.by_id and entry_id not in self._books.unapplied.suspense

    def unexplained(self) -> list[BankEntryReported]:
        """The entries that a person may match or dismiss."""
        return [*self._entries.unmatched.values(), *self._debits.early.values()]

    def returned_receipts(self, amount: Cents) -> list[str]:
        """The receipts of this amount that a table has returned."""
        return [it.receipt.receipt_id for it in self._receipts.of_amount(amount) if it.is_returned]

    def settle(self, entry_id: str, target: str = "") -> list[Event]:
        """The events that match an unmatched entry to `target`, or dismiss it if that is blank. Raises Refusal."""
        return self._matcher.settle(entry_id, target)
