"""What enters from outside: the rows of a market's tables. Importing this package registers them all."""

from wattfall.events.inputs import (
    absences,
    bank,
    base,
    bidding,
    cash,
    credit,
    crrs,
    decisions,
    defaults,
    market,
    metering,
    networks,
    prices,
)

__all__ = [
    "absences",
    "bank",
    "base",
    "bidding",
    "cash",
    "credit",
    "crrs",
    "decisions",
    "defaults",
    "market",
    "metering",
    "networks",
    "prices",
]
