"""Solves the program in rounds, each adding the limits that the last one overloaded."""

from collections.abc import Callable
from itertools import count

import numpy as np

from wattfall_auctions.solver.auction import Auction
from wattfall_auctions.solver.basics import Ints
from wattfall_auctions.solver.program import Rows, Solution, improve
from wattfall_auctions.solver.screening import NONE, overloads, room
from wattfall_auctions.solver.ties import share_ties


def solve(auction: Auction, progress: Callable[[str], None]) -> Solution:
    periods, parties = list(range(len(auction.periods))), len(auction.credit_limit)
    solution = Solution(
        np.where(auction.gain > 0, auction.size, 0),
        np.zeros(len(auction.size), bool),
        [_rows(auction, period, NONE) for period in periods],
        np.zeros(parties),
        np.ones(parties, bool),
    )
    bound = np.flatnonzero(auction.credit_used(auction.size) > auction.credit_limit)
    for number in count(1):
        added = 0
        for period in periods:
            old = solution.rows[period]
            power = auction.power(solution.awards, period)
            new = _rows(auction, period, overloads(auction.paths, auction.held[period], power, old.limit, 2).limit)
            solution.rows[period] = Rows(*map(np.hstack, zip(vars(old).values(), vars(new).values(), strict=True)))
            added += len(new.limit)
        if not added and (number > 1 or not len(bound)):
            break
        progress(f"Round {number}: {added:,} limits are overloaded")
        improve(auction, solution, periods, np.arange(len(auction.size)), bound)
    share_ties(auction, solution.awards)
    return solution


def _rows(auction: Auction, period: int, limits: Ints) -> Rows:
    on = auction.factors.on(limits)
    left = room(auction.paths, auction.held[period], limits, on)
    return Rows(limits, on, left, np.zeros(len(limits)), np.ones(len(limits), bool))
