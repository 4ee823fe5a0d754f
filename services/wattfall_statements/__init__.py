"""Statements settles energy: it turns awards, meter data and prices into each day's DAM and RTM statements."""

from wattfall_core.declaration import Declaration

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="statements",
    about="Turns awards, meter data and prices into DAM and RTM statements",
    service="wattfall_statements.service:Statements",
    rank=25,
)
