"""The tables and file formats that statements reads."""

from wattfall_statements.inputs.bills import BILL_CODES, BILLS, CREDIT_REPORT
from wattfall_statements.inputs.determinants import DETERMINANTS_TABLE, UPSTREAM_CHARGES
from wattfall_statements.inputs.disputes import DISPUTE_STEPS, DISPUTES
from wattfall_statements.inputs.prices import REAL_TIME_CORRECTIONS, REAL_TIME_PRICES
from wattfall_tables.formats.reports import xml_reports
from wattfall_tables.table import Inputs

_XML_REPORTS = {"SPPatHubsLoadZones": REAL_TIME_PRICES, "RTMPriceCorrectionSPPs": REAL_TIME_CORRECTIONS}
INPUTS = Inputs(
    tables=(
        DETERMINANTS_TABLE,
        REAL_TIME_PRICES,
        REAL_TIME_CORRECTIONS,
        UPSTREAM_CHARGES,
        CREDIT_REPORT,
        BILL_CODES,
        DISPUTES,
        DISPUTE_STEPS,
    ),
    formats=(xml_reports(_XML_REPORTS, "none of ERCOT's real-time prices"), BILLS),
)
