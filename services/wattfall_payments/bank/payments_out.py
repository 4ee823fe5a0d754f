"""Which instructions a debit pays, and which one a credit brings back."""

import re
from collections.abc import Iterable
from datetime import timedelta

from wattfall.bank_text import account_key, squashed
from wattfall.money import Cents
from wattfall_payments.bank.entries import Entry
from wattfall_payments.bank.instructions import Instruction, Instructions

_INSTRUCTION_ID = re.compile(r"WF[0-9]{8}[0-9A-F]{12}")
_RELEASE_ID = re.compile(r"WF[0-9]{8}R[0-9]{6}")
_RETURN_WINDOW = timedelta(days=30)


def quoted(instructions: Instructions, entry: Entry) -> list[Instruction]:
    found = dict.fromkeys(_INSTRUCTION_ID.findall(_text(entry)))
    return [instructions.by_id[key] for key in found if key in instructions.by_id]


def paid_by(instructions: Instructions, debit: Entry) -> list[Instruction]:
    """Those that it quotes, or all of a release, or the only one of its amount. Empty unless they sum to it."""
    amount = -debit.amount
    if named := quoted(instructions, debit):
        are_awaited = all(awaits_debit(it, debit) for it in named)
        return named if are_awaited and sum(it.amount for it in named) == amount else []
    message_ids = _RELEASE_ID.findall(_text(debit))
    if message_ids and not any(it in instructions.releases for it in message_ids):
        return _of_a_forgotten_release(instructions, message_ids[0], amount)
    releases = [it for it in message_ids if it in instructions.undebited]
    released = [it for it in instructions.named(instructions.sent.get(amount, ())) if it.stage == "released"]
    if alike := _to_its_party(debit, [it for it in released if not releases or it.message_id in releases]):
        return alike if len(alike) == 1 else []
    batches = [
        instructions.named(sorted(instructions.undebited[it]))
        for it in dict.fromkeys(releases or instructions.undebited)
        if not debit.party_account
    ]
    whole = [batch for batch in batches if sum(it.amount for it in batch) == amount]
    return whole[0] if len(whole) == 1 else []


def _of_a_forgotten_release(instructions: Instructions, message_id: str, amount: Cents) -> list[Instruction]:
    """Books that were restored or played afresh still hold as ready all that the release took."""
    ready = [
        it
        for payee, waiting in instructions.open.items()
        if instructions.account_of(payee) and not instructions.is_frozen(payee)
        for it in instructions.named(waiting)
        if f"WF{it.day:%Y%m%d}" <= message_id
    ]
    return ready if sum(it.amount for it in ready) == amount else []


def paid_by_hand(instructions: Instructions, debit: Entry, payees: Iterable[str]) -> list[Instruction]:
    """One that is not released, where its payee's own account has had just that amount. It must not go again."""
    waiting = (it for payee in payees for it in instructions.named(instructions.open.get(payee, ())))
    fits = [it for it in waiting if it.amount == -debit.amount and it.day <= debit.day]
    return fits if len(fits) == 1 else []


def awaits_debit(it: Instruction, debit: Entry) -> bool:
    """Each try is debited once at most. One that the bank rejected never is."""
    if it.is_try_debited and debit.day > it.bounced_on:
        return False
    return it.debits < it.bounces + (it.stage != "bounced")


def returned_by(instructions: Instructions, credit: Entry) -> Instruction | None:
    """A return may be short by a bank's fee. Without the bank's mark, it must be whole and quote the instruction."""
    is_marked = credit.kind == "return"
    if named := quoted(instructions, credit):
        fits = [it for it in named if it.amount == credit.amount or (is_marked and it.amount > credit.amount)]
    else:
        sent = instructions.named(instructions.sent.get(credit.amount, ())) if is_marked else ()
        recent = (it for it in sent if timedelta(0) <= credit.day - it.day <= _RETURN_WINDOW)
        fits = _to_its_party(credit, recent)
    return fits[0] if len(fits) == 1 and awaits_return(fits[0], credit) else None


def awaits_return(it: Instruction, credit: Entry) -> bool:
    """Whether the bank could still have its money to give back."""
    return it.returns < it.bounces or (it.stage in ("released", "debited") and not it.was_resent_after(credit))


def is_new_bounce(it: Instruction, credit: Entry) -> bool:
    """Where a table told of a bounce first, the next return is that one's, even if the instruction has gone again.

    A try that the bank rejected has nothing to return, so a return that leaves nothing paid is of the latest try.
    """
    leaves_nothing = it.stage == "debited" and it.debits == it.returns + 1 and not it.was_resent_after(credit)
    return leaves_nothing or (it.returns >= it.bounces and awaits_return(it, credit))


def _to_its_party(entry: Entry, candidates: Iterable[Instruction]) -> list[Instruction]:
    party = account_key(entry.party_account)
    return [it for it in candidates if not (party and it.account_number) or account_key(it.account_number) == party]


def _text(entry: Entry) -> str:
    return f"{squashed(entry.reference)} {squashed(entry.text)}"
