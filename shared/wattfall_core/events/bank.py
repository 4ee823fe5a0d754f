"""What payments records of its dealings with the bank: entries matched, releases made, and what holds one back."""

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
    """A bank account, as a payment file names it."""

    name: str
    routing_number: str
    account_number: str
    address: dict[str, str] = {}  # its holder's, by the names in ADDRESS


class Transfer(Model):
    """One payment instruction in a payment file."""

    instruction_id: str
    day: date
    payee: ParticipantId
    amount: Cents
    to: Account


class InstructionsReleased(Event):
    """Payment instructions were released to the bank.

    It holds all that the payment file says, with each account as it was, so that the same file can be written again.
    """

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
    """A payout that bounced is sent again, under the same instruction id."""

    instruction_id: str
    payee: ParticipantId
    amount: Cents
    postings: dict[str, Cents]


HoldKind = Literal["operator_account", "debit", "restore", "approval", "overtaken", "unknown_release"]


class Restore(Model):
    """The mark of books that were imported or copied, and so may not know of a release. It is kept beside the journal.

    Its days bound the gap in which the lost books may have released something. Payments fills in one that is unknown.
    """

    restore_id: str
    first_day: date | None = None
    last_day: date | None = None


class Hold(Model):
    """One reason to give the bank no file."""

    kind: HoldKind
    subject: str
    text: str


class ReleaseRefused(Event):
    """A request for a payment file was refused, for these reasons."""

    request_id: str
    holds: tuple[Hold, ...]


class FileAllowed(Event):
    """The file of a release that was recorded earlier may be written now."""

    request_id: str
    message_id: str


class RestoreNoted(Event):
    """Payments has learnt that the books were restored, and of the days in which the lost ones may have released."""

    restore_id: str
    first_day: date
    last_day: date


class RestoreSettled(Event):
    """A restore no longer holds back releases. `by` says what ended it."""

    restore_id: str
    by: Literal["bank_reports", "decision", "controls_off"]


class BankReportAwaited(Event):
    """The bank's report of `day` is late."""

    day: date


class BankReportAccountedFor(Event):
    """The bank's late report of `day` has come, or a decision goes on without it."""

    day: date


class CutOffHeld(Event):
    """The cut-off of `day` waits for a late report from the bank."""

    day: date


class CutOffResumed(Event):
    """The held cut-offs, up to that of `day`, are carried out by the events that follow."""

    day: date
