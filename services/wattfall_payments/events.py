"""The events that only payments applies: plans, holdbacks and late fees. None of them moves money."""

from datetime import date
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.defaults import Instalment
from wattfall_core.model import CounterPartyId, InvoiceId
from wattfall_core.money import Cents
from wattfall_core.times import Month


class PlanStarted(Event):
    """`owed` is what its invoices lack now, and they are listed oldest first."""

    plan_id: str
    counter_party: CounterPartyId
    invoices: tuple[InvoiceId, ...]
    owed: Cents
    instalments: tuple[Instalment, ...]


class PlanEnded(Event):
    plan_id: str
    outcome: Literal["completed", "broken", "replaced"]
    paid: Cents


class HeldBack(Event):
    """A short-payer's security, and perhaps its credits, are kept for its later invoices until that day's cut-off."""

    counter_party: CounterPartyId
    security: Cents
    credits: bool
    until: date


class HoldbackEnded(Event):
    counter_party: CounterPartyId


class LateFeesAssessed(Event):
    """Every day through this month has been charged, and every cost entered so far."""

    month: Month
