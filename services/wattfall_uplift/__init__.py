"""Uplift charges the market by activity: for short-pays that were never recovered, and for the administrative fee.

Reads     the tables activity and volumes
Consumes  those, JobDue, CycleOpened, BalancesBroughtForward, DefaultsChanged, DecisionCarriedOut
Emits     CycleInvoiced, AdminFeeAssessed
Reports   uplift-activity, uplift-shares
"""

from wattfall_core.declaration import Declaration, Phase
from wattfall_uplift.reports import ALERTS, REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="uplift",
    about="Charges old losses and the administrative fee to firms by their activity",
    service="wattfall_uplift.service:Uplift",
    inputs="wattfall_uplift.inputs:INPUTS",
    events="wattfall_uplift.events",
    publishes="CycleInvoiced",
    jobs={"uplift": (Phase.FIRST,)},
    reports=REPORTS,
    alerts=ALERTS,
    explains={"uplift": ("invoices", "uplift-mma")},
    invariants="wattfall_uplift.invariants:INVARIANTS",
    rank=40,
)
