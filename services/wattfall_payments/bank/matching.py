"""Decides what each of the bank's entries is: a receipt, a payout, a return, a charge, a transfer or a repeat.

Each gets a `BankEntryMatched` with its outcome. Where two answers are possible, it is left unmatched for a person.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from wattfall_core.alerts import Alerts
from wattfall_core.bank_text import account_key, squashed
from wattfall_core.events.bank import BankEntryMatched, Outcome
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.bank import BankBalanceReported, BankReportCorrected
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.cash import ReceiptReported, ReceiptReturned
from wattfall_core.money import dollars
from wattfall_payments.bank import corrections, debits
from wattfall_payments.bank.duplicates import Entry
from wattfall_payments.bank.entries import PREFIX, Entries, Receipts
from wattfall_payments.bank.instructions import Instruction, Instructions, bounce
from wattfall_payments.bank.reconciliation import Transfers
from wattfall_payments.bank.remittance import InvoiceFinder, Payers
from wattfall_payments.books import Books
from wattfall_payments.refusal import Refusal

_LONGEST_REASON = 140


@dataclass
class Matcher:
    """The rules of matching. It holds no state of its own."""

    books: Books
    entries: Entries
    instructions: Instructions
    receipts: Receipts
    transfers: Transfers
    invoices: InvoiceFinder
    payers: Payers

    def correct(self, news: Sequence[Event], alerts: Alerts) -> Iterator[Event]:
        """Carry out the bank's corrections, before the entries that come with them are matched.

        A deletion cancels nothing, since the report that takes its place is often much the same.
        """
        for correction in (it for it in news if isinstance(it, BankReportCorrected)):
            if correction != self.entries.corrections[account_key(correction.account), correction.day]:
                continue  # a later one came first
            _, dropped, added = corrections.compare(self.entries, correction)
            reinstated = list(corrections.reinstated(self.entries, added))
            fresh = [*reinstated, *(it for it in news if isinstance(it, Entry))]
            yield from reinstated
            for entry in () if correction.is_deletion else dropped:
                yield from self._withdraw(entry, correction.source, fresh)
            for entry in reinstated:
                yield from self._match(self.payers.unwrapped(entry))
            yield from corrections.warn(alerts, correction, dropped)

    def match(self, reported: Sequence[Entry]) -> Iterator[Event]:
        """Give each entry its outcome. Payments go before the returns that undo them, and repeats go last."""
        fresh = []
        for entry in (*self.entries.to_match_again(), *reported):
            if not self.entries.is_settlement(entry.account):
                yield _outcome(entry, "other_account")
            elif corrections.is_outdated(self.entries, entry):
                yield from self._withdraw(entry, self.entries.corrections[entry.group[:2]].source)
            else:
                fresh.append(entry)
                for amended in corrections.amended_by(self.entries, entry):
                    yield from self._withdraw(amended, entry.source, [entry])
        repeats = self._repeats(fresh) if fresh else {}
        for entry in sorted(fresh, key=lambda it: (it.key in repeats, it.day, it.kind == "return", it.amount > 0)):
            yield from self._match(self.payers.unwrapped(entry), repeats.get(entry.entry_id, ""))

    def take_mistaken_repeats(self, news: Sequence[Event]) -> Iterator[Event]:
        """Match again, under a new id, each entry that a final report shows to have been no repeat after all."""
        for balance in (it for it in news if isinstance(it, BankBalanceReported)):
            mistaken_repeats = self.entries.movements.mistaken_repeats(balance)
            again = (it.model_copy(update={"entry_id": f"{it.entry_id}-again"}) for it in mistaken_repeats)
            reinstated = [it for it in again if it.entry_id not in self.entries.by_id]
            yield from reinstated
            yield from self.match(reinstated)

    def _withdraw(self, entry: Entry, source: Source, fresh: Sequence[Entry] = ()) -> Iterator[Event]:
        return corrections.withdraw(self.entries, self.receipts, entry, source, fresh)

    def _repeats(self, fresh: Sequence[Entry]) -> dict[str, str]:
        """Which entries only repeat a movement, each with the id of the entry that gave it first."""
        repeats = {it.entry_id: it.adds_to for it in fresh if it.adds_to}
        for day in {it.group[:2] for it in fresh} & self.entries.corrections.keys():
            repeats |= corrections.compare(self.entries, self.entries.corrections[day]).renumbered
        return repeats | self.entries.movements.repeats([it for it in fresh if it.entry_id not in repeats])

    def _match(self, entry: Entry, repeated: str = "") -> Iterator[Event]:
        """Match one entry. `repeated` is the id of the entry that it is already known to repeat."""
        movements, outcomes = self.entries.movements, self.entries.outcomes
        while repeated in outcomes and outcomes[repeated].outcome == "repeat":
            repeated = outcomes[repeated].matches[0]
        if repeated and (entry.adds_to or repeated not in movements.withdrawn):
            first: Entry | None = self.entries.by_id[repeated]
        else:
            first = movements.first_of(entry, self._quoted)
        if first and not self._adds_details(entry, first):
            yield _outcome(entry, "repeat", first.entry_id)
            return
        if first:
            yield from self._withdraw(first, entry.source)
            entry = entry.on_terms_of(first)
        if entry.kind == "charge" and not (entry.amount < 0 and debits.may_be_payout(self.instructions, entry)):
            yield _outcome(entry, "charge")
        else:
            yield from self._credit(entry) if entry.amount > 0 else self._debit(entry)

    def _adds_details(self, entry: Entry, first: Entry) -> bool:
        """Whether a repeat gives the details for lack of which the first entry still waits for a person."""
        if first.entry_id in self.entries.movements.withdrawn:
            return False
        is_part = bool(entry.batch_total) and not first.batch_total
        if first.entry_id in self.entries.unmatched:
            return is_part or bool(entry.adds_to)
        unapplied, receipt_id = self.books.unapplied, PREFIX + first.entry_id
        if receipt_id not in unapplied.suspense and receipt_id not in unapplied.uncleared:
            return False
        is_anonymous = not self.receipts.by_id[receipt_id].receipt.participant_id and not self.payers.owners(first)
        return is_part or (is_anonymous and entry.amount == first.amount and bool(self.payers.owners(entry)))

    def _quoted(self, entry: Entry) -> set[str]:
        return set(self.invoices.within(entry.text, set()))

    def settle(self, entry_id: str, target: str) -> list[Event]:
        """Carry out a person's `match` of an unmatched entry, or with no target their `dismiss`. Raises Refusal."""
        if (entry := self.entries.unmatched.get(entry_id)) is None:
            raise Refusal("entry_not_unmatched", f"{entry_id} is not an unmatched bank entry")
        if not target:
            return [_outcome(entry, "dismissed")]
        if known := self.receipts.by_id.get(target):
            if known.amount != -entry.amount or known.is_debited:
                amounts = dollars(known.amount), dollars(entry.amount)
                raise Refusal("entry_does_not_fit", "{} is for {}, and awaits no return of {}".format(target, *amounts))
            if not known.is_returned:
                raise Refusal(
                    "receipt_not_returned",
                    f"{target} still stands; first give its return in a table with returned_receipt_id",
                )
            return [_outcome(entry, "already_entered", target)]
        if entry.amount < 0:
            paid = debits.named_by_decision(self.instructions, entry, target)
            return [_outcome(entry, "payment", *(it.instruction_id for it in paid))]
        if (it := self.instructions.by_id.get(target)) is None:
            raise Refusal("unknown_target", f"{target} is no instruction and no receipt")
        if entry.amount <= it.amount and debits.awaits_return(it, entry):
            return self._payout_returned(entry, it)
        raise Refusal(
            "entry_does_not_fit",
            f"{target} is for {dollars(it.amount)}, and awaits no return of {dollars(entry.amount)}",
        )

    def _debit(self, entry: Entry) -> list[Event]:
        """A debit is a receipt's return, the payment of instructions, or a transfer. Otherwise it is unmatched."""
        if entry.kind == "return" and (known := self.receipts.returned_by(entry)):
            receipt_id = known.receipt.receipt_id
            if known.is_returned:
                return [_outcome(entry, "already_entered", receipt_id)]
            returned = entry.effective(self.books.market.parameters.opening_time)
            reason = entry.text[:_LONGEST_REASON]
            undone = ReceiptReturned(source=entry.source, receipt_id=receipt_id, returned=returned, reason=reason)
            return [_outcome(entry, "receipt_return", receipt_id), undone]
        named = [it.instruction_id for it in debits.quoted(self.instructions, entry)]
        if not named and self._is_own(entry):
            moved = self.transfers.expected(entry.day, entry.amount)
            if moved or not debits.may_be_payout(self.instructions, entry):
                return [_outcome(entry, "transfer", *moved)]
        paid, payees = debits.paid_by(self.instructions, entry), self.payers.owners(entry)
        if not (paid or named):
            paid = debits.paid_by_hand(self.instructions, entry, payees)
        if paid and entry.kind != "return":
            return [_outcome(entry, "payment", *(it.instruction_id for it in paid))]
        # Books that were restored hold as ready what has been paid. Taken for a transfer, it would be paid again.
        may_be_wire = named or payees or any(it.amount == -entry.amount for it in self.instructions.ready())
        if not may_be_wire and (moved := self.transfers.expected(entry.day, entry.amount)):
            return [_outcome(entry, "transfer", *moved)]
        return [_outcome(entry, "unmatched", *named)]

    def _credit(self, entry: Entry) -> list[Event]:
        """A credit is a payout's return, a transfer, or a receipt that a table gave. Otherwise it is a new receipt."""
        owners = self.payers.owners(entry)
        firms = set(map(self.books.market.counter_party, owners))
        quotes = [it for text in (entry.text, entry.reference) for it in self.invoices.within(text, firms)]
        if (entry.kind == "return" or not quotes) and (it := debits.returned_by(self.instructions, entry)):
            return self._payout_returned(entry, it)
        if entry.kind == "return":
            return [_outcome(entry, "unmatched")]
        if not owners:
            moved = self.transfers.expected(entry.day, entry.amount)
            if self._is_own(entry) or (moved and not (entry.party_name and self.payers.named(entry))):
                return [_outcome(entry, "transfer", *moved)]
        receipt = self._receipt(entry, owners, list(dict.fromkeys(quotes)))
        if known := self.receipts.entered(entry, receipt):
            return [_outcome(entry, "already_entered", known.receipt.receipt_id)]
        return [_outcome(entry, "receipt", receipt.receipt_id), receipt]

    def _receipt(self, entry: Entry, owners: list[str], quotes: list[str]) -> ReceiptReported:
        payer = self.payers.payer(owners, quotes, entry.amount)
        return ReceiptReported(
            source=entry.source,
            receipt_id=PREFIX + entry.entry_id,
            received=entry.effective(self.books.market.parameters.opening_time),
            participant_id=payer,
            amount=entry.amount,
            invoice_id=quotes[0] if quotes else "",
            method=entry.method,
            available=self._available(entry),
            also_quotes=tuple(quotes[1:]),
            likely_payers=() if payer else tuple(self.payers.likely(entry, owners, quotes)),
        )

    def _available(self, entry: Entry) -> date | None:
        """The day on which the bank makes all of a credit available, if it states one."""
        after_float = (
            self.books.market.calendar.bank_days_after(entry.day, entry.float_days) if entry.float_days else None
        )
        return max(filter(None, (entry.value_day, after_float)), default=None)

    def _payout_returned(self, entry: Entry, it: Instruction) -> list[Event]:
        bounced = [bounce(self.books, it)] if debits.is_new_bounce(it, entry) else []
        return [_outcome(entry, "payment_return", it.instruction_id), *bounced]

    def _is_own(self, entry: Entry) -> bool:
        """Whether an entry moves the operator's own money: the other party is the operator, or the bank says so."""
        name = squashed(entry.party_name)
        is_named = bool(name) and name == squashed(self.books.market.operator.name)
        other_accounts = self.entries.accounts - {account_key(entry.account)}
        return entry.kind == "transfer" or is_named or account_key(entry.party_account) in other_accounts


def _outcome(entry: Entry, outcome: Outcome, *matches: str) -> BankEntryMatched:
    return BankEntryMatched(entry_id=entry.entry_id, outcome=outcome, matches=matches)
