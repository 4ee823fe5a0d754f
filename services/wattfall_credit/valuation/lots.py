"""Reads a month's awards from their line in the journal, a few lots at a time, and keeps what one share needs.

The line holds every firm's lots, and decoded it is several times larger than a worker's share of them.
"""

import json
import re
from collections import Counter
from collections.abc import Container, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wattfall_core.events.auctions import AwardsInvoiced, Lot, LotId, LotsRecorded
from wattfall_core.events.base import decode
from wattfall_core.model import ParticipantId, Point
from wattfall_credit.incremental.eacp import OPENING, LotPrices, auction_day
from wattfall_credit.incremental.paths import OPTION, Ints, PointIndex, column, flowgates_as_options, terms

WITH_LOTS = (AwardsInvoiced, LotsRecorded)
# A quote within a JSON string is escaped, so no name can hold any of these.
_LOTS, _BETWEEN_LOTS = b'"lots":[', re.compile(rb'\},\{"(?:invoice_id|lot_id|holder)":')
_HOLDER = re.compile(rb'"holder":("(?:[^"\\]|\\.)*")')
_BYTES_AT_ONCE = 1 << 20


class Sifted(NamedTuple):
    """What one share needs of an event with lots."""

    prices: LotPrices  # of all firms' lots, since any award sets its path's EACP
    lots: list[Lot]  # of the holders that are wanted


def without_lots(line: bytes) -> bytes:
    """The line of the same event with no lots."""
    start, end = _span(line)
    return line[:start] + line[end:]


def sizes_by_holder(line: bytes) -> Counter[ParticipantId]:
    """About how many bytes each holder's lots take, found without decoding them."""
    sizes, starts = Counter[ParticipantId](), [(it[1], it.start()) for it in _HOLDER.finditer(line)]
    for (holder, start), (_, end) in pairwise([*starts, (b"", len(line))]):
        sizes[json.loads(holder)] += end - start
    return sizes


def sifted(line: bytes, wanted: Container[ParticipantId]) -> Sifted:
    kept: list[Lot] = []
    points, sizes = PointIndex(), list[tuple[LotId, int]]()
    sources, sinks = dict[Point, None](), dict[Point, None]()
    columns: list[Ints] = [np.empty((3, 0), np.int64)]
    for event in _pieces(line):
        kept += (it for it in event.lots if it.holder in wanted)
        lots, month, completed = [flowgates_as_options(it) for it in event.lots], event.month, auction_day(event)
        for lot in lots:
            sources |= dict.fromkeys(lot.source)
            sinks |= dict.fromkeys(lot.sink)
        if completed is not None:
            keys = points.keys_in(lots)
            columns.append(np.stack([keys, column(lots, "price"), terms(lots)])[:, keys < OPTION])
        if completed == OPENING:
            sizes += ((it.key, it.hedge.count("OBL")) for it in lots)
    keys, prices, spans = np.concatenate(columns, axis=1)
    return Sifted(LotPrices(month, completed, list(sources | sinks), points.names, sizes, keys, prices, spans), kept)


def _span(line: bytes) -> tuple[int, int]:
    """Where the lots begin and end. No list follows theirs."""
    return line.index(_LOTS) + len(_LOTS), line.rindex(b"]")


def _pieces(line: bytes) -> Iterator[AwardsInvoiced | LotsRecorded]:
    """The event once or more, each time with the next of its lots."""
    start, end = _span(line)
    head, tail = line[:start], line[end:]
    while start <= end:
        between = _BETWEEN_LOTS.search(line, start + _BYTES_AT_ONCE, end)
        stop = between.start() + 1 if between else end
        event = decode(head + line[start:stop] + tail)
        assert isinstance(event, WITH_LOTS)
        yield event
        start = stop + 1
