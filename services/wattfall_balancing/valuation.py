"""What the CRRs held are worth in an hour (Protocols 7.9.1)."""

from collections.abc import Sequence

import numpy as np

from wattfall.blocks import Block
from wattfall.holdings import Holdings
from wattfall.model import ParticipantId, Point
from wattfall.money import PRICE_POWER_PER_CENT, Cents, divide
from wattfall.prices import Floats
from wattfall.times import Month


class BlockPositions:
    """Every holder's positions in one month and block, as arrays in the order of the holders."""

    def __init__(self, holdings: Holdings, month: Month, block: Block) -> None:
        self._holders: list[ParticipantId] = []
        self._starts: list[int] = []
        points: dict[Point, int] = {}
        rows: list[tuple[int, int, int, bool]] = []
        for holder in holdings.holders(month):
            own = [
                (points.setdefault(source, len(points)), points.setdefault(sink, len(points)), power, hedge == "OPT")
                for (hedge, source, sink, in_block), power in holdings.positions(month, holder).items()
                if in_block == block
            ]
            if own:
                self._holders.append(holder)
                self._starts.append(len(rows))
                rows += own
        self.points: Sequence[Point] = list(points)
        self._source, self._sink, self._power, self._is_option = np.array(rows, dtype=np.int64).reshape(-1, 4).T

    def value(self, prices: Floats) -> tuple[dict[ParticipantId, Cents], Cents]:
        """Each holder's credit, and the sum of their charges, at one price for each of `points`."""
        if not self._holders:
            return {}, 0
        spread = np.nan_to_num(prices[self._sink] - prices[self._source]).astype(np.int64)
        spread = np.where(self._is_option, np.maximum(spread, 0), spread)
        fits = int(np.abs(spread).max()) * int(self._power.sum()) < 2**63
        values = spread * self._power if fits else spread.astype(object) * self._power.astype(object)
        credits, charges = (
            [
                divide(total, PRICE_POWER_PER_CENT)
                for total in np.add.reduceat(np.maximum(side, 0), self._starts).tolist()
            ]
            for side in (values, -values)
        )
        return {holder: credit for holder, credit in zip(self._holders, credits, strict=True) if credit}, sum(charges)
