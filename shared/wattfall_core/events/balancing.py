"""What balancing and uplift record, apart from their invoices."""

from datetime import date
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.model import Instant, Model, ParticipantId
from wattfall_core.money import Cents, Price
from wattfall_core.times import Month


class SettledHour(Model):
    """`excess` is rent + charges − credits. A negative one is borne by the holders in `shortfalls`."""

    hour_start: Instant
    revision: int = 0
    basis: Literal["positions", "upstream"] = "positions"
    rent: Cents
    charges: Cents
    credits: Cents
    excess: Cents
    charged: dict[ParticipantId, Cents] = {}
    credited: dict[ParticipantId, Cents] = {}
    shortfalls: dict[ParticipantId, Cents] = {}
    left_out: tuple[ParticipantId, ...] = ()  # holders whose CRRs had a value, and that upstream's totals lack


class CongestionSettled(Event):
    """A day's hours. `month` is the account that they enter: their own, unless that has closed.

    Of an hour that is settled again, only the difference from its figures in `replaced` enters.
    """

    day: date
    month: Month
    hours: tuple[SettledHour, ...]
    replaced: tuple[SettledHour, ...] = ()


class MonthDeferred(Event):
    """The month's CARD and close wait for its load."""

    month: Month


class MonthClosed(Event):
    """`account` is the sum of the four amounts after it. `fund` is what stays; below zero, a deficit."""

    month: Month
    revenue: Cents = 0
    card_refund: Cents = 0
    account: Cents = 0
    to_holders: Cents = 0
    balancing_refund: Cents = 0
    to_fund: Cents = 0
    to_load: Cents = 0
    fund: Cents = 0


class RevenueShared(Event):
    """All that each QSE has been allocated of a month's auction revenue, before any deduction."""

    month: Month
    pools: dict[str, Cents]
    allocated: dict[ParticipantId, Cents]
    final: bool = False
    true_ups: int = 0  # how many have been invoiced


class AdminFeeAssessed(Event):
    """Each QSE's whole fee for an operating day. It replaces any earlier one for that day."""

    day: date
    rate: Price
    fees: dict[ParticipantId, Cents]
