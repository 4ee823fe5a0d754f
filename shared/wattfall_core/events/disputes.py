"""Disputes (Protocols 9.14). Statements keeps them, and payments judges the decision that grants one.

Every amount here is what the participant asks or gets back, so it is positive.
"""

from datetime import date, datetime, time
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.statements import ChargeType, EnergyMarket
from wattfall_core.model import Instant, InvoiceId, Model, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.times import local
from wattfall_core.trace import Trace

Status = Literal["not_started", "open", "rejected", "withdrawn", "adr", "closed"]
Outcome = Literal["", "denied", "granted", "granted_with_exceptions"]
Awaiting = Literal["", "decision", "data", "appeal", "response", "review", "acceptance", "adr", "correction"]
FirmStep = Literal["send_data", "accept", "reject_exceptions", "start_adr", "withdraw"]
Step = Literal["open", "request_data", "extend", "deny", "uphold", "end_adr", "corrected", FirmStep]
# What corrects a grant: a line on the day's next statement, an invoice of its own, or something that is sent to us.
Means = Literal["statement", "invoice", "elsewhere"]
BY_DATA = "corrected_data"  # the target of a grant whose money comes from settling the day again on mended data
ISSUER = "disputes"  # of the ChargesAssessed that corrects a grant


class DisputedAmount(Model):
    operating_day: date | None = None
    amount: Cents | None = None


class Filing(Model):
    """What a participant says in a dispute. Any of it may be missing, and the dispute is then rejected."""

    market: EnergyMarket | None = None
    invoice_id: InvoiceId = ""
    amounts: tuple[DisputedAmount, ...]
    charge_type: ChargeType = ""
    period_start: Instant | None = None  # with neither, the period is the whole of each day
    period_end: Instant | None = None
    dispute_type: str = ""
    reasons: str = ""
    contact_name: str = ""
    contact_email: str = ""
    contact_phone: str = ""
    confidentiality_expired: date | None = None

    @property
    def total(self) -> Cents:
        return sum(it.amount or 0 for it in self.amounts)

    @property
    def days(self) -> list[date]:
        return sorted(it.operating_day for it in self.amounts if it.operating_day)


class DisputeFiled(Input):
    """A participant files a dispute, or files a rejected one again."""

    rank = 66
    answered_by = ("statements",)
    key_column = "dispute_id"
    sent_by = "operator"

    dispute_id: str
    filed: Instant
    participant_id: ParticipantId
    filing: Filing
    entry_id: str = ""

    @property
    def key(self) -> str:
        return f"{self.dispute_id} {self.entry_id or local(self.filed)}"

    def effective(self, opening_time: time) -> datetime:
        return self.filed


class DisputeStepTaken(Input):
    """The operator or the participant does something about a dispute that moves no money."""

    rank = 67
    answered_by = ("statements",)
    key_column = "dispute_id"

    dispute_id: str
    taken: Instant
    step: Step
    taken_by: str
    note: str = ""
    agreed_date: date | None = None
    invoice_id: InvoiceId = ""
    entry_id: str = ""

    @property
    def key(self) -> str:
        return f"{self.dispute_id} {self.step} {self.entry_id or local(self.taken)}"

    def effective(self, opening_time: time) -> datetime:
        return self.taken


class DisputedItem(Model):
    """One operating day of a dispute, or its invoice, as it was judged when it was filed."""

    operating_day: date | None = None
    against: str = ""  # the id of the statement or invoice. Blank if the books do not hold it
    issued: date
    deadline: date
    rule: str
    amount: Cents
    limit: Cents | None = None  # the most that the rules let it recover, if they set one
    means: Means
    version: int = 0  # of the statement
    lacks_bearer: bool = False  # nobody else is on the statement

    @property
    def recoverable(self) -> Cents:
        return self.amount if self.limit is None else min(self.amount, self.limit)


class Correction(Model):
    """What one decision granted on one item."""

    decision_id: str
    item: int  # its place in the dispute's `items`
    amount: Cents
    means: Means
    bearer: ParticipantId = ""  # if the decision names one
    after_version: int = 0  # a later statement than this one corrects it
    made_on: str = ""  # the statement or invoice that did


class Dispute(Model):
    """Where a dispute stands. `due` is the last day for what it is `awaiting`."""

    dispute_id: str
    participant_id: ParticipantId
    filed: Instant
    filing: Filing
    status: Status
    rejection: str = ""  # a code
    outcome: Outcome = ""
    awaiting: Awaiting = ""
    due: date | None = None
    settle_by: date | None = None  # the last day on which a grant still reaches the RTM final statement
    ended: date | None = None
    items: tuple[DisputedItem, ...] = ()
    corrections: tuple[Correction, ...] = ()

    def granted(self, item: int | None = None) -> Cents:
        return sum(it.amount for it in self.corrections if item in (None, it.item))

    def corrected(self, item: int | None = None) -> Cents:
        return sum(it.amount for it in self.corrections if it.made_on and item in (None, it.item))

    @property
    def takes_grants(self) -> bool:
        return self.awaiting not in ("", "correction")

    @property
    def is_live(self) -> bool:
        """Whether anything is still to happen by itself. A withdrawal does not undo what was granted before it."""
        return bool(self.awaiting) or self.corrected() < self.granted()


class DisputeChanged(Event):
    """A dispute as it stands after a step: one that a person took, a grant, a correction, or the end of a period."""

    dispute: Dispute
    step: str
    taken_by: str = ""
    note: str = ""
    reference: str = ""  # the key of the input, or the id of the decision


class DisputeStepRefused(Event):
    """A filing or a step did not fit its dispute, and changed nothing."""

    dispute_id: str
    step: str
    taken_by: str = ""
    reference: str
    code: str
    cause: str


class DisputeGranted(Event):
    """Two people granted a dispute, or a part of it."""

    dispute_id: str
    decision_id: str
    reason: str
    entered_by: str
    corrections: tuple[Correction, ...]


class GrantShared(Event):
    """Who bears what was granted on a day's statement. `trace` explains each one's line."""

    reference: str
    trace: Trace
