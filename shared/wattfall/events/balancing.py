"""What balancing records."""

from datetime import date

from wattfall.events.base import Event
from wattfall.model import Instant, Model, ParticipantId
from wattfall.money import Cents
from wattfall.times import Month


class SettledHour(Model):
    """`excess` is rent + charges − credits. A negative one is borne by the holders in `shortfalls`."""

    hour_start: Instant
    rent: Cents
    charges: Cents
    credits: Cents
    excess: Cents
    shortfalls: dict[ParticipantId, Cents] = {}


class CongestionSettled(Event):
    """A day's hours. `month` is the account that they enter: their own, unless that has closed."""

    day: date
    month: Month
    hours: tuple[SettledHour, ...]


class MonthDeferred(Event):
    """The month's CARD and close wait for its load."""

    month: Month


class MonthClosed(Event):
    month: Month
    revenue: Cents = 0
    card_refund: Cents = 0
    account: Cents = 0
    to_holders: Cents = 0
    balancing_refund: Cents = 0
