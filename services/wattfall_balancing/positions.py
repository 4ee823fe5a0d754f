"""The CRRs held in one month and block, as arrays, and their targets: MW × (sink price − source price).

Protocols 7.9.1. An option's target is at least zero.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wattfall_core.calendars import Block
from wattfall_core.events.auctions import Lot, LotId
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.holdings import Holdings
from wattfall_core.model import Hedge, ParticipantId, Point
from wattfall_core.money import PRICE_POWER_PER_CENT, Cents, Power, divide
from wattfall_core.prices import Floats
from wattfall_core.times import Month

ByHolder = dict[ParticipantId, Cents]
Ints = NDArray[Any]  # of 64 bits, or Python's own where those could overflow


class BlockPositions:
    """A row for each holder's path, in the order of the holders. CRRs with refund are few, and are listed apart."""

    def __init__(self, holdings: Holdings, month: Month, block: Block, without: Collection[LotId]) -> None:
        self.holders: list[ParticipantId] = []
        self.with_refund: list[tuple[ParticipantId, Hedge, int, int, Power]] = []
        self.flowgate_holders: set[ParticipantId] = set()  # their rights settle only within upstream's totals
        self._starts: list[int] = []
        points: dict[Point, int] = {}
        rows: list[tuple[int, int, int, bool]] = []
        for holder in holdings.holders(month):
            held = holdings.positions(month, holder, without)
            if any(power and it[0] == "FGR" and it[3] == block for it, power in held.items()):
                self.flowgate_holders.add(holder)
            for product, allocated in _with_refund(holdings.lots(month, holder), block, without).items():
                if (power := min(allocated, held.get(product, 0))) > 0:
                    held[product] -= power
                    source, sink = (points.setdefault(it, len(points)) for it in product[1:3])
                    self.with_refund.append((holder, product[0], source, sink, power))
            own = [
                (points.setdefault(source, len(points)), points.setdefault(sink, len(points)), power, hedge == "OPT")
                for (hedge, source, sink, in_block), power in held.items()
                if in_block == block and hedge != "FGR" and power
            ]
            if own:
                self.holders.append(holder)
                self._starts.append(len(rows))
                rows += own
        self.points: Sequence[Point] = list(points)
        self.source, self.sink, self.power, is_option = np.array(rows, dtype=np.int64).reshape(-1, 4).T
        self.is_option = is_option.astype(bool)
        self.holder = np.repeat(np.arange(len(self.holders)), np.diff([*self._starts, len(rows)]))

    def spreads(self, prices: Floats) -> Ints:
        """Each row's price in an hour, given the price at each of `points`. NaN is no price, and gives zero.

        Prices by hour and point give spreads, and `targets`, by hour and row.
        """
        spread = np.nan_to_num(prices[..., self.sink] - prices[..., self.source]).astype(np.int64)
        return np.where(self.is_option, np.maximum(spread, 0), spread)

    def targets(self, prices: Floats) -> Ints:
        """Each row's target payment, rounded to the cent."""
        values = self._values(prices)
        size: Ints = (np.abs(values) + PRICE_POWER_PER_CENT // 2) // PRICE_POWER_PER_CENT
        size[values < 0] *= -1
        return size

    def value(self, prices: Floats) -> tuple[ByHolder, ByHolder]:
        """Each holder's positive targets summed to its credit, and its negative ones to its charge, rounded once."""
        values = self._values(prices)
        credited, charged = (
            {holder: cents for holder, total in totals.items() if (cents := divide(total, PRICE_POWER_PER_CENT))}
            for totals in (self.by_holder(np.maximum(side, 0)) for side in (values, -values))
        )
        return credited, charged

    def by_holder(self, amounts: Ints) -> ByHolder:
        """An amount for each row, summed for each holder. Zeros are left out."""
        totals = np.add.reduceat(amounts, self._starts).tolist() if self.holders else []
        return {holder: total for holder, total in zip(self.holders, totals, strict=True) if total}

    def _values(self, prices: Floats) -> Ints:
        spread = self.spreads(prices)
        fits = int(np.abs(spread).max(initial=0)) * int(self.power.sum()) < 2**62
        return spread * self.power if fits else spread.astype(object) * self.power.astype(object)


def _with_refund(lots: Iterable[Lot], block: Block, without: Collection[LotId]) -> Counter[Product]:
    """The MW of a holder's obligations and options with refund in one block."""
    total = Counter[Product]()
    for product, power in (line for lot in lots if lot.key not in without for line in lot.refund_lines):
        if product[3] == block and product[0] != "FGR":
            total[product] += power
    return total
