"""Reads any table as people save it, and knows no table in particular: the services declare theirs.

A file is opened (`containers`, `formats`) into a Grid of text, whose header names a table (`headers`). Its cells are
parsed into a Sheet of values (`sheets`), and the table's reader makes inputs of those. A Gatherer does this for several
files. They check each cell, and repeats inside a bulk input. What needs the books is left to intake.
"""

__all__: list[str] = []  # private: the Python API is in `wattfall`
