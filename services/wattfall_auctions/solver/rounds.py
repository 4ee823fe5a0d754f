"""Solves the program in rounds. Each adds the limits that the last overloaded, and the bids that it misjudged."""

from collections.abc import Callable

import numpy as np

from wattfall_auctions.solver.auction import Auction
from wattfall_auctions.solver.basics import TOLERANCE, ClearingFailed, Flags, Floats
from wattfall_auctions.solver.estimate import estimate
from wattfall_auctions.solver.program import improve
from wattfall_auctions.solver.screening import overloads
from wattfall_auctions.solver.solution import Rows, Solution
from wattfall_auctions.solver.ties import share_ties

MOST_ROUNDS = 200  # a count and not a time, so that a slow machine gives the same books
MOST_OVERLOAD = 0.001  # MW by which an optimum from HiGHS may pass a limit that it was given
FEW_COLUMNS = 1000  # HiGHS is always given this many, or all
COLUMNS_A_LIMIT = 2
RELIEVERS = 8  # the columns that come in with an overloaded limit
NEW_LIMITS = 1000  # in one period and round
# Each estimate's band, as a part of the median bid price, and its steps.
ESTIMATES = ((1, 30), (0.5, 40), (0.25, 60), (0.12, 80), (0.06, 120), (0.03, 160), (0.015, 200), (0.01, 200))


def solve(auction: Auction, progress: Callable[[str], None]) -> Solution:
    solution = Solution.unlimited(auction)
    if not len(auction.size):
        return solution
    if len(auction.size) > FEW_COLUMNS:
        _estimate(auction, solution, progress)
    margins = _margins(auction, solution)
    is_open = np.zeros(len(margins), bool)  # HiGHS decides these, and the others win all or nothing
    _open(is_open, margins, FEW_COLUMNS + COLUMNS_A_LIMIT * sum(len(rows.limit) for rows in solution.rows))

    for number in range(1, MOST_ROUNDS + 1):
        _open_relievers(auction, solution, margins, is_open)
        while not improve(auction, solution, np.flatnonzero(is_open)):
            _open(is_open, margins, is_open.sum())  # doubles them, and with all open `improve` succeeds or raises
        margins = _margins(auction, solution)
        is_misjudged = ~is_open & (margins * auction.hours < -TOLERANCE)
        overloaded = _add_overloaded(auction, solution)
        progress(f"Round {number}: {overloaded:,} limits overloaded, {is_misjudged.sum():,} bids to reconsider")
        if not overloaded and not is_misjudged.any():
            break
        _open(is_open, margins, min(is_misjudged.sum(), is_open.sum()))
    else:
        raise ClearingFailed(f"No optimum was found in {MOST_ROUNDS} rounds.")
    _confirm_limits(auction, solution)
    share_ties(auction, solution.awards)
    return solution


def _confirm_limits(auction: Auction, solution: Solution) -> None:
    """HiGHS has its own tolerances, and screening passes over the limits that it was given."""
    for period, rows in enumerate(solution.rows):
        excess = auction.paths.flows(auction.power(solution.awards, period), rows.on) - rows.room
        if not excess.max(initial=0) <= MOST_OVERLOAD:
            name = auction.island.name(int(auction.factors.limits(rows.limit).line[excess.argmax()]))
            raise ClearingFailed(f"The solver's awards would overload branch {name} by {excess.max():,.3f} MW.")


def _estimate(auction: Auction, solution: Solution, progress: Callable[[str], None]) -> None:
    prices = np.abs(auction.value / auction.hours)
    usual = float(np.median(prices[prices > 0])) if prices.any() else 1
    for number, (band, steps) in enumerate(ESTIMATES, 1):
        overloaded = _add_overloaded(auction, solution)
        progress(f"Estimate {number} of {len(ESTIMATES)}: {overloaded:,} limits overloaded")
        if len(auction.strained) or any(len(rows.limit) for rows in solution.rows):
            estimate(auction, solution, band * usual, steps)
    _add_overloaded(auction, solution)
    solution.awards = np.where(solution.surplus(auction) > 0, auction.size, 0)


def _add_overloaded(auction: Auction, solution: Solution) -> int:
    found = 0
    for period, rows in enumerate(solution.rows):
        power = auction.power(solution.awards, period)
        limits, excess = overloads(auction.paths, auction.held[period], power, rows.limit, leeway=2)
        worst = np.argsort(-excess / (1 + auction.factors.capacities(limits)), kind="stable")[:NEW_LIMITS]
        solution.rows[period] = rows.plus(Rows.of(auction, period, limits[worst]))
        found += len(limits)
    return found


def _margins(auction: Auction, solution: Solution) -> Floats:
    """How far each column's price can move before its award should, in dollars a MWh."""
    surplus = solution.surplus(auction) / auction.hours
    return np.where(solution.awards > 0, surplus, -surplus)


def _open(is_open: Flags, margins: Floats, more: int) -> None:
    closed = np.flatnonzero(~is_open)
    is_open[closed[np.argsort(margins[closed], kind="stable")[:more]]] = True


def _open_relievers(auction: Auction, solution: Solution, margins: Floats, is_open: Flags) -> None:
    """Open the columns that would give way first as each overloaded limit's price rose."""
    if is_open.all():
        return
    for period, (rows, within) in enumerate(zip(solution.rows, auction.within, strict=True)):
        excess = auction.paths.flows(auction.power(solution.awards, period), rows.on) - rows.room
        path, cost = auction.path[within], (margins * auction.hours)[within]
        way = np.where(solution.awards[within] > 0, 1, -1) * auction.side[within]
        for row in np.flatnonzero(excess > TOLERANCE):
            relief = auction.paths.use(path, rows.on[:, [row]])[:, 0] * way
            able = np.flatnonzero(relief > TOLERANCE)
            first = np.argpartition(cost[able] / relief[able], min(RELIEVERS, len(able) - 1))[:RELIEVERS]
            is_open[within[able[first]]] = True
