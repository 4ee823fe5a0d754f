"""What balancing and uplift record, apart from their invoices."""

from datetime import date
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.model import Instant, Model, ParticipantId
from wattfall_core.money import Cents, Price
from wattfall_core.times import Month


class SettledHour(Model):
    """One hour's congestion rent, with the CRR charges and credits set against it.

    `excess` is rent + charges − credits. A negative one is borne by the holders in `shortfalls`.
    """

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
    """A day's CRRs were settled against its congestion rent, hour by hour.

    The hours enter the balancing account of `month`: their own, unless that has closed. Of an hour that is settled
    again, only the difference from its figures in `replaced` enters.
    """

    day: date
    month: Month
    hours: tuple[SettledHour, ...]
    replaced: tuple[SettledHour, ...] = ()


class MonthDeferred(Event):
    """A month's CARD and close were put off, because its load has not come."""

    month: Month


class MonthClosed(Event):
    """A month's CRR balancing account was closed and shared out.

    `account` is the sum of the four amounts after it. `fund` is what stays; below zero, a deficit.
    """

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
    """A month's auction revenue was allocated to QSEs (CARD). `allocated` is each one's total, before any deduction."""

    month: Month
    pools: dict[str, Cents]
    allocated: dict[ParticipantId, Cents]
    final: bool = False
    true_ups: int = 0  # how many have been invoiced


class AdminFeeAssessed(Event):
    """Each QSE's whole administrative fee for an operating day. It replaces any earlier one for that day."""

    day: date
    rate: Price
    fees: dict[ParticipantId, Cents]
