"""What enters from outside: the rows of a market's tables. Importing this package registers them all."""

from wattfall.events.inputs import (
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
