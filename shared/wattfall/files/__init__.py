"""Readers that turn a market folder, or rows sent by upstream systems, into inputs.

A file is opened (containers, formats) into a Grid of text, whose header names one of the tables. Its cells are parsed
into a Sheet of values (sheets), and the table's reader makes inputs of those. A Gatherer does this for several files.
They check shape: every cell, and repeats inside a bulk input. What needs the books is left to intake.
"""

from wattfall.files.folder import read_market
from wattfall.files.rows import read_rows
from wattfall.files.table import Table
from wattfall.files.tables import TABLES

__all__ = ["TABLES", "Table", "read_market", "read_rows"]
