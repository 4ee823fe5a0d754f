"""Files in others' formats that hold one of our tables: a MATPOWER case, and ERCOT's portfolio XML."""

import re
from collections.abc import Iterable, Sequence

from wattfall.files.findings import Refused, UnreadableError
from wattfall.files.formats import matpower
from wattfall.files.formats.archives import suffix_of
from wattfall.files.formats.encodings import decode
from wattfall.files.grids import Grid
from wattfall.files.headers import Header
from wattfall.files.table import Table
from wattfall.files.tables.bidding import BIDS, BRANCHES

_PORTFOLIO = re.compile(r"\s*(?:<[?!][^<]*)*+<(\w+:)?bids[\s>/]")


def converted(data: bytes, start: str, name: str) -> Grid | None:
    """None for a file of any other kind. `start` is its first text."""
    try:
        if suffix_of(name) == ".m" or matpower.is_case(start):
            return _grid(BRANCHES, matpower.COLUMNS, matpower.case_rows(decode(data)), name)
        if _PORTFOLIO.match(start):
            from wattfall.files.formats import portfolio_xml  # most markets never need lxml

            return _grid(BIDS, portfolio_xml.COLUMNS, portfolio_xml.portfolio_rows(data), name)
    except Refused as fault:
        raise UnreadableError(name, fault.cause, fault.line) from None
    return None


def _grid(table: Table, columns: Sequence[str], rows: Iterable[tuple[int, Sequence[str]]], name: str) -> Grid:
    lines, cells = zip(*rows, strict=True)
    return Grid(
        name, name, Header(table, columns), None, lines, dict(zip(columns, zip(*cells, strict=True), strict=True))
    )
