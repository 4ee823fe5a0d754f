"""Paths whose adders are wanted."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from wattfall.blocks import Block
from wattfall.files.findings import Findings
from wattfall.files.places import sheets_in
from wattfall.files.tables.prices import PATHS
from wattfall.model import Point
from wattfall.money import Price


class PathRow(NamedTuple):
    day: date
    source: Point
    sink: Point
    block: Block
    published: Price | None


def read_paths(place: Path, findings: Findings) -> list[PathRow]:
    return [
        PathRow(day, source, sink, block, None if published == "" else published)
        for sheet in sheets_in([PATHS], [place], findings)
        for day, source, sink, block, published in zip(*(sheet.values[it.name] for it in PATHS.columns), strict=True)
    ]
