"""Reads ERCOT's list of electrical buses, the Settlement_Points file, for the load zone of each resource node."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.model import Point
from wattfall_tables.table import Column, Reader, Sheet, Table


class _Buses(Reader):
    """A node takes the zone that most of its buses are in, as the latest file that has it says."""

    def __init__(self) -> None:
        self._listed: dict[Point, PointListed] = {}

    def add(self, sheet: Sheet) -> tuple[()]:
        zones, rows = dict[Point, Counter[Point]](), dict[Point, int]()
        buses = zip(sheet.rows, sheet.values["RESOURCE_NODE"], sheet.values["SETTLEMENT_LOAD_ZONE"], strict=True)
        for row, node, zone in buses:
            if node and zone and node != zone:
                zones.setdefault(node, Counter())[zone] += 1
                rows.setdefault(node, row)
        for node, own in zones.items():
            zone = max(sorted(own), key=own.__getitem__)
            self._listed[node] = PointListed(source=Source(file=sheet.name, row=rows[node]), point=node, proxy=zone)
        return ()

    def rest(self) -> Iterator[PointListed]:
        return (self._listed[node] for node in sorted(self._listed))


BUSES = Table(
    "electrical_buses",
    (Column("ELECTRICAL_BUS", blank=""), Column("SETTLEMENT_LOAD_ZONE", blank=""), Column("RESOURCE_NODE", blank="")),
    _Buses,
    passes_over=("NODE_NAME", "PSSE_BUS_NAME", "VOLTAGE_LEVEL", "SUBSTATION", "HUB_BUS_NAME", "HUB", "PSSE_BUS_NUMBER"),
    passes_any_words=True,
    in_folder=False,
    in_messages=False,
    notes="A bus, as in ERCOT's Settlement_Points file. A desk takes each resource node's load zone as its proxy",
)
