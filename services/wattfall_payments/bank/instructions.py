"""Payment instructions: what the bank is to pay, to which account, and what happens when a payment bounces.

An instruction is one payee's payouts of one day, less what was withheld (Protocols 9.7.3.2). It is open, then released,
then debited. One that bounces is still owed, and is open again only once the operator decides `resend`.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from hashlib import blake2b
from typing import Literal

from wattfall_core import accounts
from wattfall_core.alerts import Alerts
from wattfall_core.archive import Archive
from wattfall_core.events.bank import Account, BankEntryMatched, InstructionsReleased, PayoutBounced, PayoutResent
from wattfall_core.events.base import Event
from wattfall_core.events.billing import is_operator
from wattfall_core.events.inputs.bank import BankEntryReported, BounceReported, ReleaseWritten
from wattfall_core.events.inputs.market import OperatorDescribed, ParticipantRegistered
from wattfall_core.events.payments import CreditRefunded, Disbursement
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_core.times import end_of, local
from wattfall_payments.bank.duplicates import Entry
from wattfall_payments.bank.entries import Entries
from wattfall_payments.books import Books
from wattfall_payments.ledger import Draft
from wattfall_payments.refusal import Refusal

_COUNTRY_ALIASES = {"UK": "GB"}


@dataclass(slots=True)
class Instruction:
    """One wire to a payee. It keeps its id through every try: a try is a release, and ends if it bounces."""

    instruction_id: str
    day: date
    payee: ParticipantId
    amount: Cents = 0
    stage: Literal["open", "released", "debited", "bounced"] = "open"
    message_id: str = ""
    account_number: str = ""  # as released
    reason: str = ""  # of its last bounce
    bounces: int = 0
    debits: int = 0
    returns: int = 0  # the bounces whose money the bank has shown
    resent: datetime | None = None
    bounced_on: date = date.min
    is_try_debited: bool = False  # by a debit that is too late to be of an earlier try

    def was_resent_after(self, entry: Entry) -> bool:
        """Whether the entry is from before the latest resending, and so is of an earlier try."""
        return self.resent is not None and (entry.booked or end_of(entry.day)) < self.resent


def net_payouts(event: Disbursement) -> Iterator[tuple[ParticipantId, Cents]]:
    """Each payee other than the operator, with its payout less what was withheld."""
    if isinstance(event, CreditRefunded):
        yield event.payee, event.amount
        return
    for payee, amount in event.amounts.items():
        if not is_operator(payee) and (net := amount - event.withheld.get(payee, 0)):
            yield payee, net


class Instructions(State):
    """All payment instructions and releases, with the stage that each instruction has reached."""

    def __init__(self, books: Books, entries: Entries) -> None:
        self.books, self._entries = books, entries
        self.by_id: Archive[str, Instruction] = Archive()
        self.by_day: Archive[date, list[str]] = Archive(per_block=1)
        self.open: Archive[ParticipantId, dict[str, None]] = Archive(per_block=16)  # they pile up if never released
        self.sent: Archive[Cents, dict[str, None]] = Archive()  # by amount: released or debited at some time
        self.bounced: dict[str, None] = {}
        self.undebited: dict[str, set[str]] = {}  # by release
        self.releases: Archive[str, InstructionsReleased] = Archive(per_block=1)
        self.unwritten: dict[str, InstructionsReleased] = {}
        self._debits: Archive[date, list[str]] = Archive(per_block=1)  # the bank's entries, by day
        self.just_paid: list[str] = []  # by the latest payout

    def named(self, instruction_ids: Iterable[str]) -> list[Instruction]:
        return [self.by_id[it] for it in instruction_ids]

    def account_of(self, payee: ParticipantId) -> Account | None:
        """The account to which a payee would be paid now, or None if it has no usable one."""
        participant = self.books.market.participants.get(payee)
        return participant_account(participant) if participant and participant.bank_details else None

    def state_of(self, payee: ParticipantId) -> Literal["ready", "frozen", "awaits_top_up"]:
        """Whether a payee's open instructions may go to the bank, or what holds them."""
        if (firm := self.books.market.counter_party(payee)) in self.books.frozen:
            return "frozen"
        return "awaits_top_up" if self.books.escrows.holds_payouts(firm) else "ready"

    def ready_payees(self) -> Iterator[ParticipantId]:
        """The payees that have open instructions and a usable account, and that nothing holds."""
        payable = (it for it, waiting in self.open.items() if waiting and self.account_of(it))
        return (it for it in payable if self.state_of(it) == "ready")

    def ready(self) -> list[Instruction]:
        """The instructions that the next release takes, oldest first."""
        ready = self.named(key for payee in self.ready_payees() for key in self.open[payee])
        return sorted(ready, key=lambda it: (it.day, it.payee, it.instruction_id))

    def open_debits(self, day: date) -> list[Entry]:
        """The bank's debits of that day that nothing explains yet."""
        entries = self._entries
        keys = (it for it in self._debits.get(day, ()) if it in entries.unmatched or it not in entries.outcomes)
        return [entries.by_id[it] for it in keys]

    @applies
    def _entry_reported(self, event: BankEntryReported) -> None:
        if event.amount < 0:
            self._debits.setdefault(event.day, []).append(event.entry_id)

    @applies
    def _paid_out(self, event: Disbursement) -> None:
        today, self.just_paid = self.books.market.today, []
        prefix, of_the_day = f"WF{today:%Y%m%d}", self.by_day.setdefault(today, [])
        for payee, amount in net_payouts(event):
            number = 0  # a payout that comes after the day's release gets an instruction of its own
            while (it := self.by_id.get(key := prefix + instruction_suffix(payee, number))) and (
                it.stage != "open" or it.bounces
            ):
                number += 1
            if it is None:
                it = self.by_id[key] = Instruction(key, today, payee)
                self.open.setdefault(payee, {})[key] = None
                of_the_day.append(key)
            it.amount += amount
            self.just_paid.append(key)

    @applies
    def _released(self, event: InstructionsReleased) -> None:
        self.releases[event.message_id] = self.unwritten[event.message_id] = event
        self.undebited[event.message_id] = {it.instruction_id for it in event.transfers}
        for transfer in event.transfers:
            it = self._leave_stage(transfer.instruction_id)
            it.stage, it.message_id, it.account_number = "released", event.message_id, transfer.to.account_number

    @applies
    def _written(self, event: ReleaseWritten) -> None:
        self.unwritten.pop(event.message_id, None)

    @applies
    def _matched(self, event: BankEntryMatched) -> None:
        """Count an instruction's debits and returns.

        A debit that quotes it stops it going again, whatever the amount.
        """
        entry = self._entries.by_id[event.entry_id]
        for it in (self.by_id[key] for key in event.matches if key in self.by_id):
            if event.outcome == "payment_return":
                it.returns += 1
                it.reason = it.reason if it.returns <= it.bounces else f"returned in bank entry {event.entry_id}"
            elif entry.amount < 0 and event.outcome in ("payment", "unmatched"):
                it.debits += event.outcome == "payment"
                is_of_this_try = it.debits > it.bounces or event.outcome == "unmatched" or it.stage == "released"
                if it.stage == "bounced" or it.was_resent_after(entry):
                    continue
                it.is_try_debited |= event.outcome == "payment" and entry.day > it.bounced_on
                if is_of_this_try or entry.day > it.bounced_on:
                    self._leave_stage(it.instruction_id).stage = "debited"

    @applies
    def _bounce_reported(self, event: BounceReported) -> None:
        if it := self.by_id.get(event.instruction_id):
            it.reason = event.reason

    @applies
    def _bounced(self, event: PayoutBounced) -> None:
        it, self.bounced[event.instruction_id] = self._leave_stage(event.instruction_id), None
        it.stage, it.bounces = "bounced", it.bounces + 1
        it.bounced_on, it.is_try_debited = self.books.market.today, False

    @applies
    def _resent(self, event: PayoutResent) -> None:
        self.open.setdefault(event.payee, {})[event.instruction_id] = self.bounced.pop(event.instruction_id)
        it = self.by_id[event.instruction_id]
        it.stage, it.resent, it.message_id, it.account_number = "open", self.books.market.now, "", ""

    def _leave_stage(self, instruction_id: str) -> Instruction:
        it = self.by_id[instruction_id]
        self.sent.setdefault(it.amount, {})[instruction_id] = None
        if it.stage == "open":
            del self.open[it.payee][instruction_id]
        elif it.stage == "released":
            self.undebited[it.message_id].remove(instruction_id)
            if not self.undebited[it.message_id]:
                del self.undebited[it.message_id]
        return it


def take_bounce(books: Books, alerts: Alerts, instructions: Instructions, report: BounceReported) -> Iterator[Event]:
    """Book a bounce that a table reports. One that is already known is ignored, so that no payee is owed twice."""
    if (it := instructions.by_id.get(report.instruction_id)) is None:
        cause = "which is no instruction's id; see the instructions report"
    elif it.stage == "bounced":
        return
    elif it.resent and report.bounced <= it.resent:
        cause = f"which was resent since, at {local(it.resent)}; if it has bounced again, give the later time"
    else:
        yield bounce(books, it)
        yield from alerts.clear("bounce_ignored", it.instruction_id)
        return
    text = f"{report.source} reports a bounce of {report.instruction_id}, {cause}."
    yield from alerts.sound("bounce_ignored", report.instruction_id, text)


def bounce(books: Books, it: Instruction) -> PayoutBounced:
    """The event by which a payout's money is back in the ledger, and owed to its payee."""
    draft = Draft(books.ledger)
    draft.move(it.amount, accounts.BOUNCED_CASH, accounts.bounced(it.payee))
    return PayoutBounced(instruction_id=it.instruction_id, payee=it.payee, amount=it.amount, postings=draft.done())


def resend(books: Books, instructions: Instructions, instruction_id: str) -> list[Event]:
    """The events that make a bounced instruction ready again. Raises Refusal."""
    if instruction_id not in instructions.bounced:
        if instruction_id in instructions.by_id:
            raise Refusal("not_bounced", f"{instruction_id} has not bounced")
        raise Refusal("unknown_subject", f"{instruction_id} is no instruction")
    it = instructions.by_id[instruction_id]
    draft = Draft(books.ledger)
    draft.move(it.amount, accounts.bounced(it.payee), accounts.BOUNCED_CASH)
    return [PayoutResent(instruction_id=instruction_id, payee=it.payee, amount=it.amount, postings=draft.done())]


def operator_account(operator: OperatorDescribed) -> Account | None:
    return usable_account(operator.name, operator.routing_number, operator.account_number, operator.address)


def participant_account(participant: ParticipantRegistered) -> Account | None:
    routing_number, account_number = (
        participant.bank_details.get(it, "") for it in ("routing_number", "account_number")
    )
    return usable_account(participant.name, routing_number, account_number, participant.address)


def usable_account(
    name: str, routing_number: str, account_number: str, address: dict[str, str] | None = None
) -> Account | None:
    """The account as a payment file names it, or None if its numbers are not valid.

    A number that a spreadsheet has rounded, or a mask has covered, is somebody else's, and so is never mended.
    """
    routing, number = (re.sub(r"[\s-]", "", it).upper() for it in (routing_number, account_number))
    is_number = re.fullmatch(r"(?!XX)(?=.*[0-9])[0-9A-Z]{1,34}", number)
    if is_number and _is_routing_number(routing):
        return Account(name=name, routing_number=routing, account_number=number, address=address or {})
    return None


@lru_cache(maxsize=2**10)
def _is_routing_number(text: str) -> bool:
    """Whether it is an ABA routing number: nine digits, of which the last is a check on the others."""
    if not re.fullmatch(r"[0-9]{9}", text) or not int(text):
        return False
    return sum(int(digit) * weight for digit, weight in zip(text, (3, 7, 1) * 3, strict=True)) % 10 == 0


@lru_cache(maxsize=2**14)
def instruction_suffix(payee: ParticipantId, number: int) -> str:
    """What follows the day in the id of a payee's `number`th instruction. It has only what no bank alters: A-F, 0-9."""
    return blake2b(f"{number} {payee}".encode(), digest_size=6).hexdigest().upper()


def release_id(day: date, number: int) -> str:
    """The message id of a market's `number`th release."""
    return f"WF{day:%Y%m%d}R{number:06d}"


@lru_cache(maxsize=256)
def country_code(written: str) -> str:
    """The two letters of ISO 3166 for a country's code or English name. Blank if it is neither."""
    name = written.replace(".", "").strip().upper()
    if name in ("", "US"):  # most markets never need the list, which is slow to load
        return name
    import pycountry

    try:
        return str(pycountry.countries.lookup(_COUNTRY_ALIASES.get(name, name)).alpha_2)
    except LookupError:
        return ""
