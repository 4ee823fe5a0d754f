"""Balancing settles congestion hour by hour, distributes auction revenue (CARD), and closes each month.

Reads     the tables load, congestion_rent and crr_totals
Consumes  those, prices, JobDue, CRR ownership, RevenueInvoiced, PaymentsApplied, DefaultsChanged, DecisionCarriedOut
Emits     CongestionSettled, RevenueShared, CycleInvoiced, MonthDeferred, MonthClosed
Reports   congestion, monthly-close
"""

from wattfall_balancing.reports import ALERTS, REPORTS
from wattfall_core.declaration import Declaration, Phase

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="balancing",
    about="Settles congestion, shares auction revenue, and closes each month",
    service="wattfall_balancing.service:Balancing",
    inputs="wattfall_balancing.inputs:INPUTS",
    publishes="CongestionSettled CycleInvoiced MonthClosed",
    jobs={"day_start": (Phase.FIRST,), "month_close": (Phase.FIRST,)},
    reports=REPORTS,
    alerts=ALERTS,
    explains={"balancing": ("invoices",)},
    invariants="wattfall_balancing.invariants:INVARIANTS",
    rank=30,
)
