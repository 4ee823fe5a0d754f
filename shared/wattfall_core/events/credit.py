"""What credit records: each counter-party's totals, what moved them, and calls. The detail is computed on demand."""

from datetime import date
from typing import Literal, get_args

from wattfall_core.events.base import Event
from wattfall_core.model import CounterPartyId, Instant, Model, ParticipantId
from wattfall_core.money import Cents

Status = Literal["ok", "incomplete", "warning", "call", "default"]
Cause = Literal[
    "time", "prices", "awards", "invoices", "payments", "unbilled", "statements", "stated", "uplift", "rules"
]
CAUSES: tuple[Cause, ...] = get_args(Cause)
CallKind = Literal["warning", "margin", "restore", "form"]


class Exposure(Model):
    """One counter-party's credit position: the parts of its exposure, their total, and the security against it."""

    fceobl: Cents = 0
    fceopt: Cents = 0
    die: Cents = 0
    independent_amount: Cents = 0
    unpaid: Cents = 0  # invoices that DIE does not count
    unbilled: Cents = 0
    uplift: Cents = 0
    exposure: Cents = 0
    security: Cents = 0
    expiring: Cents = 0  # the part of security that expires within the notice
    auction_credit: Cents = 0
    past_due: Cents = 0
    status: Status = "ok"
    incomplete: bool = False
    # The components of Total Potential Exposure that are not zero, or None where exposure is the simplified one.
    liability: dict[str, Cents] | None = None

    @property
    def fce(self) -> Cents:
        """Future credit exposure: that of obligations and of options, plus deferred invoice exposure.

        In Total Potential Exposure, the operator may have stated another.
        """
        return self.fceobl + self.fceopt + self.die if self.liability is None else self.liability.get("fce", 0)


class ExposureAssessed(Event):
    """The new credit position of each counter-party whose figures changed.

    `causes` gives each cause's part of the change in FCE, then in exposure.
    """

    exposures: dict[CounterPartyId, Exposure]
    causes: dict[CounterPartyId, dict[Cause, tuple[Cents, Cents]]] = {}


class Call(Model):
    """A call for more security. `amount` is the most that it has asked for. A warning has no amount and no deadline."""

    call_id: str
    counter_party: CounterPartyId
    kind: CallKind
    sent: Instant
    due: Instant | None = None
    amount: Cents = 0
    outstanding: Cents = 0
    state: Literal["open", "missed", "cured", "cured_late", "lapsed", "escalated", "closed_out"] = "open"
    closed: Instant | None = None


class CallsChanged(Event):
    """Each call that was sent, raised, lowered, missed or closed, as it now stands."""

    calls: tuple[Call, ...]


class LatePayment(Model):
    """A Late Payment: one participant's unpaid invoices of a day, a firm's missed calls of a day, or a large draw."""

    late_payment_id: str
    counter_party: CounterPartyId
    participant_id: ParticipantId = ""
    time: Instant
    cause: Literal["invoice", "call", "draw"]
    unpaid: dict[str, Cents]  # by invoice or call
    in_time: Cents = 0  # of that, what turned out to have been at the bank by then
    drawn: Cents = 0  # for its invoices, by draws that were larger than the firm's cash in excess of exposure
    state: Literal["counted", "excused", "on_time", "lapsed"] = "counted"


class LatePaymentsChanged(Event):
    """Each Late Payment that was counted, has grown or has stopped counting, as it now stands."""

    late_payments: tuple[LatePayment, ...]


class CallsReported(Event):
    """What enforcement needs to know of a firm. Credit adds it to each answer that payments asks for."""

    counter_party: CounterPartyId
    calls: tuple[Call, ...] = ()  # those that still ask for something
    missed: tuple[str, ...] = ()  # those of them that are missed, and not excused
    late_payments: tuple[date, ...] = ()  # the day of each that counts
    holds_crrs: bool = False
    to_come: Cents = 0  # what it is estimated to be invoiced: unbilled amounts and uplift
