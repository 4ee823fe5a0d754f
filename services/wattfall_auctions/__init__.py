"""Auctions owns bids, clearing, auction invoices, and who owns which CRR.

Consumes the inputs about auctions, networks and CRRs, JobDue, AuctionCreditSet, PaymentsApplied, PaymentsReversed and
CycleCutOff. Emits CycleInvoiced, and all else in `events.bidding` and `events.auctions`.
"""

from wattfall_auctions.reports import ALERTS, REPORTS
from wattfall_core.declaration import Declaration, Phase

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="auctions",
    about="Takes bids, clears and invoices auctions, and knows who owns each CRR",
    service="wattfall_auctions.service:Auctions",
    inputs="wattfall_auctions.inputs:INPUTS",
    publishes="AllowanceSet BidLimitExceeded CycleInvoiced OwnershipChanged ResultsPosted TransferDecided",
    jobs={
        "opening": (Phase.FIRST, Phase.LAST),
        "scenario": (Phase.LAST,),
        "cut_off": (Phase.LAST,),
        "auction": (Phase.FIRST, Phase.LAST),
    },
    reports=REPORTS,
    alerts=ALERTS,
    explains={"auctions": ("invoices",)},
    explains_on_demand="wattfall_auctions.bidding.explanations:bid_explanations",
    rank=50,
)
