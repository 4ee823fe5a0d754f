"""Statements settles energy: it turns awards, meter data and prices into each day's DAM and RTM statements.

Reads     the tables determinants, real_time_prices, real_time_corrections, upstream_charges, disputes and dispute_steps
Consumes  those, DAM prices, JobDue, ChargesAssessed, AdminFeeAssessed; for disputes InvoiceSubmitted, CycleOpened and
          DisputeGranted
Emits     RentAssessed, AdminFeeTakenOver, ChangesWeighed, StatementsIssued; for disputes DisputeChanged,
          DisputeStepRefused, GrantShared, ChargesAssessed and CycleInvoiced
Reports   settlement-statements, statement-lines, statement-data, disputes, dispute-days, dispute-history
"""

from wattfall_core.declaration import Declaration, Download, Phase
from wattfall_statements.disputes import reports as disputes
from wattfall_statements.reports import ALERTS, REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="statements",
    about="Turns awards, meter data and prices into DAM and RTM statements, and keeps their disputes",
    service="wattfall_statements.service:Statements",
    inputs="wattfall_statements.inputs:INPUTS",
    events="wattfall_statements.events",
    publishes="StatementsIssued DisputeChanged CycleInvoiced",
    jobs={"day_start": (Phase.FIRST, Phase.LAST)},
    wakes_on="DeterminantsReported ChargesReported DisputeFiled DisputeStepTaken",
    reports=REPORTS | disputes.REPORTS,
    alerts=ALERTS | disputes.ALERTS,
    refusals=disputes.REFUSALS,
    downloads={
        "statement": Download(
            "A DAM or RTM statement, in ERCOT's schema",
            "settlement-statements",
            "xml",
            "wattfall_statements.documents:statement_xml",
        ),
        "dispute": Download(
            "A dispute's filing, in ERCOT's schema",
            "disputes",
            "xml",
            "wattfall_statements.disputes.filing_xml:dispute_xml",
        ),
    },
    explains={"disputes": ("disputes",), "statements": ("invoices",)},
    explains_on_demand="wattfall_statements.explanations:statement_explanations",
    invariants="wattfall_statements.invariants:INVARIANTS",
    rank=25,  # before balancing, which answers a day's rent in the same turn
)
