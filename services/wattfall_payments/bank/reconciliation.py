"""Bank reconciliation: each day's closing balance as the ledger's cash plus reconciling items.

Money reaches the bank and the ledger at different times. Whichever has it first opens an item, and the other closes it.
What is left is unexplained: entries that are missing from the bank's reports, and receipts that the bank never had.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from typing import Literal, NamedTuple

from wattfall_core.bank_text import account_key
from wattfall_core.events.bank import BankEntryMatched, Outcome, PayoutBounced, PayoutResent
from wattfall_core.events.billing import is_operator
from wattfall_core.events.controls import ChangeConfirmed
from wattfall_core.events.inputs.bank import BankBalanceReported
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.market import OperatorDescribed
from wattfall_core.events.payments import (
    AnyPayout,
    Disbursement,
    MoneyMoved,
    PaymentsApplied,
    ReceiptBooked,
    ReceiptUndone,
)
from wattfall_core.market import Market
from wattfall_core.money import Cents, plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import day_of
from wattfall_payments.bank.duplicates import Entry
from wattfall_payments.bank.entries import Entries, Receipts
from wattfall_payments.bank.instructions import Instructions, net_payouts
from wattfall_payments.reports import REPORTS

# The columns of the reconciliation report, and `unseen`: cash in the ledger that the bank has not reported.
ReconcilingItem = Literal["not_debited", "not_booked", "transfers", "charges", "unmatched", "opening", "unseen"]
_WINDOW = timedelta(days=14)  # after that, an equal amount is likelier to be chance
_AMOUNTS = REPORTS["reconciliation"].columns[1:]
_ITEM_OF: dict[Outcome, ReconcilingItem] = {
    "receipt": "not_booked",
    "receipt_return": "not_booked",
    "already_entered": "unseen",
    "transfer": "transfers",
    "dismissed": "transfers",
    "withdrawn": "unmatched",  # an entry and the one that cancels it sum to nothing
    "charge": "charges",
    "unmatched": "unmatched",
    "payment": "charges",  # what is left once its instructions are taken out
    "payment_return": "charges",
}


def _cash_moved(event: MoneyMoved) -> Iterator[tuple[ReconcilingItem, Cents]]:
    """What an event adds to the ledger's cash, split by the reconciling items that hold it until the bank shows it."""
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
    """The transfers that the bank is expected to show: draws on security, the operator's advances, and borrowing.

    The ledger counts such money at once, and the operator moves it afterwards. It must not be taken for a receipt.
    """

    def __init__(self, market: Market, entries: Entries) -> None:
        self._market, self._entries = market, entries
        self._expected: dict[str, Cents] = {}  # by day and cause
        self._early: list[Entry] = []  # transfers that the bank had before the ledger

    def expected(self, day: date, amount: Cents) -> list[str]:
        """The keys of the expected transfers that sum to this amount: one, or all of a day's, or all.

        Otherwise none.
        """
        first, last = str(day - _WINDOW), str(day)
        recent = {key: it for key, it in self._expected.items() if it and first <= key[:10] <= last}
        days = [[key for key in recent if key.startswith(it)] for it in dict.fromkeys(key[:10] for key in recent)]
        choices = [*([key] for key in recent), *days, list(recent)]
        return next((keys for keys in choices if sum(recent[key] for key in keys) == amount), [])

    def _mark_arrived(self, amount: Cents) -> bool:
        """Stop expecting a transfer that has come, or a stranger's equal wire would pass for it. False if none fits."""
        keys = self.expected(self._market.today, amount)
        for key in keys:
            del self._expected[key]
        return bool(keys)

    @applies
    def _moved(self, event: MoneyMoved) -> None:
        if isinstance(event, AnyPayout) and not any(map(is_operator, event.amounts)):
            return
        for item, amount in _cash_moved(event):
            if (
                item == "transfers"
                and amount
                and not (isinstance(event, ReceiptUndone) and self._mark_arrived(-amount))
            ):
                cause = next((it for it in event.postings if it.startswith(("security:", "escrow:"))), "operator")
                key, since = f"{self._market.today}:{cause}", self._market.today - _WINDOW
                self._expected[key] = self._expected.get(key, 0) + amount
                self._early = [it for it in self._early if it.day >= since and not self._mark_arrived(it.amount)]

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        if event.outcome == "transfer":
            for key in event.matches:
                del self._expected[key]
            if not event.matches:
                self._early.append(self._entries.by_id[event.entry_id])


class _Move(NamedTuple):
    """The key under which a day's changes to a reconciling item are summed."""

    item: ReconcilingItem
    opened: date  # what was opened before the bank's reports start is part of the opening difference
    account: str  # blank for the ledger's side


class Reconciliation(State):
    """Keeps each day's changes to the reconciling items, and sums them into the reconciliation report."""

    def __init__(
        self, market: Market, changes: Changes, entries: Entries, instructions: Instructions, receipts: Receipts
    ) -> None:
        self._market, self._changes = market, changes
        self._entries, self._instructions, self._receipts = entries, instructions, receipts
        self._moves: dict[date, Counter[_Move]] = defaultdict(Counter)
        self._balances: dict[date, dict[str, Cents]] = {}
        self._last = date.min
        self._rows: dict[date, Counter[str]] | None = {}
        self._unmatched: set[str] = set()
        self._outdated_from = date.max

    def rows(self) -> dict[date, Counter[str]]:
        """The figures of each day that has a closing balance, in order.

        They are the report's columns, and the two parts of `unexplained`: `missing` is in the bank's balance and in
        none of its entries, and `unseen` is in the ledger and not at the bank.
        """
        if self._rows is None:
            self._rows = self._reconciled()
        return self._rows

    def _reconciled(self) -> dict[date, Counter[str]]:
        days = sorted(day for day in {*self._moves, *self._balances} if day <= self._last)
        named = {account for day in days for account in (*self._balances.get(day, ()), *self._accounts_on(day))}
        accounts = set(filter(self._entries.is_settlement, named - {""}))
        start = next((it for it in days if accounts & {*self._balances.get(it, ()), *self._accounts_on(it)}), date.max)
        rows, totals, booked = {}, Counter[str](), Counter[str]()
        first: dict[str, Cents] = {}  # by account, the part of its first balance that no entry gives
        latest: dict[str, Cents] = {}  # likewise of its latest one
        for day in days:
            for (item, opened, account), amount in self._moves.get(day, {}).items():
                if not account or account in accounts:
                    totals["opening" if opened < start else item] += amount
                    booked[account] += amount
            if closing := {it: amount for it, amount in self._balances.get(day, {}).items() if it in accounts}:
                latest |= {account: amount - booked[account] for account, amount in closing.items()}
                first = latest | first
                rows[day] = row = totals.copy()
                row["ledger"], row["bank"] = -booked[""], sum(latest.values()) + booked.total() - booked[""]
                row["opening"] += sum(first.values())
                row["missing"] = sum(latest.values()) - sum(first.values())
                row["unexplained"] = row["missing"] + row["unseen"]
        return rows

    def _accounts_on(self, day: date) -> set[str]:
        return {move.account for move in self._moves.get(day, ())}

    def _move(
        self, day: date, item: ReconcilingItem, amount: Cents, account: str = "", opened: date | None = None
    ) -> None:
        if amount:
            self._moves[day][_Move(item, date.max if item == "not_booked" else opened or day, account)] += amount
            self._outdate(day)

    def _outdate(self, day: date) -> None:
        if day <= self._last:
            self._rows, self._outdated_from = None, min(self._outdated_from, day)
            self._changes.later("reconciliation", self._show)

    def _show(self) -> None:
        since, self._outdated_from = self._outdated_from, date.max
        for day in self._balances:
            if day >= since:
                self._changes.show("reconciliation", day.isoformat(), partial(self._row, day))

    def _row(self, day: date) -> Body | None:
        row = self.rows().get(day)
        return None if row is None else {"date": day.isoformat()} | {name: plain(row[name]) for name in _AMOUNTS}

    @applies
    def _balance_reported(self, event: BankBalanceReported) -> None:
        self._balances.setdefault(event.day, {})[account_key(event.account)] = event.amount
        self._last = max(self._last, event.day)
        self._outdate(event.day)

    @applies
    def _operator_described(self, event: OperatorDescribed | ChangeConfirmed) -> None:
        if self._balances:
            self._outdate(date.min)

    @applies
    def _moved(self, event: MoneyMoved) -> None:
        opened = None
        if isinstance(event, PayoutBounced | PayoutResent):
            opened = self._instructions.by_id[event.instruction_id].day
        for item, amount in _cash_moved(event):
            self._move(self._market.today, item, -amount, opened=opened)
        if isinstance(event, ReceiptUndone) and event.cause != "dismissed":
            is_seen = self._receipts.by_id[event.receipt_id].is_debited
            self._await_bank(self._market.today, 0 if is_seen else -event.amount)

    @applies
    def _receipt_reported(self, event: ReceiptReported) -> None:
        if not self._receipts.by_id[event.receipt_id].credit:
            self._await_bank(day_of(event.received), event.amount)

    def _await_bank(self, day: date, amount: Cents) -> None:
        """Count a receipt that only a table or a decision gave as `unseen`, until the bank's report shows it."""
        self._move(day, "not_booked", amount)
        self._move(day, "unseen", -amount)

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        entry = self._entries.by_id[event.entry_id]
        move, rest = partial(self._move, entry.day, account=account_key(entry.account)), entry.amount
        if event.entry_id in self._unmatched:
            self._unmatched.remove(event.entry_id)
            move("unmatched", -rest)
        if event.outcome == "unmatched":
            self._unmatched.add(event.entry_id)
        for key in event.matches if event.outcome in ("payment", "payment_return") else ():
            instruction = self._instructions.by_id[key]
            part = instruction.amount if entry.amount > 0 else -instruction.amount
            move("not_debited", part, opened=instruction.day)
            rest -= part
        if event.outcome == "repeat" and entry.final_count:
            # The final report's day stands, where an earlier report booked the same payment on another.
            first = self._entries.by_id[event.matches[0]]
            if first.day != entry.day:
                move("not_booked", rest)
                self._move(first.day, "not_booked", -rest, account_key(first.account))
        if event.outcome == "transfer" and event.matches:
            move("transfers", rest, opened=date.fromisoformat(event.matches[0][:10]))
        elif event.outcome in _ITEM_OF:
            move(_ITEM_OF[event.outcome], rest)
