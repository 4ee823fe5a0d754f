"""Every event that a journal can hold. Importing this package registers them all."""

from wattfall.events import (
    alerts,
    arrears,
    auctions,
    balancing,
    bank,
    bidding,
    billing,
    clock,
    controls,
    credit,
    decisions,
    forecast,
    inputs,
    intake,
    payments,
    releases,
)

__all__ = [
    "alerts",
    "arrears",
    "auctions",
    "balancing",
    "bank",
    "bidding",
    "billing",
    "clock",
    "controls",
    "credit",
    "decisions",
    "forecast",
    "inputs",
    "intake",
    "payments",
    "releases",
]
