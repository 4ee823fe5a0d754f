"""Paths whose adders are wanted."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from wattfall_core.calendars import Block
from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_credit.inputs.prices import PATHS
from wattfall_tables.findings import Findings
from wattfall_tables.reading import sheets_in


class PathRow(NamedTuple):
    day: date
    source: Point
    sink: Point
    block: Block
    published: Price | None


def read_paths(place: Path, findings: Findings) -> list[PathRow]:
    """ERCOT publishes each file as CSV and as XML. Twins of one name and the same rows count once."""
    rows, last = list[PathRow](), dict[str, list[PathRow]]()
    for sheet in sheets_in([PATHS], [place], findings):
        cells = zip(*(sheet.values[it.name] for it in PATHS.columns), strict=True)
        own = [PathRow(day, source, sink, block, None if it == "" else it) for day, source, sink, block, it in cells]
        if last.get(name := sheet.name.rpartition(".")[0] if sheet.name == sheet.file else sheet.name) != own:
            rows += own
        last[name] = own
    return rows
