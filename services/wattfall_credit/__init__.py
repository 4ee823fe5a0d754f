"""Credit works out what each counter-party could come to owe, and calls for security to cover it. It moves no money.

Consumes  prices, proxies and price exclusions; bids, awards and ownership, from auctions; invoices, payments, security
          and defaults, from payments; statements; upstream's estimates; and the uplift to come, from the forecast,
          or on a desk from uplift.
Emits     ExposureAssessed, CallsChanged and DamLimitSet. It answers an auction's BidsEntered with CreditLocked and
          AuctionCreditSet, and the CoverCheckDue before a return of security with CoverAssessed.
Reads     DAM prices and their corrections, ERCOT's published adders and load zones, `unbilled`, `price_exclusions`,
          and the tables behind Total Potential Exposure: profiles, statements, estimates, invoices, volumes, factors
          and stated figures. For a desk, it also keeps the shadow prices of auctions.
Reports   exposure (now, and by month, basis, day and cause), liability, DIE by month, calls, price exclusions and gaps.
          It also counts Late Payments, proposes the decisions of enforcement, and shows each firm's credit for bidding.
          It shows what security a firm could take back.

README.md shows the way through the files, and `formulas` has the rules.
"""

from wattfall_core.declaration import Declaration, Phase
from wattfall_credit.reports import ALERTS, REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="credit",
    about="Keeps price history, and works out each firm's exposure and calls",
    service="wattfall_credit.service:Credit",
    workers={"valuation": "wattfall_credit.valuation.share:ValuationShare"},
    inputs="wattfall_credit.inputs:INPUTS",
    events="wattfall_credit.events",
    publishes="CallsChanged DamLimitSet ExposureAssessed LatePaymentsChanged",
    jobs={"auction": (Phase.MIDDLE,)},
    reports=REPORTS,
    alerts=ALERTS,
    explains_on_demand="wattfall_credit.bidding.explanations:dam_limit_explanations",
    explains={
        "credit": ("exposure",),
        "bidding": ("bidding-credit",),
        "fce": ("exposure",),
        "basis": ("exposure",),
        "returnable": ("returnable",),
        "enforcement": ("exposure", "late-payments"),
    },
    invariants="wattfall_credit.invariants:INVARIANTS",
    rank=20,
)
