"""The tables and file formats that balancing reads."""

from wattfall_balancing.inputs import constraints, resources, totals
from wattfall_tables.table import Inputs

INPUTS = Inputs(tables=(*totals.TABLES, *constraints.TABLES, *resources.TABLES))
