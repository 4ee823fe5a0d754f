"""What payments records of its dealings with the bank."""

from datetime import date
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.model import Instant, Model, ParticipantId
from wattfall_core.money import Cents

Outcome = Literal[
    "receipt",
    "receipt_return",
    "already_entered",  # a receipt or its return, which a table gave first
    "payment",
    "payment_return",
    "transfer",
    "charge",
    "repeat",  # of an entry that another report gave under another id
    "withdrawn",  # by the bank's correction, or in favour of its details; also the entry that cancels it
    "other_account",
    "dismissed",
    "unmatched",
]


class BankEntryMatched(Event):
    """What a bank entry turned out to be. `matches` are the ids of the receipt, the instructions or the entry."""

    entry_id: str
    outcome: Outcome
    matches: tuple[str, ...] = ()


class Account(Model):
    name: str
    routing_number: str
    account_number: str
    address: dict[str, str] = {}  # its holder's, by the names in ADDRESS


class Transfer(Model):
    instruction_id: str
    day: date
    payee: ParticipantId
    amount: Cents
    to: Account


class InstructionsReleased(Event):
    """All that a payment file says, with each account as it was, so that the same file can be written again."""

    request_id: str
    message_id: str
    released: Instant
    execution_date: date
    paid_from: Account
    transfers: tuple[Transfer, ...]


class PayoutBounced(Event):
    """A payment instruction's money came back, and is owed to its payee again."""

    instruction_id: str
    payee: ParticipantId
    amount: Cents
    postings: dict[str, Cents]


class PayoutResent(Event):
    """What bounced leaves again, under the same instruction id."""

    instruction_id: str
    payee: ParticipantId
    amount: Cents
    postings: dict[str, Cents]
