"""Packs a CRR's hedge type, source, sink and block into an integer key, so that arrays can sort and net them."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wattfall_core.calendars import BLOCKS, Block
from wattfall_core.events.auctions import Lot
from wattfall_core.events.inputs.desk import Cleared
from wattfall_core.model import Point
from wattfall_credit.formulas import flowgate_point

Path = tuple[Point, Point, Block]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# From the top, a key holds a bit that marks an option, then the source, the sink and the block.
_POINT_BITS, _BLOCK_BITS = 21, 2
_OPTION_BIT = 2 * _POINT_BITS + _BLOCK_BITS
OPTION, KEY_BITS = 1 << _OPTION_BIT, _OPTION_BIT + 1
_BLOCKS: dict[str, int] = {block: number for number, block in enumerate(BLOCKS)}
_HEDGES = {"OBL": 0, "OPT": 1}
NO_POINT = ""  # the source of a flowgate right, whose price is always zero


class PointIndex:
    """Numbers settlement points in the order in which events first name them, which is the same after a restart."""

    def __init__(self) -> None:
        self.names: list[Point] = []
        self.numbers: dict[Point, int] = {}
        self._last_day: tuple[Mapping[Point, int], Ints] = {}, np.empty(0, np.int64)

    def add(self, points: Iterable[Point]) -> None:
        for point in points:
            if point not in self.numbers:
                self.numbers[point] = len(self.names)
                self.names.append(point)

    def of_day(self, priced: Mapping[Point, int]) -> Ints:
        """The numbers of the points in a day's prices. The answer is kept, as most days list the same points."""
        if priced is not self._last_day[0]:
            self.add(priced)
            self._last_day = priced, np.array([self.numbers[it] for it in priced], np.int64)
        return self._last_day[1]

    def keys_in(self, lots: Sequence[Lot | Cleared]) -> Ints:
        """The key of each CRR in the lots, in order. Points that are new are numbered."""
        ends = _cells(lots, "source") + _cells(lots, "sink")
        try:
            source, sink = _numbered(ends, self.numbers).reshape(2, -1)
        except KeyError:
            self.add(ends)
            return self.keys_in(lots)
        hedge, block = _numbered(_cells(lots, "hedge"), _HEDGES), _numbered(_cells(lots, "block"), _BLOCKS)
        return hedge << _OPTION_BIT | path_keys(source, sink, block)

    def obligation_keys(self, paths: Sequence[Path]) -> Ints:
        """The key of an obligation on each path. Their points must have numbers already."""
        source, sink, block = zip(*paths, strict=True)
        return path_keys(_numbered(source, self.numbers), _numbered(sink, self.numbers), _numbered(block, _BLOCKS))

    def path(self, key: int) -> Path:
        source, sink, block = (int(it[0]) for it in unpacked(np.array([key])))
        return self.names[source], self.names[sink], BLOCKS[block]


def flowgates_as_options(lot: Lot) -> Lot:
    """The lot with each flowgate right as an option from NO_POINT to its `flowgate_point`."""
    if "FGR" not in lot.hedge:
        return lot
    crrs = (
        ("OPT", NO_POINT, flowgate_point(source)) if hedge == "FGR" else (hedge, source, sink)
        for hedge, source, sink in zip(lot.hedge, lot.source, lot.sink, strict=True)
    )
    return lot.model_copy(update=dict(zip(("hedge", "source", "sink"), zip(*crrs, strict=True), strict=True)))


def terms(lots: Sequence[Lot]) -> Ints:
    """The months that each CRR in the lots spans, in order."""
    if not any(lot.term for lot in lots):
        return np.ones(sum(len(lot.power) for lot in lots), np.int64)
    return np.concatenate([_array(lot.term or (1,) * len(lot.power)) for lot in lots])


def column(lots: Sequence[Lot], name: str) -> Ints:
    """One field of every CRR in the lots, in order."""
    return _array(_cells(lots, name))


def _cells(lots: Sequence[Lot | Cleared], name: str) -> list[Any]:
    cells = []
    for lot in lots:
        cells += getattr(lot, name)
    return cells


def _numbered(names: Sequence[str], numbers: Mapping[str, int]) -> Ints:
    return _array(itemgetter(*names)(numbers) if len(names) > 1 else [numbers[it] for it in names])


def _array(numbers: Sequence[int]) -> Ints:
    """Like `np.array`, and twice as quick."""
    return np.frombuffer(struct.Struct(f"{len(numbers)}q").pack(*numbers), np.int64)


def pair_key(source: Ints, sink: Ints) -> Ints:
    """One integer for each source and sink."""
    return source << _POINT_BITS | sink


def path_keys(source: Ints, sink: Ints, block: Ints) -> Ints:
    """The key of an obligation on each path, from the numbers of its source, sink and block."""
    return pair_key(source, sink) << _BLOCK_BITS | block


def unpacked(keys: Ints) -> tuple[Ints, Ints, Ints]:
    """The numbers of each key's source, sink and block."""
    point, pairs = (1 << _POINT_BITS) - 1, keys >> _BLOCK_BITS
    return pairs >> _POINT_BITS & point, pairs & point, keys & (1 << _BLOCK_BITS) - 1


def find(ordered: Ints, keys: Ints) -> tuple[Ints, Mask]:
    """Where each key is, or would go, in a sorted array, and whether it is there."""
    places = np.searchsorted(ordered, keys)
    return places, ordered.take(places, mode="clip") == keys if len(ordered) else np.zeros(len(keys), dtype=bool)
