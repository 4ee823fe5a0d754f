"""One counter-party's CRRs in one month, and many such as arrays (Protocols 16.11.4.5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import floor, inf

import numpy as np

from wattfall_core.calendars import BLOCKS, Block
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.prices import Floats
from wattfall_core.times import Month
from wattfall_credit.history import History
from wattfall_credit.paths import Ints, Mask, unpacked


def to_cents(amount: float) -> Cents:
    """Half away from zero, where a float's last bits may fall just short of the half."""
    cents = floor(abs(amount) * 100 + 0.500001)
    return cents if amount >= 0 else -cents


def by_block(hours: Mapping[Block, int]) -> Floats:
    return np.array([hours[block] for block in BLOCKS], dtype=float)


@dataclass(slots=True, eq=False)
class Portfolio:
    """Paths are keys, in their order. Amounts are dollars."""

    firm: CounterPartyId
    month: Month
    obligations: Ints
    energy: Floats  # each obligation's MWh
    options: Ints
    megawatts: Floats  # of each option
    at_auction: float  # MWh × PWACP
    at_worst: float = inf  # MWh × PWA
    worst_day: int = 0  # as an ordinal; 0 with no price history
    fceobl: float = 0.0
    option_energy: float = 0.0  # the MWh that earn credit
    fceopt: float = 0.0


class Legs:
    """The obligations, or the options, of many portfolios end to end, so that one pass values them all."""

    def __init__(self, portfolios: Sequence[Portfolio], history: History, options: bool = False) -> None:
        keys = [it.options if options else it.obligations for it in portfolios]
        self.portfolios, self.keys = portfolios, np.concatenate(keys)
        self.owner = np.repeat(np.arange(len(keys)), [len(it) for it in keys])
        self.size: Floats = np.concatenate([it.megawatts if options else it.energy for it in portfolios])
        self.source, self.sink, self.block = unpacked(self.keys)
        self.source_row, self.sink_row = history.series.rows(self.source, self.sink, self.block, excluding=not options)

    def sums(self, values: Floats) -> Floats:
        """By portfolio, and strictly in order, so a figure has the same bits alone as with the whole market's."""
        return np.bincount(self.owner, values, minlength=len(self.portfolios)).astype(float)

    def at(self, history: History, days: Ints) -> Floats:
        """Each leg's size times its path's window on its portfolio's day. Zero where there is none."""
        columns = (np.maximum(days, history.first) - history.origin)[self.owner]
        prices = history.windows[self.sink_row, columns] - history.windows[self.source_row, columns]
        return np.where(np.isnan(prices), 0, prices) * self.size

    def holding(self, points: Mask) -> Mask:
        """The portfolios that have a leg at any of the points."""
        holds = np.zeros(len(self.portfolios), dtype=bool)
        holds[self.owner[points[self.source] | points[self.sink]]] = True
        return holds
