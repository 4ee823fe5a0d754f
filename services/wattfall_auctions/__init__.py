"""Auctions takes bids for Congestion Revenue Rights (CRRs), clears and invoices them, and knows who owns each.

- Consumes its own inputs, JobDue, credit's AuctionCreditSet, and payments' PaymentsApplied, PaymentsReversed and
  CycleCutOff. It also follows which firms are frozen or in default, and the decisions on lots in `events.resale`.
- Emits CycleInvoiced, and the events of `events.bidding` and `events.auctions`, such as OwnershipChanged.
- Reads notices, networks, bids, credit limits, results, PCRRs, option bids, holdings, transfers and bids for lots.
- Reports auctions, bids, results, invoice lines, positions, transfers, and lots of repossessed or forfeited CRRs.
"""

from wattfall_auctions.reports import ALERTS, REFUSALS, REPORTS
from wattfall_core.declaration import Declaration, Download, Phase

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="auctions",
    about="Takes bids, clears and invoices auctions, and knows who owns each CRR",
    service="wattfall_auctions.service:Auctions",
    inputs="wattfall_auctions.inputs:INPUTS",
    publishes="AllowanceSet BidLimitExceeded CycleInvoiced LotDelivered OwnershipChanged ResultsPosted TransferDecided",
    jobs={
        "opening": (Phase.FIRST, Phase.LAST),
        "scenario": (Phase.LAST,),
        "cut_off": (Phase.LAST,),
        "auction": (Phase.FIRST, Phase.LAST),
    },
    reports=REPORTS,
    alerts=ALERTS,
    refusals=REFUSALS,
    downloads={
        "bid-template": Download(
            "A file of bids to fill in for an auction",
            "auctions",
            "csv",
            "wattfall_auctions.bidding.template:bid_template",
        )
    },
    invariants="wattfall_auctions.invariants:INVARIANTS",
    explains={"lots": ("lot-proceeds",), "auctions": ("invoices",)},
    explains_on_demand="wattfall_auctions.bidding.explanations:bid_explanations",
    rank=50,
)
