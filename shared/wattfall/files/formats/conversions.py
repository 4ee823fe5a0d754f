"""Files in others' formats that hold one of our tables: MATPOWER and PSS/E cases, and ERCOT's XML."""

import re
from collections.abc import Iterable, Sequence

from wattfall.files.findings import Refused, UnreadableError
from wattfall.files.formats import matpower, psse
from wattfall.files.formats.archives import suffix_of
from wattfall.files.formats.encodings import decode
from wattfall.files.grids import Grid
from wattfall.files.headers import Header
from wattfall.files.table import Table
from wattfall.files.tables.bidding import BIDS, BRANCHES
from wattfall.files.tables.prices import CORRECTIONS, PATHS, PRICES

_ROOT = re.compile(r"\s*(?:<[?!][^<]*)*+<(?:\w+:)?(\w+)[\s>/]")
# ERCOT's reports by their root element.
_REPORTS = {
    "creditCoefficients": PATHS,
    "DAMSettlementPointPrices": PRICES,
    "DAMPriceCorrectionSPPs": CORRECTIONS,
    # Real-time reports are read only to be refused as their CSV twins are.
    "SPPatHubsLoadZones": PRICES,
    "RTMPriceCorrectionSPPs": CORRECTIONS,
}


def converted(data: bytes, start: str, name: str) -> Grid | None:
    """None for a file of any other kind. `start` is its first text."""
    root = found[1] if (found := _ROOT.match(start)) else ""
    try:
        if suffix_of(name) == ".m" or matpower.is_case(start):
            return _grid(BRANCHES, matpower.COLUMNS, matpower.case_rows(decode(data)), name)
        if suffix_of(name) == ".raw" or psse.is_case(start):
            return _grid(BRANCHES, psse.COLUMNS, psse.case_rows(decode(data)), name)
        if root == "bids":
            from wattfall.files.formats import portfolio_xml  # most markets never need lxml

            return _grid(BIDS, portfolio_xml.COLUMNS, portfolio_xml.portfolio_rows(data), name)
        if root in _REPORTS:
            return _report(root, data, name)
    except Refused as fault:
        raise UnreadableError(name, fault.cause, fault.line) from None
    return None


def _grid(table: Table, columns: Sequence[str], rows: Iterable[tuple[int, Sequence[str]]], name: str) -> Grid:
    lines, cells = zip(*rows, strict=True)
    return Grid(
        name, name, Header(table, columns), None, lines, dict(zip(columns, zip(*cells, strict=True), strict=True))
    )


def _report(root: str, data: bytes, name: str) -> Grid:
    from wattfall.files.formats.report_xml import report_rows

    lines, columns = report_rows(data, root)
    header = Header(_REPORTS[root], list(columns) if lines else _REPORTS[root].required)
    cells = {column: columns.get(header.cells[at], []) for column, at in header.positions.items()}
    return Grid(name, name, header, None, lines, cells)
