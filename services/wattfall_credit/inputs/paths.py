"""Reads the list of paths whose adders are wanted. Only `wattfall adders` takes one: it is no input of a market."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from wattfall_core.calendars import BLOCKS, Block
from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_tables import dates
from wattfall_tables.findings import Findings
from wattfall_tables.numbers import PRICE
from wattfall_tables.reading import sheets_in
from wattfall_tables.table import Column, Table, optional
from wattfall_tables.words import one_of

PATHS = Table(
    "paths",
    (
        Column("TargetDate", dates.day, alias="date"),
        Column("Source"),
        Column("Sink"),
        Column("TimeOfUse", one_of(BLOCKS), alias="block"),
        optional("ACI99", PRICE),
    ),
    passes_over=("StartDate", "ACP"),
    in_folder=False,
    in_messages=False,
)


class PathRow(NamedTuple):
    """A path and the day of its adder, with the adder that ERCOT published if the file is ERCOT's."""

    day: date
    source: Point
    sink: Point
    block: Block
    published: Price | None


def read_paths(place: Path, findings: Findings) -> list[PathRow]:
    """The paths in a file, a folder or a zip.

    ERCOT publishes each file both as CSV and as XML, so two with the same stem and the same rows count once.
    """
    rows, last = list[PathRow](), dict[str, list[PathRow]]()
    for sheet in sheets_in([PATHS], [place], findings):
        cells = zip(*(sheet.values[it.name] for it in PATHS.columns), strict=True)
        own = [PathRow(day, source, sink, block, None if it == "" else it) for day, source, sink, block, it in cells]
        if last.get(name := sheet.name.rpartition(".")[0] if sheet.name == sheet.file else sheet.name) != own:
            rows += own
        last[name] = own
    return rows
