"""Reads the list of paths whose adders are wanted. Only `wattfall adders` takes one: it is no input of a market."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from wattfall_core.calendars import BLOCKS, Block
from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_credit.inputs.published import PATH_ADDERS
from wattfall_tables import dates
from wattfall_tables.findings import Findings
from wattfall_tables.numbers import PRICE
from wattfall_tables.reading import sheets_in
from wattfall_tables.table import Column, Sheet, Table, optional
from wattfall_tables.words import one_of

PATHS = Table(
    "paths",
    (
        Column("TargetDate", dates.day, alias="date"),
        Column("Source"),
        Column("Sink"),
        Column("TimeOfUse", one_of(BLOCKS), alias="block"),
        optional("StartDate", dates.day),
        optional("ACI99", PRICE),
        optional("ACP", PRICE),
    ),
    passes_over=("adder", "eacp"),
    in_folder=False,
    in_messages=False,
)


class PathRow(NamedTuple):
    """A path and the day of its adder, with its EACP's month and the two published figures if the file has them."""

    day: date
    source: Point
    sink: Point
    block: Block
    start: date | None
    published: Price | None
    published_eacp: Price | None


def read_paths(place: Path, findings: Findings, for_eacp: bool = False) -> list[PathRow]:
    """The paths in a file, a folder or a zip. `for_eacp` says that each needs its month.

    ERCOT publishes each file both as CSV and as XML, so two with the same stem and the same rows count once.
    """
    rows, last = list[PathRow](), dict[str, list[PathRow]]()
    for sheet in sheets_in([PATHS, PATH_ADDERS], [place], findings):
        cells = zip(*(sheet.values[it.name] for it in PATHS.columns), strict=True)
        own = [PathRow._make(None if it == "" else it for it in row) for row in cells]
        if for_eacp:
            _require_months(sheet, own)
        if last.get(name := sheet.name.rpartition(".")[0] if sheet.name == sheet.file else sheet.name) != own:
            rows += own
        last[name] = own
    return rows


def _require_months(sheet: Sheet, paths: list[PathRow]) -> None:
    lacking = [row for row, it in zip(sheet.rows, paths, strict=True) if not it.start]
    if lacking and "StartDate" not in sheet.spellings:
        sheet.refuse(None, "StartDate", "is needed, as it gives the month of each path's EACP", "bad_header")
        return
    for row in lacking:
        sheet.refuse(row, "StartDate", "is blank; give a day in the month whose EACP is wanted", "missing_value")
