"""Reads two of ERCOT's public files that stand in for nodal prices: its path adders, and its nodes' load zones."""

import re
from collections.abc import Iterator
from datetime import date

from wattfall_core.auction_names import auction_of
from wattfall_core.calendars import BLOCKS, Block
from wattfall_core.events.inputs.base import Source
from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_core.times import month_of
from wattfall_credit.events import AddersPublished, LoadZonesListed
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.numbers import PRICE
from wattfall_tables.table import Column, Reader, Sheet, Table
from wattfall_tables.words import one_of

_Figures = dict[tuple[Point, Point, Block], tuple[Price | None, Price | None]]  # each path's adder and EACP
_Publication = tuple[date, str, int, str]  # its day, its month, and the order and name of its auction
_OF_BUSES = (
    *("ELECTRICAL_BUS", "NODE_NAME", "PSSE_BUS_NAME", "PSSE_BUS_NUMBER"),
    *("VOLTAGE_LEVEL", "SUBSTATION", "HUB_BUS_NAME", "HUB"),
)
_POINTS_FILE = re.compile(r"(^|/)Settlement_Points_\d[^/]*$", re.IGNORECASE)
_BESIDE_IT = re.compile(
    r"(^|/)(CCP_Resource_Names|Hub_Name_AND_DC_Ties|NOIE_Mapping|Resource_Node_to_Unit)[^/]*$", re.IGNORECASE
)


class _AdderReader(Reader):
    """Gathers one input for each day of publication, month and auction. A file's CSV and XML give the same one."""

    def __init__(self) -> None:
        self._figures: dict[_Publication, _Figures] = {}
        self._sources: dict[_Publication, Source] = {}

    def add(self, sheet: Sheet) -> tuple[()]:
        auction = auction_of(sheet.file) or (0, "")
        starts = {it: month_of(it) for it in set(sheet.values["StartDate"])}
        own: dict[_Publication, _Figures] = {}
        cells = zip(sheet.rows, *(sheet.values[it.name] for it in PATH_ADDERS.columns), strict=True)
        for row, day, source, sink, block, start, adder, eacp in cells:
            if (publication := (day, starts[start], *auction)) not in own:
                own[publication] = {}
                self._sources.setdefault(publication, Source(file=sheet.name, row=row))
            figures = None if adder == "" else adder, None if eacp == "" else eacp
            if source == sink:
                sheet.refuse(row, "Sink", f"{quoted(sink)} is also the source; name both ends of the path")
            elif own[publication].setdefault((source, sink, block), figures) != figures:
                cause = f"the path already has other figures for {block} in {starts[start]}; keep one row"
                sheet.refuse(row, "ACI99", cause, "repeated")
        for publication, paths in own.items():
            self._figures.setdefault(publication, {}).update(paths)
        return ()

    def rest(self) -> Iterator[AddersPublished]:
        for publication, figures in sorted(self._figures.items()):
            if not (paths := sorted(figures)):
                continue
            day, month, order, auction = publication
            numbers = {it: n for n, it in enumerate(sorted({point for path in paths for point in path[:2]}))}
            yield AddersPublished(
                source=self._sources[publication],
                day=day,
                month=month,
                auction=auction,
                order=order,
                points=tuple(numbers),
                sources=tuple(numbers[it[0]] for it in paths),
                sinks=tuple(numbers[it[1]] for it in paths),
                blocks=tuple(BLOCKS.index(it[2]) for it in paths),
                adders=tuple(figures[it][0] for it in paths),
                eacps=tuple(figures[it][1] for it in paths),
            )


class _LoadZoneReader(Reader):
    """Gathers all files into one input. Where two name the same node, the later file stands."""

    def __init__(self) -> None:
        self._zones: dict[Point, Point] = {}
        self._source: Source | None = None

    def add(self, sheet: Sheet) -> tuple[()]:
        own: dict[Point, Point] = {}
        cells = zip(sheet.rows, sheet.values["RESOURCE_NODE"], sheet.values["SETTLEMENT_LOAD_ZONE"], strict=True)
        for row, node, zone in cells:
            if not node:  # most buses have none
                continue
            self._source = self._source or Source(file=sheet.name, row=row)
            if not zone:
                cause = f"is blank; give the load zone of {quoted(node)}"
                sheet.refuse(row, "SETTLEMENT_LOAD_ZONE", cause, "missing_value")
            elif own.setdefault(node, zone) != zone:
                cause = f"{quoted(node)} is already in {quoted(own[node])} in this file; keep one zone"
                sheet.refuse(row, "SETTLEMENT_LOAD_ZONE", cause, "repeated")
        self._zones |= own
        return ()

    def rest(self) -> Iterator[LoadZonesListed]:
        if self._source:
            yield LoadZonesListed(source=self._source, zones=dict(sorted(self._zones.items())))


def beside_load_zones(members: list[str]) -> list[str]:
    """The other lists in the zip in which ERCOT gives Settlement_Points."""
    return list(filter(_BESIDE_IT.search, members)) if any(map(_POINTS_FILE.search, members)) else []


PATH_ADDERS = Table(
    "path_adders",
    (
        Column("TargetDate", dates.day, alias="date"),
        Column("Source"),
        Column("Sink"),
        Column("TimeOfUse", one_of(BLOCKS), alias="block"),
        Column("StartDate", dates.day),
        Column("ACI99", PRICE, blank=""),
        Column("ACP", PRICE, blank=""),
    ),
    _AdderReader,
    makes=AddersPublished,
    is_large=True,
    takes_file=True,
    notes="A row of ERCOT's PathSpecificAdders: a path's adder (`ACI99`) on `TargetDate`, and its EACP (`ACP`) for the "
    "month of `StartDate`. The file's name gives the auction. Can be corrected",
)
LOAD_ZONES = Table(
    "load_zones",
    (Column("RESOURCE_NODE", blank=""), Column("SETTLEMENT_LOAD_ZONE", blank="")),
    _LoadZoneReader,
    makes=LoadZonesListed,
    is_large=True,
    passes_over=_OF_BUSES,
    passes_any_words=True,
    takes_file=True,
    notes="A row of ERCOT's Settlement_Points. A resource node's load zone is its last proxy. Can be corrected",
)
TABLES = (PATH_ADDERS, LOAD_ZONES)
