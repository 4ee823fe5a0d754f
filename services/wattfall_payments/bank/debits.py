"""Debits that may have paid what is still ready: by hand, or from books that have since been lost."""

from collections.abc import Iterator, Sequence
from datetime import date

from wattfall_core.events.bank import BankEntryMatched, Hold, Transfer
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.bank import BankEntryReported, ReleaseRequested
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.money import dollars
from wattfall_core.state import State, applies
from wattfall_core.timetable import has_run
from wattfall_payments.bank import payments_out
from wattfall_payments.bank.entries import Entries, Entry
from wattfall_payments.bank.instructions import Instruction, Instructions


class Debits(State):
    """A debit with only a date is known from the start of its day, so that no release misses it.

    It may be of that day's payouts, so it is matched after the cut-off, or when a release or a decision needs it.
    """

    def __init__(self, entries: Entries, instructions: Instructions) -> None:
        self._market, self._entries, self._instructions = entries.market, entries, instructions
        self.early: dict[str, Entry] = {}
        self.own: dict[date, Entry] = {}  # each day's largest that only its code or its names make a transfer or a fee

    def due(self, news: Sequence[Event]) -> list[Entry]:
        """The early debits that are to be matched in this turn."""
        if not self.early or any(isinstance(it, ReleaseRequested) for it in news):
            return list(self.early.values())
        named = {it.subject for it in news if isinstance(it, DecisionEntered)}
        return [it for it in self.early.values() if it.key in named or has_run(self._market, it.day, "cut_off")]

    def unexplained(self) -> list[Entry]:
        early = (it for it in self.early.values() if self._entries.is_settlement(it.account))
        return [it for it in (*self._entries.unmatched.values(), *early) if it.amount < 0]

    def match_again(self) -> Iterator[Event]:
        """A debit may be reported before the books have made the instructions that it paid."""
        debits = [it for it in self._entries.unmatched.values() if it.amount < 0 and it.kind != "return"]
        ready = self._instructions.ready() if debits else []
        for debit in (it for it in debits if ready and ready[0].day <= it.day):
            paid = payments_out.paid_by(self._instructions, debit)
            if paid and all(it.stage == "open" and not it.bounces for it in paid):
                matches = tuple(it.instruction_id for it in paid)
                yield BankEntryMatched(entry_id=debit.entry_id, outcome="payment", matches=matches)

    def large_own(self, since: date) -> Entry | None:
        """A transfer or a charge that is large enough to be a ready instruction."""
        own = [it for day, it in self.own.items() if day >= since]
        smallest = min((it.amount for it in self._instructions.ready()), default=None) if own else None
        return next((it for it in own if smallest and smallest <= -it.amount), None)

    def holds(self, unpaid: Sequence[Instruction | Transfer]) -> Iterator[Hold]:
        """With the controls off, a debit from before a payout's day is taken to be of something else."""
        for debit in self.unexplained():
            amounts = [it.amount for it in unpaid if self._market.controls.enabled or it.day <= debit.day]
            if amounts and (min(amounts) <= -debit.amount or payments_out.quotes_unknown(self._instructions, debit)):
                text = (
                    f"The debit of {dollars(-debit.amount)} on {debit.day} is not explained, and may already have paid "
                    "what is to be released. Match it or dismiss it first."
                )
                yield Hold(kind="debit", subject=debit.entry_id, text=text)

    @applies
    def _reported(self, event: BankEntryReported) -> None:
        market = self._market
        is_dated_debit = event.amount < 0 and not event.booked and event.kind != "return"
        is_to_come = market.calendar.is_joint_day(event.day) and not has_run(market, event.day, "cut_off")
        if is_dated_debit and is_to_come and not (event.adds_to or event.withdraws):
            self.early[event.entry_id] = event

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        self.early.pop(event.entry_id, None)
        if event.outcome in ("transfer", "charge") and not event.matches:
            entry = self._entries.by_id[event.entry_id]
            if entry.amount < 0 and entry.amount <= self.own.get(entry.day, entry).amount:
                self.own[entry.day] = entry
