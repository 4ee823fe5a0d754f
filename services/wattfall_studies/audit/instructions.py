"""The audit's checks of payment instructions: that the bank is told to pay each payout once, to its payee.

It also checks that each of the bank's entries is counted once.
"""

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
from wattfall_studies.audit.source_documents import SourceDocuments

BankEvent = InstructionsReleased | BounceReported | BankEntryReported | BankEntryMatched  # none has postings


@dataclass(slots=True)
class _Instruction:
    """The net payouts to one payee on one day that go to the bank together."""

    payee: str
    day: date
    amount: int = 0
    stage: Literal["new", "sent", "bounced", "resent"] = "new"


class Instructions:
    """Each instruction as the payouts make it up, followed through its release, bounce and resending."""

    def __init__(self) -> None:
        self._instructions: dict[str, _Instruction] = {}  # by instruction
        self._numbers = Counter[tuple[date, str]]()  # of the instruction that a payee's next payout of a day joins
        self._releases: set[str] = set()
        self._bounces_reported: set[str] = set()  # instructions, since they last bounced
        self._entries: dict[str, int] = {}  # those that are not accounted for yet
        self._credits: dict[str, int] = {}  # by the receipt that each is about to give

    def check(self, event: Event, documents: SourceDocuments) -> Faults:
        """Check an event, and take note of it."""
        match event:
            case Payout():
                self._paid_out(
                    {it: amount - event.withheld.get(it, 0) for it, amount in event.amounts.items()}, documents.today
                )
            case CreditRefunded():
                self._paid_out({event.payee: event.amount}, documents.today)
            case InstructionsReleased():
                if event.message_id in self._releases:
                    yield "twice", f"release {event.message_id} is recorded twice"
                self._releases.add(event.message_id)
                if _numbers_of(event.paid_from) != documents.accounts.get(""):
                    yield "inputs", f"release {event.message_id} is paid from an account that is not the operator's"
                for transfer in event.transfers:
                    yield from self._released(transfer, documents)
            case BounceReported():
                self._bounces_reported.add(event.instruction_id)
            case PayoutBounced() | PayoutResent():
                yield from self._bounced_or_resent(event, documents)
            case BankEntryReported():
                self._entries[event.entry_id] = event.amount
            case BankEntryMatched():
                yield from self._matched(event)
            case ReceiptReported() if self._credits.pop(event.receipt_id, event.amount) != event.amount:
                yield "inputs", f"receipt {event.receipt_id} is not for the amount of the bank's entry"

    def _paid_out(self, amounts: dict[str, int], today: date) -> None:
        """Add each payout to its payee's instruction of the day, or to a new one if that has been sent."""
        prefix = f"WF{today:%Y%m%d}"
        for payee, net in amounts.items():
            if is_operator(payee) or not net:
                continue
            while True:
                key = prefix + instruction_suffix(payee, self._numbers[today, payee])
                if (instruction := self._instructions.setdefault(key, _Instruction(payee, today))).stage == "new":
                    break
                self._numbers[today, payee] += 1
            instruction.amount += net

    def _released(self, transfer: Transfer, documents: SourceDocuments) -> Faults:
        key, payee = transfer.instruction_id, transfer.payee
        if (instruction := self._instructions.get(key)) is None or (instruction.payee, instruction.day) != (
            payee,
            transfer.day,
        ):
            yield "cover", f"{key} is released to {payee}, and is none of its payouts"
            return
        if transfer.amount != instruction.amount:
            yield (
                "cover",
                f"{key} is released for {dollars(transfer.amount)}, and its payouts net {dollars(instruction.amount)}",
            )
        if instruction.stage not in ("new", "resent"):
            yield "twice", f"{key} is released again, and no decision has resent it"
        if _numbers_of(transfer.to) != documents.accounts.get(payee):
            yield "inputs", f"{key} is released to an account that is not {payee}'s"
        if documents.firms[payee] in documents.frozen:
            yield "decisions", f"{documents.firms[payee]} is frozen, and yet {key} is released"
        instruction.stage = "sent"

    def _bounced_or_resent(self, event: PayoutBounced | PayoutResent, documents: SourceDocuments) -> Faults:
        key, verb = event.instruction_id, "bounces" if isinstance(event, PayoutBounced) else "is resent"
        if (instruction := self._instructions.get(key)) is None or (instruction.payee, instruction.amount) != (
            event.payee,
            event.amount,
        ):
            yield "cover", f"{key} {verb} as {dollars(event.amount)} for {event.payee}, which is not what was paid out"
            return
        if (instruction.stage == "bounced") == isinstance(event, PayoutBounced):
            yield "twice", f"{key} {verb} twice"
        if isinstance(event, PayoutBounced):
            if key not in self._bounces_reported:
                yield "inputs", f"{key} bounces, and no bounce or return was reported"
            instruction.stage = "bounced"
            self._bounces_reported.discard(key)
        else:
            if documents.decided and documents.decided.subject != key:
                yield "decisions", f"{key} is resent on a decision about {documents.decided.subject}"
            instruction.stage = "resent"

    def _matched(self, event: BankEntryMatched) -> Faults:
        if (amount := self._entries.get(event.entry_id)) is None:
            yield "inputs", f"bank entry {event.entry_id} is counted twice, or was never reported"
            return
        if event.outcome not in ("unmatched", "other_account"):
            del self._entries[event.entry_id]
        if event.outcome == "receipt":
            self._credits.update(dict.fromkeys(event.matches, amount))
        if event.outcome == "payment_return":
            self._bounces_reported.update(event.matches)
        for instruction in filter(None, map(self._instructions.get, event.matches)):
            if event.outcome in ("payment", "unmatched") and amount < 0 and instruction.stage == "new":
                instruction.stage = "sent"  # paid by hand, or by books that were since restored


def _numbers_of(account: Account) -> tuple[str, str]:
    return account.routing_number, account.account_number
