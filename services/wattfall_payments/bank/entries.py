"""Every entry that the bank has reported and what it was matched to, and every receipt with the entry behind it."""

from dataclasses import dataclass
from datetime import date, timedelta

from wattfall_core.archive import Archive
from wattfall_core.bank_text import account_key, squashed, words_and_joins
from wattfall_core.events.bank import BankEntryMatched
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, BankReportCorrected
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.payments import ReceiptUndone
from wattfall_core.market import Market
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_core.times import day_of
from wattfall_payments.bank.duplicates import Entry, Movements, have_other_parties

PREFIX = "bank-"
_RETURN_WINDOW = timedelta(days=65)  # ACH allows 60 days at most


class Entries(State):
    """The bank's entries by id, with the latest outcome of each."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.by_id: Archive[str, Entry] = Archive()
        self.outcomes: Archive[str, BankEntryMatched] = Archive()
        self.unmatched: dict[str, Entry] = {}
        self.of_other_accounts: dict[str, dict[str, Entry]] = {}  # by account, where that is not the settlement account
        self.accounts: set[str] = set()  # all that the bank reports on, and so all the operator's own
        self.corrections: dict[tuple[str, date], BankReportCorrected] = {}  # the latest of each account's day
        self.movements = Movements(self.by_id)

    def is_settlement(self, account: str) -> bool:
        """Whether this is the settlement account. Every account is, until the operator has named one."""
        return account_key(self.market.operator.account_number) in ("", account_key(account))

    def to_match_again(self) -> list[Entry]:
        """The entries that were passed over as another account's, and whose account is now the settlement account."""
        return [
            it
            for account, entries in self.of_other_accounts.items()
            if self.is_settlement(account)
            for it in entries.values()
        ]

    @applies
    def _reported(self, event: BankEntryReported) -> None:
        self.by_id[event.entry_id] = event
        self.accounts.add(account_key(event.account))

    @applies
    def _closed(self, event: BankBalanceReported) -> None:
        self.movements.close(event)

    @applies
    def _corrected(self, event: BankReportCorrected) -> None:
        key = account_key(event.account), event.day
        if self.corrections.get(key, event).reported <= event.reported:
            self.corrections[key] = event

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        entry, was_unmatched = self.by_id[event.entry_id], self.unmatched.pop(event.entry_id, None)
        self.outcomes[entry.entry_id], account = event, account_key(entry.account)
        if event.outcome == "other_account":
            self.of_other_accounts.setdefault(account, {})[entry.entry_id] = entry
            return
        self.of_other_accounts.get(account, {}).pop(entry.entry_id, None)
        if event.outcome == "unmatched":
            self.unmatched[entry.entry_id] = entry
        if was_unmatched:
            return
        if entry.withdraws:
            self.movements.withdraw(self.by_id[entry.withdraws])
        elif event.outcome == "repeat":
            self.movements.add_repeat(entry, self.by_id[event.matches[0]])
        elif event.outcome != "withdrawn":
            self.movements.add(entry)


@dataclass(slots=True)
class KnownReceipt:
    """A receipt, and what the bank has shown of it. `credit` is its entry, and `is_debited` says that its return is."""

    receipt: ReceiptReported
    amount: Cents  # as corrected
    credit: Entry | None = None
    is_returned: bool = False
    is_debited: bool = False
    is_dismissed: bool = False

    @property
    def day(self) -> date:
        return self.credit.day if self.credit else day_of(self.receipt.received)


class Receipts(State):
    """Links receipts to bank entries, so that a table's receipt is not taken again and a returned one is found."""

    def __init__(self, market: Market, entries: Entries) -> None:
        self._market, self._entries = market, entries
        self.by_id: Archive[str, KnownReceipt] = Archive()
        self.entered_twice: dict[str, str] = {}  # a table's receipt that came after the bank's own, and that one
        self._by_amount: Archive[Cents, list[str]] = Archive()

    def entered(self, entry: Entry, receipt: ReceiptReported) -> KnownReceipt | None:
        """The receipt that a table has already given for this credit, if any."""
        unseen = [it for it in self.of_amount(entry.amount) if not it.credit]
        named = (it for it in unseen if it.receipt.receipt_id in (entry.bank_reference, entry.reference))
        return next(named, None) or next((it for it in unseen if self._are_alike(it.receipt, receipt)), None)

    def returned_by(self, debit: Entry) -> KnownReceipt | None:
        """The receipt that a returning debit takes back, if exactly one of its amount fits.

        A quoted reference narrows the choice, then a quoted invoice, then a return that a table has already given.
        """
        text = f"{debit.bank_reference} {debit.reference} {debit.text}"
        candidates = [
            it
            for it in self.of_amount(-debit.amount)
            if not it.is_debited and timedelta(0) <= debit.day - it.day <= _RETURN_WINDOW
            if not (it.credit and have_other_parties(it.credit, debit))
        ]
        words = {*words_and_joins(text), *map(squashed, text.split())}
        named = [it for it in candidates if not words.isdisjoint(_references(it))]
        # A wire is final, so an amount alone never undoes one.
        may_be_wire = debit.party_account and debit.method != "ach"
        by_amount = {"ach"} if debit.method == "ach" else {"ach", "other"}
        candidates = named or [it for it in candidates if it.receipt.method in by_amount or may_be_wire]
        for narrowed in (
            [it for it in candidates if squashed(it.receipt.invoice_id) in words - {""}],
            [it for it in candidates if it.is_returned],
        ):
            candidates = narrowed or candidates
        return candidates[0] if len(candidates) == 1 else None

    def of_amount(self, amount: Cents) -> list[KnownReceipt]:
        return [self.by_id[it] for it in self._by_amount.get(amount, ())]

    def _are_alike(self, one: ReceiptReported, other: ReceiptReported) -> bool:
        """Whether two receipts share the day, and the payer or the invoice, and disagree on neither."""
        firms = [self._market.counter_party(it.participant_id) for it in (one, other)]
        clues = [set(firms), {one.invoice_id, other.invoice_id}]
        agreed = any(len(it) == 1 and "" not in it for it in clues) and all(len(it - {""}) < 2 for it in clues)
        return agreed and day_of(one.received) == day_of(other.received)

    def _forget_entered_twice(self, receipt_id: str) -> None:
        self.entered_twice = {it: of for it, of in self.entered_twice.items() if receipt_id not in (it, of)}

    @applies
    def _reported(self, event: ReceiptReported) -> None:
        key = event.receipt_id
        credit = self._entries.by_id.get(key.removeprefix(PREFIX)) if key.startswith(PREFIX) else None
        for it in self.of_amount(event.amount) if self._entries.by_id and not credit else ():
            is_banks = it.credit and it.receipt.receipt_id.startswith(PREFIX) and not it.is_returned
            if is_banks and (self._are_alike(it.receipt, event) or squashed(key) in _references(it)):
                self.entered_twice[key] = it.receipt.receipt_id
        self.by_id[key] = KnownReceipt(event, event.amount, credit)
        self._by_amount.setdefault(event.amount, []).append(key)

    @applies
    def _undone(self, event: ReceiptUndone) -> None:
        known = self.by_id[event.receipt_id]
        self._forget_entered_twice(event.receipt_id)
        if event.cause == "returned":
            known.is_returned = True
        else:
            known.is_dismissed = event.cause == "dismissed"
            self._by_amount[known.amount].remove(event.receipt_id)
            known.amount -= event.amount
            self._by_amount.setdefault(known.amount, []).append(event.receipt_id)

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        if event.outcome in ("receipt_return", "already_entered"):
            known, entry = self.by_id[event.matches[0]], self._entries.by_id[event.entry_id]
            if entry.withdraws and not event.matches[0].startswith(PREFIX) and entry.amount < 0:
                known.credit = None  # the table's receipt is unseen again
            elif entry.withdraws and entry.amount > 0:
                known.is_debited = False
            else:
                known.credit, known.is_debited = entry if entry.amount > 0 else known.credit, entry.amount < 0
            self._forget_entered_twice(event.matches[0])


def _references(known: KnownReceipt) -> set[str]:
    """A receipt's id and its entry's references, where they are long enough not to turn up in a text by chance."""
    banks = (known.credit.bank_reference, known.credit.reference) if known.credit else ()
    return {key for it in (known.receipt.receipt_id, *banks) if len(key := squashed(it)) > 3}
