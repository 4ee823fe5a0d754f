"""Reads any table as people save it, and knows no table in particular: the services declare theirs.

A file is opened (`files`, `formats`) into a Grid of text, whose header names a table (`headers`). Its cells are parsed
into a Sheet of values (`sheets`), and the table's Reader makes inputs of those. `reading` has the ways in. Checks that
need the books are left to intake.
"""

__all__: list[str] = []  # private: the Python API is in `wattfall`
