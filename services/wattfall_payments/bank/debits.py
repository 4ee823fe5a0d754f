"""Matches the bank's debits, and its returns of them, to payment instructions.

A debit that is not matched may have paid something that is still ready: by hand, or from books that have since been
lost. So it holds releases until it is explained.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

from wattfall_core.bank_text import account_key, squashed
from wattfall_core.events.bank import BankEntryMatched, Hold, Transfer
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.bank import BankEntryReported, ReleaseRequested
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.money import Cents, dollars
from wattfall_core.state import State, applies
from wattfall_core.times import DAY
from wattfall_core.timetable import has_run
from wattfall_payments.bank.duplicates import Entry
from wattfall_payments.bank.entries import Entries
from wattfall_payments.bank.instructions import Instruction, Instructions, release_id
from wattfall_payments.refusal import Refusal

_INSTRUCTION_ID = re.compile(r"WF[0-9]{8}[0-9A-F]{12}")
_RELEASE_ID = re.compile(r"WF[0-9]{8}R[0-9]{6}")
_CHARGE = "charge"  # in a decision's target: what the instructions leave of the debit is the bank's
_RETURN_WINDOW = timedelta(days=30)


def quoted(instructions: Instructions, entry: Entry) -> list[Instruction]:
    """The instructions whose ids are in an entry's reference or text."""
    found = dict.fromkeys(_INSTRUCTION_ID.findall(_text(entry)))
    return [instructions.by_id[key] for key in found if key in instructions.by_id]


def quotes_unknown(instructions: Instructions, entry: Entry) -> bool:
    """Whether an entry quotes the id of an instruction or a release that these books did not make."""
    text = _text(entry)
    known = (_INSTRUCTION_ID, instructions.by_id), (_RELEASE_ID, instructions.releases)
    return any(it not in made for pattern, made in known for it in pattern.findall(text))


def paid_by(instructions: Instructions, debit: Entry) -> list[Instruction]:
    """The instructions that a debit paid, or none if that is in any doubt. They always sum to the debit.

    They are those that it quotes, or else the only released one of its amount, or else all of one payment file.
    """
    amount, named = -debit.amount, quoted(instructions, debit)
    if not all(awaits_debit(it, debit) for it in named):
        return []
    if named and _total(named) == amount:
        return named
    message_ids = _RELEASE_ID.findall(_text(debit))
    is_unrecorded = bool(message_ids) and not any(it in instructions.releases for it in message_ids)
    releases = [it for it in dict.fromkeys(message_ids) if it in instructions.undebited]
    # An amount alone never points to a release of a later day than the debit's. A release's id starts with its day.
    releases = releases or [it for it in instructions.undebited if named or it < release_id(debit.day + DAY, 0)]
    if not (named or is_unrecorded):
        released = [it for it in instructions.named(instructions.sent.get(amount, ())) if it.stage == "released"]
        if alike := _with_its_party(debit, [it for it in released if it.message_id in releases]):
            return alike if len(alike) == 1 else []
        if debit.party_account:
            return []
    known = () if is_unrecorded else releases
    files = [file for it in known if _total(file := _undebited(instructions, it)) == amount]
    if not files and (is_unrecorded or not message_ids):
        files = list(_unrecorded_releases(instructions, debit))
        if files and not is_unrecorded:
            # With no release's id, one instruction's amount is too little to go by. So is a run that skips older days.
            ready = instructions.ready()
            files = [] if any(it.amount == amount for it in ready) else [it for it in files if it[0] is ready[0]]
    files = [file for file in files if all(it in file for it in named)]  # a bank may quote just a file's first wire
    if len(files) != 1:
        return []
    if not message_ids:
        # The sum may fit by chance, if the day has another debit that could be one of the file's wires. Where a wrong
        # match could cost a payee its money, one with a charge on top counts too.
        wires = {it.amount for it in files[0]}
        others = {-it.amount for it in instructions.open_debits(debit.day)} - {amount}
        if others & wires or ((named or files[0][0].stage == "open") and min(wires) <= max(others, default=0)):
            return []
    return files[0]


def _unrecorded_releases(instructions: Instructions, debit: Entry) -> Iterator[list[Instruction]]:
    """Each run of whole days of ready instructions that sums to a debit.

    Books that were restored or played afresh still hold as ready all that a lost release took, and that is such a run.
    """
    last = min([f"WF{debit.day:%Y%m%d}R", *_RELEASE_ID.findall(_text(debit))])  # a release's id starts with its day
    ready = [it for it in instructions.ready() if f"WF{it.day:%Y%m%d}" <= last]
    starts, total = {0: 0}, 0  # by the sum of the days before
    for end, it in enumerate(ready, 1):
        total += it.amount
        if end == len(ready) or ready[end].day != it.day:
            if (start := starts.get(total + debit.amount)) is not None:
                yield ready[start:end]
            starts[total] = end


def named_by_decision(instructions: Instructions, debit: Entry, target: str) -> list[Instruction]:
    """The instructions that a `match` decision says a debit paid, by their ids or their release's. Raises Refusal.

    What they leave of the debit counts as the bank's charge. The decision must say so if that could hide a payment.
    """
    names, keys = target.replace(",", " ").split(), dict[str, None]()
    for name in names:
        if name in instructions.releases:
            keys |= dict.fromkeys(sorted(instructions.undebited.get(name, ())))
        elif name in instructions.by_id:
            keys[name] = None
        elif name != _CHARGE:
            raise Refusal("unknown_target", f"{name} is no instruction, release or receipt")
    paid = instructions.named(keys)
    if not paid or not all(awaits_debit(it, debit) for it in paid) or (rest := -debit.amount - _total(paid)) < 0:
        raise Refusal(
            "entry_does_not_fit",
            f"{target} is for {dollars(_total(paid))}, and awaits no debit of {dollars(-debit.amount)}",
        )
    if not rest or _CHARGE in names:
        return paid
    unpaid = (key for waiting in (*instructions.open.values(), *instructions.undebited.values()) for key in waiting)
    others = [it for it in instructions.named(sorted(unpaid)) if it.amount <= rest and it not in paid]
    if others:
        raise Refusal(
            "may_hide_payment",
            f"the other {dollars(rest)} would count as the bank's charge, but may have paid {others[0].instruction_id} "
            f"too; name all that the debit paid, and add the word {_CHARGE} if the rest is one",
        )
    return paid


def _undebited(instructions: Instructions, message_id: str) -> list[Instruction]:
    return instructions.named(sorted(instructions.undebited.get(message_id, ())))


def _total(instructions: Iterable[Instruction]) -> Cents:
    return sum(it.amount for it in instructions)


def may_be_payout(instructions: Instructions, debit: Entry) -> bool:
    """Whether a debit could have paid ready instructions, perhaps with a fee.

    A bank may give a file any name or code.
    """
    amount = -debit.amount
    covered = (it for it in instructions.ready() if it.amount == amount or (it.amount < amount and it.day <= debit.day))
    return bool(paid_by(instructions, debit)) or any(covered)


def paid_by_hand(instructions: Instructions, debit: Entry, payees: Iterable[str]) -> list[Instruction]:
    """The one unreleased instruction that a debit to its payee's own account has paid exactly. It must not go again."""
    waiting = (it for payee in payees for it in instructions.named(instructions.open.get(payee, ())))
    fits = [it for it in waiting if it.amount == -debit.amount and it.day <= debit.day]
    return fits if len(fits) == 1 else []


def awaits_debit(it: Instruction, debit: Entry) -> bool:
    """Whether a debit can be of this instruction. Each try is debited once at most, and a rejected one never."""
    if it.is_try_debited and debit.day > it.bounced_on:
        return False
    return it.debits < it.bounces + (it.stage != "bounced")


def returned_by(instructions: Instructions, credit: Entry) -> Instruction | None:
    """The instruction that a credit brings back, if there is exactly one.

    A credit that the bank marks as a return may be short by a fee. Any other must be whole, and quote the instruction.
    """
    is_marked = credit.kind == "return"
    if named := quoted(instructions, credit):
        fits = [it for it in named if it.amount == credit.amount or (is_marked and it.amount > credit.amount)]
    else:
        sent = instructions.named(instructions.sent.get(credit.amount, ())) if is_marked else ()
        recent = (it for it in sent if timedelta(0) <= credit.day - it.day <= _RETURN_WINDOW)
        fits = _with_its_party(credit, recent)
    return fits[0] if len(fits) == 1 and awaits_return(fits[0], credit) else None


def awaits_return(it: Instruction, credit: Entry) -> bool:
    """Whether the bank could still have this instruction's money to give back."""
    return it.returns < it.bounces or (it.stage in ("released", "debited") and not it.was_resent_after(credit))


def is_new_bounce(it: Instruction, credit: Entry) -> bool:
    """Whether a return is a bounce that the books do not know of yet.

    Where a table told of a bounce first, the next return is that one's, even if the instruction has gone again. But a
    try that the bank rejected has nothing to return, so a return that leaves nothing paid is of the latest try.
    """
    leaves_nothing = it.stage == "debited" and it.debits == it.returns + 1 and not it.was_resent_after(credit)
    return leaves_nothing or (it.returns >= it.bounces and awaits_return(it, credit))


def _with_its_party(entry: Entry, candidates: Iterable[Instruction]) -> list[Instruction]:
    """The candidates that were not released to a different account from the one that the entry names."""
    party = account_key(entry.party_account)
    return [it for it in candidates if not (party and it.account_number) or account_key(it.account_number) == party]


def _text(entry: Entry) -> str:
    return f"{squashed(entry.reference)} {squashed(entry.text)}"


class Debits(State):
    """The debits that are not explained yet, and the holds that they put on a release.

    A debit with a date and no time is `early`: it is known from the start of its day, so that no release misses it. It
    may be of that day's payouts, so it is matched only after the cut-off, or when a release or a decision needs it.
    """

    def __init__(self, entries: Entries, instructions: Instructions) -> None:
        self._market, self._entries, self._instructions = entries.market, entries, instructions
        self.early: dict[str, Entry] = {}
        self._largest_transfer: dict[
            date, Entry
        ] = {}  # each day's largest that only its code or its names make a transfer or a fee

    def due(self, news: Sequence[Event]) -> list[Entry]:
        """The early debits that are to be matched in this turn."""
        if not self.early or any(isinstance(it, ReleaseRequested) for it in news):
            return list(self.early.values())
        named = {it.subject for it in news if isinstance(it, DecisionEntered)}
        return [it for it in self.early.values() if it.key in named or has_run(self._market, it.day, "cut_off")]

    def unexplained(self) -> list[Entry]:
        """The debits of the settlement account that are unmatched, or early."""
        early = (it for it in self.early.values() if self._entries.is_settlement(it.account))
        return [it for it in (*self._entries.unmatched.values(), *early) if it.amount < 0]

    def match_again(self) -> Iterator[Event]:
        """Match the debits that were reported before the books had made the instructions that they paid."""
        debits = [it for it in self._entries.unmatched.values() if it.amount < 0 and it.kind != "return"]
        ready = self._instructions.ready() if debits else []
        for debit in (it for it in debits if ready and ready[0].day <= it.day):
            paid = paid_by(self._instructions, debit)
            if paid and all(it.stage == "open" and not it.bounces for it in paid):
                matches = tuple(it.instruction_id for it in paid)
                yield BankEntryMatched(entry_id=debit.entry_id, outcome="payment", matches=matches)

    def large_transfer(self, since: date) -> Entry | None:
        """A debit since that day that counts as a transfer or a charge, but could have paid a ready instruction."""
        own = [it for day, it in self._largest_transfer.items() if day >= since]
        smallest = min((it.amount for it in self._instructions.ready()), default=None) if own else None
        return next((it for it in own if smallest and smallest <= -it.amount), None)

    def holds(self, unpaid: Sequence[Instruction | Transfer]) -> Iterator[Hold]:
        """A hold for each unexplained debit that could have paid any of `unpaid`.

        With the controls off, a debit from before a payout's day is taken to be of something else.
        """
        for debit in self.unexplained():
            amounts = [it.amount for it in unpaid if self._market.controls.enabled or it.day <= debit.day]
            if amounts and (min(amounts) <= -debit.amount or quotes_unknown(self._instructions, debit)):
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
            if entry.amount < 0 and entry.amount <= self._largest_transfer.get(entry.day, entry).amount:
                self._largest_transfer[entry.day] = entry
