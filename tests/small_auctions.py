"""Networks and bids written in MW and dollars."""

from typing import NamedTuple

from wattfall_core.bids import Bids
from wattfall_core.events.inputs.crrs import Strip
from wattfall_core.grid import Branches, Network

JULY, AUGUST = "2025-07", "2025-08"


class Line(NamedTuple):
    from_bus: int
    to_bus: int
    rating: float = 0
    emergency_rating: float = 0
    reactance: float = 0.1
    in_service: bool = True


class Bid(NamedTuple):
    source: object
    sink: object
    mw: float
    price: float
    hedge: str = "OBL"
    time_of_use: str = "PeakWD"
    first_month: str = JULY
    last_month: str = JULY


def network(*lines, points=None, contingencies=None, flowgates=None):
    """Each bus is also a point."""
    buses = sorted({bus for line in lines for bus in line[:2]})
    ends = [line[:2] for line in lines]
    branches = Branches(
        from_bus=[line.from_bus for line in lines],
        to_bus=[line.to_bus for line in lines],
        circuit=[ends[: at + 1].count(pair) for at, pair in enumerate(ends)],
        reactance=[line.reactance for line in lines],
        rating=[round(line.rating * 1000) for line in lines],
        emergency_rating=[round(line.emergency_rating * 1000) for line in lines],
        in_service=[line.in_service for line in lines],
    )
    points = {str(bus): {bus: 1.0} for bus in buses} | (points or {})
    return Network(tuple(buses), branches, points, contingencies or {}, flowgates or {})


def bids(*rows):
    return Bids(
        bid_id=[f"B{at}" for at in range(len(rows))],
        holder=["HOLDER"] * len(rows),
        hedge=[row.hedge for row in rows],
        source=[str(row.source) for row in rows],
        sink=[str(row.sink) for row in rows],
        time_of_use=[row.time_of_use for row in rows],
        first_month=[row.first_month for row in rows],
        last_month=[row.last_month for row in rows],
        power=[round(row.mw * 1000) for row in rows],
        price=[round(row.price * 1_000_000) for row in rows],
        crr_id=[""] * len(rows),
    )


def strip(source, sink, mw, hedge="OBL", block="PeakWD", first_month=JULY, last_month=JULY):
    return Strip(
        hedge=hedge,
        source=str(source),
        sink=str(sink),
        block=block,
        first_month=first_month,
        last_month=last_month,
        power=round(mw * 1000),
    )
