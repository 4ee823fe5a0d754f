"""Balancing settles congestion hour by hour, distributes auction revenue (CARD), and closes each month.

Reads     the tables load, congestion_rent and crr_totals; for derations shadow_prices, shift_factors, resource_types
          and fuel_index_prices; for CRRs with refund refund_shares and resource_output
Consumes  those, prices, JobDue, CRR ownership, RevenueInvoiced, PaymentsApplied, DefaultsChanged, DecisionCarriedOut,
          RentAssessed, StatementsIssued
Emits     CrrsValued, CongestionSettled, ChargesAssessed, CongestionBilled, RevenueShared, AccountShared, CycleInvoiced,
          MonthDeferred, MonthClosed
Reports   congestion, crr-settlement, oversold-constraints, monthly-close, close-lines, balancing-runs
"""

from wattfall_balancing.reports import ALERTS, REPORTS
from wattfall_core.declaration import Declaration, Phase

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="balancing",
    about="Settles congestion, shares auction revenue, and closes each month",
    service="wattfall_balancing.service:Balancing",
    inputs="wattfall_balancing.inputs:INPUTS",
    events="wattfall_balancing.events",
    publishes="CongestionSettled CycleInvoiced MonthClosed",
    jobs={"day_start": (Phase.FIRST,), "month_close": (Phase.FIRST,)},
    reports=REPORTS,
    alerts=ALERTS,
    explains={"balancing": ("invoices",)},
    explains_on_demand="wattfall_balancing.explanations:crr_explanations",
    invariants="wattfall_balancing.invariants:INVARIANTS",
    rank=30,
)
