"""What the bank is told to pay, and what is made of its entries."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Literal

from wattfall_core.events.bank import (
    Account,
    BankEntryMatched,
    InstructionsReleased,
    PayoutBounced,
    PayoutResent,
    Transfer,
)
from wattfall_core.events.base import Event
from wattfall_core.events.billing import is_operator
from wattfall_core.events.inputs.bank import BankEntryReported, BounceReported
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.payments import CreditRefunded, Payout
from wattfall_core.money import dollars
from wattfall_payments.bank.instructions import instruction_suffix
from wattfall_studies.audit.faults import Faults
from wattfall_studies.audit.given import Given

BankEvent = InstructionsReleased | BounceReported | BankEntryReported | BankEntryMatched  # none has postings


@dataclass(slots=True)
class _Owed:
    payee: str
    day: date
    amount: int = 0
    stage: Literal["new", "gone", "bounced", "resent"] = "new"


class Instructed:
    def __init__(self) -> None:
        self._owed: dict[str, _Owed] = {}  # by instruction
        self._numbers = Counter[tuple[date, str]]()  # of the instruction that a payee's next payout of a day joins
        self._releases: set[str] = set()
        self._reported_back: set[str] = set()  # instructions, since they last bounced
        self._entries: dict[str, int] = {}  # those that are not accounted for yet
        self._credits: dict[str, int] = {}  # by the receipt that each is about to give

    def check(self, event: Event, given: Given) -> Faults:
        """Check an event, and take note of it."""
        match event:
            case Payout():
                self._paid_out(
                    {it: amount - event.withheld.get(it, 0) for it, amount in event.amounts.items()}, given.today
                )
            case CreditRefunded():
                self._paid_out({event.payee: event.amount}, given.today)
            case InstructionsReleased():
                if event.message_id in self._releases:
                    yield "twice", f"release {event.message_id} is recorded twice"
                self._releases.add(event.message_id)
                if _numbers_of(event.paid_from) != given.accounts.get(""):
                    yield "inputs", f"release {event.message_id} is paid from an account that is not the operator's"
                for transfer in event.transfers:
                    yield from self._released(transfer, given)
            case BounceReported():
                self._reported_back.add(event.instruction_id)
            case PayoutBounced() | PayoutResent():
                yield from self._bounced_or_resent(event, given)
            case BankEntryReported():
                self._entries[event.entry_id] = event.amount
            case BankEntryMatched():
                yield from self._matched(event)
            case ReceiptReported() if self._credits.pop(event.receipt_id, event.amount) != event.amount:
                yield "inputs", f"receipt {event.receipt_id} is not for the amount of the bank's entry"

    def _paid_out(self, amounts: dict[str, int], today: date) -> None:
        prefix = f"WF{today:%Y%m%d}"
        for payee, net in amounts.items():
            if is_operator(payee) or not net:
                continue
            while True:
                key = prefix + instruction_suffix(payee, self._numbers[today, payee])
                if (owed := self._owed.setdefault(key, _Owed(payee, today))).stage == "new":
                    break
                self._numbers[today, payee] += 1
            owed.amount += net

    def _released(self, transfer: Transfer, given: Given) -> Faults:
        key, payee = transfer.instruction_id, transfer.payee
        if (owed := self._owed.get(key)) is None or (owed.payee, owed.day) != (payee, transfer.day):
            yield "cover", f"{key} is released to {payee}, and is none of its payouts"
            return
        if transfer.amount != owed.amount:
            yield (
                "cover",
                f"{key} is released for {dollars(transfer.amount)}, and its payouts net {dollars(owed.amount)}",
            )
        if owed.stage not in ("new", "resent"):
            yield "twice", f"{key} is released again, and no decision has resent it"
        if _numbers_of(transfer.to) != given.accounts.get(payee):
            yield "inputs", f"{key} is released to an account that is not {payee}'s"
        if given.firms[payee] in given.frozen:
            yield "decisions", f"{given.firms[payee]} is frozen, and yet {key} is released"
        owed.stage = "gone"

    def _bounced_or_resent(self, event: PayoutBounced | PayoutResent, given: Given) -> Faults:
        key, verb = event.instruction_id, "bounces" if isinstance(event, PayoutBounced) else "is resent"
        if (owed := self._owed.get(key)) is None or (owed.payee, owed.amount) != (event.payee, event.amount):
            yield "cover", f"{key} {verb} as {dollars(event.amount)} for {event.payee}, which is not what was paid out"
            return
        if (owed.stage == "bounced") == isinstance(event, PayoutBounced):
            yield "twice", f"{key} {verb} twice"
        if isinstance(event, PayoutBounced):
            if key not in self._reported_back:
                yield "inputs", f"{key} bounces, and no bounce or return was reported"
            owed.stage = "bounced"
            self._reported_back.discard(key)
        else:
            if given.decided and given.decided.subject != key:
                yield "decisions", f"{key} is resent on a decision about {given.decided.subject}"
            owed.stage = "resent"

    def _matched(self, event: BankEntryMatched) -> Faults:
        if (amount := self._entries.get(event.entry_id)) is None:
            yield "inputs", f"bank entry {event.entry_id} is counted twice, or was never reported"
            return
        if event.outcome not in ("unmatched", "other_account"):
            del self._entries[event.entry_id]
        if event.outcome == "receipt":
            self._credits.update(dict.fromkeys(event.matches, amount))
        if event.outcome == "payment_return":
            self._reported_back.update(event.matches)
        for owed in filter(None, map(self._owed.get, event.matches)):
            if event.outcome in ("payment", "unmatched") and amount < 0 and owed.stage == "new":
                owed.stage = "gone"  # paid by hand, or by books that were since restored


def _numbers_of(account: Account) -> tuple[str, str]:
    return account.routing_number, account.account_number
