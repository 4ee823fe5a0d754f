"""Where the search for the optimum stands. Awards are not truncated, and shadow prices are in dollars a MW."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wattfall_auctions.solver.auction import Auction
from wattfall_auctions.solver.basics import NONE, Flags, Floats, Ints
from wattfall_auctions.solver.screening import room


class Rows(NamedTuple):
    """One period's limits in the program."""

    limit: Ints
    on: Floats  # by terminal and limit
    room: Floats
    shadow_price: Floats
    is_basic: Flags

    @classmethod
    def of(cls, auction: Auction, period: int, limits: Ints) -> "Rows":
        on = auction.factors.on(limits)
        left = room(auction.paths, auction.held[period], limits, on)
        return cls(limits, on, left, np.zeros(len(limits)), np.ones(len(limits), bool))

    def only(self, is_kept: Flags) -> "Rows":
        return Rows._make(column.compress(is_kept, axis=-1) for column in self)

    def plus(self, other: "Rows") -> "Rows":
        return Rows._make(map(np.hstack, zip(self, other, strict=True)))


@dataclass
class Solution:
    """It holds the simplex basis too, so that each round starts where the last ended."""

    awards: Floats  # by column
    is_basic: Flags
    rows: list[Rows]  # by period
    credit_price: Floats  # by counter-party
    is_credit_basic: Flags

    @classmethod
    def unlimited(cls, auction: Auction) -> "Solution":
        """The optimum if there were no limits."""
        awards, parties = np.where(auction.gain > 0, auction.size, 0), len(auction.credit_limit)
        rows = [Rows.of(auction, period, NONE) for period in range(len(auction.periods))]
        return cls(awards, np.zeros(len(awards), bool), rows, np.zeros(parties), np.ones(parties, bool))

    def surplus(self, auction: Auction) -> Floats:
        """What a MW of each column gains, less what it takes of the network and of credit at these prices."""
        surplus: Floats = auction.gain - auction.need * self.credit_price[auction.party]
        for rows, within in zip(self.rows, auction.within, strict=True):
            priced, (paths, at) = rows.only(rows.shadow_price > 0), np.unique(auction.path[within], return_inverse=True)
            surplus[within] -= auction.side[within] * auction.paths.prices(paths, priced.on, priced.shadow_price)[at]
        return surplus
