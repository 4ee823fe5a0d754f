"""Statements settles energy: it turns awards, meter data and prices into each day's DAM and RTM statements.

Reads     the tables determinants, real_time_prices, real_time_corrections and upstream_charges
Consumes  those, DAM prices, JobDue, ChargesAssessed, AdminFeeAssessed
Emits     RentAssessed, AdminFeeTakenOver, ChangesWeighed, StatementsIssued
Reports   settlement-statements, statement-lines, statement-workings
"""

from wattfall_core.declaration import Declaration, Download, Phase
from wattfall_statements.reports import ALERTS, REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="statements",
    about="Turns awards, meter data and prices into DAM and RTM statements",
    service="wattfall_statements.service:Statements",
    inputs="wattfall_statements.inputs:INPUTS",
    events="wattfall_statements.events",
    publishes="StatementsIssued",
    jobs={"day_start": (Phase.FIRST, Phase.LAST)},
    wakes_on="DeterminantsReported ChargesReported",
    reports=REPORTS,
    alerts=ALERTS,
    downloads={
        "statement": Download(
            "A DAM or RTM statement, in ERCOT's schema",
            "settlement-statements",
            "xml",
            "wattfall_statements.documents:statement_xml",
        )
    },
    explains_on_demand="wattfall_statements.explanations:statement_explanations",
    invariants="wattfall_statements.invariants:INVARIANTS",
    rank=25,  # before balancing, which answers a day's rent in the same turn
)
