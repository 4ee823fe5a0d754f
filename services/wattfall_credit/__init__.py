"""Credit owns price history, FCE, DIE, each counter-party's credit position, and calls.

Consumes prices and their exclusions, awards, ownership, what payments records, unbilled estimates, the forecast, and
an auction's bids. Emits CallsChanged, ExposureAssessed, AuctionCreditSet and CoverAssessed.
"""

from wattfall_core.declaration import Declaration, Phase
from wattfall_credit.reports import ALERTS, REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="credit",
    about="Keeps price history, and works out each firm's exposure and calls",
    service="wattfall_credit.service:Credit",
    inputs="wattfall_credit.inputs:INPUTS",
    publishes="CallsChanged ExposureAssessed",
    jobs={"auction": (Phase.MIDDLE,)},
    reports=REPORTS,
    alerts=ALERTS,
    explains={"credit": ("exposure",), "fce": ("exposure",)},
    rank=20,
)
