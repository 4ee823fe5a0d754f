"""Money that the ledger counts at once and the operator then moves: draws on security, advances and borrowing."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal

from wattfall_core.events.bank import BankEntryMatched, PayoutBounced, PayoutResent
from wattfall_core.events.billing import is_operator
from wattfall_core.events.payments import (
    AnyPayout,
    Disbursement,
    MoneyMoved,
    PaymentsApplied,
    ReceiptBooked,
    ReceiptUndone,
)
from wattfall_core.market import Market
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_payments.bank.entries import Entries, Entry
from wattfall_payments.bank.instructions import net_payouts

Item = Literal["not_debited", "not_booked", "transfers", "charges", "unmatched", "opening", "unseen"]
_WINDOW = timedelta(days=14)  # after that, an equal amount is likelier to be chance


def cash_moved(event: MoneyMoved) -> Iterator[tuple[Item, Cents]]:
    """What an event adds to the ledger's cash, by the item that stands for it until the bank shows it too."""
    total = sum(amount for account, amount in event.postings.items() if account.startswith("cash:"))
    if not total:
        return
    if isinstance(event, Disbursement):
        paid = sum(amount for _, amount in net_payouts(event))
        yield "not_debited", -paid
        yield "transfers", total + paid
    elif isinstance(event, PayoutBounced | PayoutResent):
        yield "not_debited", total
    elif isinstance(event, ReceiptBooked) or (isinstance(event, ReceiptUndone) and event.cause != "dismissed"):
        yield "not_booked", total
    elif isinstance(event, PaymentsApplied) and event.payments[0].means == "scenario":
        yield "unseen", total
    else:
        yield "transfers", total


class Transfers(State):
    def __init__(self, market: Market, entries: Entries) -> None:
        self._market, self._entries = market, entries
        self._expected: dict[str, Cents] = {}  # by day and cause
        self._early: list[Entry] = []  # transfers that the bank had before the ledger

    def made_by(self, day: date, amount: Cents) -> list[str]:
        """One that is expected, or all of a day's, or all of them, if that is the amount."""
        first, last = str(day - _WINDOW), str(day)
        recent = {key: it for key, it in self._expected.items() if it and first <= key[:10] <= last}
        days = [[key for key in recent if key.startswith(it)] for it in dict.fromkeys(key[:10] for key in recent)]
        choices = [*([key] for key in recent), *days, list(recent)]
        return next((keys for keys in choices if sum(recent[key] for key in keys) == amount), [])

    def _strike(self, amount: Cents) -> bool:
        """What has come is expected no longer, or a stranger's equal wire would pass for it."""
        keys = self.made_by(self._market.today, amount)
        for key in keys:
            del self._expected[key]
        return bool(keys)

    @applies
    def _moved(self, event: MoneyMoved) -> None:
        if isinstance(event, AnyPayout) and not any(map(is_operator, event.amounts)):
            return
        for item, amount in cash_moved(event):
            if item == "transfers" and amount and not (isinstance(event, ReceiptUndone) and self._strike(-amount)):
                cause = next((it for it in event.postings if it.startswith("security:")), "operator")
                key, since = f"{self._market.today}:{cause}", self._market.today - _WINDOW
                self._expected[key] = self._expected.get(key, 0) + amount
                self._early = [it for it in self._early if it.day >= since and not self._strike(it.amount)]

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        if event.outcome == "transfer":
            for key in event.matches:
                del self._expected[key]
            if not event.matches:
                self._early.append(self._entries.by_id[event.entry_id])
