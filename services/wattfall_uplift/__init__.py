"""Uplift owns activity, and what is charged by it: the sets that fund old claims, and the administrative fee.

Consumes activity, volumes, JobDue, CycleOpened, BalancesBroughtForward, DefaultsChanged and DecisionCarriedOut.
Emits CycleInvoiced and AdminFeeAssessed.
"""

from wattfall_core.declaration import Declaration, Phase
from wattfall_uplift.reports import ALERTS, REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="uplift",
    about="Charges old losses and the administrative fee to firms by their activity",
    service="wattfall_uplift.service:Uplift",
    inputs="wattfall_uplift.inputs:INPUTS",
    publishes="CycleInvoiced",
    jobs={"uplift": (Phase.FIRST,)},
    reports=REPORTS,
    alerts=ALERTS,
    explains={"uplift": ("invoices",)},
    rank=40,
)
