"""The tables and file formats that balancing reads."""

from wattfall_balancing.inputs import constraints, resources, totals
from wattfall_tables.formats.reports import xml_reports
from wattfall_tables.table import Inputs

_XML_REPORTS = {
    "DAShadowPricesForBindingConstraints": constraints.SHADOW_PRICES,
    "DAMShiftFactors": constraints.SHIFT_FACTORS,
}
INPUTS = Inputs(
    tables=(*totals.TABLES, *constraints.TABLES, *resources.TABLES),
    formats=(xml_reports(_XML_REPORTS, "no DAM shadow prices or shift factors"),),
)
