"""Uplift charges the market by activity: for unrecovered short-pays, the administrative fee and securitization.

Reads     the tables activity, volumes, exemptions, securitization_amounts, daily_load, excluded_load, load_estimates,
          and on a desk announced_defaults, announced_shares
Consumes  those, JobDue, CycleOpened, BalancesBroughtForward, DefaultsChanged, StandingChanged, StatementsIssued,
          DecisionCarriedOut
Emits     CycleInvoiced, AdminFeeAssessed, ChargeShared, EscrowRequired, UpliftEstimated
Reports   uplift-activity, uplift-shares, uplift-mma, securitization-amounts, securitization
"""

from wattfall_core.declaration import Declaration, Phase
from wattfall_uplift.reports import ALERTS, REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="uplift",
    about="Charges old losses, the administrative fee and securitization to firms by their activity",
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
