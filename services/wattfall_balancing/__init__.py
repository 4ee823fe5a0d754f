"""Balancing owns hourly congestion settlement, CARD and its true-ups, the monthly close and their refunds.

Consumes prices, rent, CRR totals, load, JobDue, ownership, RevenueInvoiced, PaymentsApplied, DefaultsChanged and
DecisionCarriedOut. Emits CongestionSettled, RevenueShared, CycleInvoiced, MonthDeferred and MonthClosed.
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
    rank=30,
)
