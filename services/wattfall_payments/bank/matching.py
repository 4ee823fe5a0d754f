"""What each of the bank's entries is. Where two answers are possible, it is left for a person."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wattfall.bank_text import account_key, squashed
from wattfall.events.bank import BankEntryMatched, Outcome
from wattfall.events.base import Event
from wattfall.events.inputs.cash import ReceiptReported, ReceiptReturned
from wattfall.money import dollars
from wattfall_payments.bank import payments_out
from wattfall_payments.bank.bounces import bounce
from wattfall_payments.bank.entries import Entries, Entry
from wattfall_payments.bank.instructions import Instruction, Instructions
from wattfall_payments.bank.payers import Payers
from wattfall_payments.bank.quotes import Quotes
from wattfall_payments.bank.receipts import PREFIX, Receipts
from wattfall_payments.bank.transfers import Transfers
from wattfall_payments.books import Books
from wattfall_payments.refusal import Refusal

_LONGEST_REASON = 140


@dataclass
class Matcher:
    books: Books
    entries: Entries
    instructions: Instructions
    receipts: Receipts
    transfers: Transfers
    quotes: Quotes
    payers: Payers

    def match(self, reported: Sequence[Entry]) -> Iterator[Event]:
        """Payments go before the returns that undo them."""
        fresh = self.entries.wrongly_aside()
        for entry in reported:
            if self.entries.is_settlement(entry.account):
                fresh.append(entry)
            else:
                yield _is(entry, "other_account")
        repeats = self.entries.repeats(fresh)
        for entry in sorted(fresh, key=lambda it: (it.key in repeats, it.day, it.kind == "return", it.amount > 0)):
            if entry.entry_id in repeats:
                yield _is(entry, "repeat", repeats[entry.entry_id])
            elif entry.kind == "charge":
                yield _is(entry, "charge")
            else:
                yield from self._credit(entry) if entry.amount > 0 else self._debit(entry)

    def settle(self, entry_id: str, target: str) -> list[Event]:
        if (entry := self.entries.unmatched.get(entry_id)) is None:
            raise Refusal(f"{entry_id} is not an unmatched bank entry")
        if not target:
            return [_is(entry, "dismissed")]
        if known := self.receipts.by_id.get(target):
            if known.amount != -entry.amount or known.is_debited:
                amounts = dollars(known.amount), dollars(entry.amount)
                raise Refusal("{} is for {}, and awaits no return of {}".format(target, *amounts))
            if not known.is_returned:
                raise Refusal(f"{target} still stands; first give its return in a table with returned_receipt_id")
            return [_is(entry, "already_entered", target)]
        if (it := self.instructions.by_id.get(target)) is None:
            raise Refusal(f"{target} is no instruction and no receipt")
        if entry.amount < 0 and payments_out.awaits_debit(it, entry) and -entry.amount >= it.amount:
            return [_is(entry, "payment", target)]
        if 0 < entry.amount <= it.amount and payments_out.awaits_return(it, entry):
            return self._came_back(entry, it)
        side = "debit" if entry.amount < 0 else "return"
        raise Refusal(f"{target} is for {dollars(it.amount)}, and awaits no {side} of {dollars(abs(entry.amount))}")

    def _debit(self, entry: Entry) -> list[Event]:
        if entry.kind == "return" and (known := self.receipts.returned_by(entry)):
            receipt_id = known.receipt.receipt_id
            if known.is_returned:
                return [_is(entry, "already_entered", receipt_id)]
            returned = entry.effective(self.books.market.parameters.opening_time)
            reason = entry.text[:_LONGEST_REASON]
            undone = ReceiptReturned(source=entry.source, receipt_id=receipt_id, returned=returned, reason=reason)
            return [_is(entry, "receipt_return", receipt_id), undone]
        named = [it.instruction_id for it in payments_out.quoted(self.instructions, entry)]
        if not named and self._is_own(entry):
            return [_is(entry, "transfer", *self.transfers.made_by(entry.day, entry.amount))]
        paid = payments_out.paid_by(self.instructions, entry)
        if not (paid or named):
            paid = payments_out.paid_by_hand(self.instructions, entry, self.payers.owners(entry))
        if paid and entry.kind != "return":
            return [_is(entry, "payment", *(it.instruction_id for it in paid))]
        if not named and (moved := self.transfers.made_by(entry.day, entry.amount)):
            return [_is(entry, "transfer", *moved)]
        return [_is(entry, "unmatched", *named)]

    def _credit(self, entry: Entry) -> list[Event]:
        owners = self.payers.owners(entry)
        firms = set(map(self.books.market.counter_party, owners))
        quotes = [it for text in (entry.text, entry.reference) for it in self.quotes.within(text, firms)]
        if (entry.kind == "return" or not quotes) and (it := payments_out.returned_by(self.instructions, entry)):
            return self._came_back(entry, it)
        if entry.kind == "return":
            return [_is(entry, "unmatched")]
        if not owners:
            moved = self.transfers.made_by(entry.day, entry.amount)
            if self._is_own(entry) or (moved and not (entry.party_name and self.payers.named(entry))):
                return [_is(entry, "transfer", *moved)]
        receipt = self._receipt(entry, owners, list(dict.fromkeys(quotes)))
        if known := self.receipts.entered(entry, receipt):
            return [_is(entry, "already_entered", known.receipt.receipt_id)]
        return [_is(entry, "receipt", receipt.receipt_id), receipt]

    def _receipt(self, entry: Entry, owners: list[str], quotes: list[str]) -> ReceiptReported:
        payer = self.payers.payer(owners, quotes, entry.amount)
        return ReceiptReported(
            source=entry.source,
            receipt_id=PREFIX + entry.entry_id,
            received=entry.effective(self.books.market.parameters.opening_time),
            participant_id=payer,
            amount=entry.amount,
            invoice_id=quotes[0] if quotes else "",
            method="ach" if entry.method == "ach" else "wire",
            also_quotes=tuple(quotes[1:]),
            likely_payers=() if payer else tuple(self.payers.likely(entry, owners, quotes)),
        )

    def _came_back(self, entry: Entry, it: Instruction) -> list[Event]:
        bounced = [bounce(self.books, it)] if payments_out.is_new_bounce(it, entry) else []
        return [_is(entry, "payment_return", it.instruction_id), *bounced]

    def _is_own(self, entry: Entry) -> bool:
        """Whether the other side is the operator too, or the bank says that it is a transfer."""
        name = squashed(entry.party_name)
        is_named = bool(name) and name == squashed(self.books.market.operator.name)
        other_accounts = self.entries.accounts - {account_key(entry.account)}
        return entry.kind == "transfer" or is_named or account_key(entry.party_account) in other_accounts


def _is(entry: Entry, outcome: Outcome, *matches: str) -> BankEntryMatched:
    return BankEntryMatched(entry_id=entry.entry_id, outcome=outcome, matches=matches)
