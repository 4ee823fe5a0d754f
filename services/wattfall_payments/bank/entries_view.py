"""The report of the bank's entries."""

from functools import partial

from wattfall_core.events.bank import BankEntryMatched
from wattfall_core.money import plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local
from wattfall_payments.bank.entries import Entries
from wattfall_payments.bank.instructions import Instructions
from wattfall_payments.bank.receipts import Receipts
from wattfall_payments.books import Books

_LONGEST_TEXT = 500


class EntriesView(State):
    def __init__(
        self, books: Books, changes: Changes, entries: Entries, instructions: Instructions, receipts: Receipts
    ) -> None:
        self._market, self._changes = books.market, changes
        self._entries, self._instructions, self._receipts = entries, instructions, receipts

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        self._changes.show("bank-entries", event.entry_id, partial(self._row, event))

    def _row(self, matched: BankEntryMatched) -> Body:
        entry, party = self._entries.by_id[matched.entry_id], ""
        if len(matched.matches) == 1 and (it := self._instructions.by_id.get(matched.matches[0])):
            party = it.payee
        elif matched.outcome in ("receipt", "receipt_return", "already_entered"):
            party = self._receipts.by_id[matched.matches[0]].receipt.participant_id
        return entry.model_dump(include={"entry_id", "account", "method", "party_name", "bank_reference"}) | {
            "date": entry.day.isoformat(),
            "time": local(entry.booked) if entry.booked else "",
            "amount": plain(entry.amount),
            "outcome": matched.outcome,
            "matches": " ".join(matched.matches),
            "participant_id": party,
            "counter_party": self._market.counter_party(party),
            "text": entry.text[:_LONGEST_TEXT],
            "source": str(entry.source),
        }
