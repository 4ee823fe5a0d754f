"""Estimates the shadow prices of a large auction, so that HiGHS starts close to the optimum.

Each bid is blurred: its award rises from nothing to all as its margin crosses a band around zero. That makes the
dual program smooth, and a step towards its minimum costs two products of a matrix and a vector.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array, vstack

from wattfall_auctions.solver.auction import Auction
from wattfall_auctions.solver.basics import NOISE, Floats
from wattfall_auctions.solver.solution import Solution

SPARE = 0.02  # a limit with no price is dropped when this part of it is unused


def estimate(auction: Auction, solution: Solution, band: float, steps: int) -> None:
    """Move the prices and awards by up to `steps`. The band is in dollars a MWh."""
    loads, uses = zip(*(_period(auction, period, rows.on) for period, rows in enumerate(solution.rows)), strict=True)
    load = csr_array(vstack([*loads, auction.needs]))
    by_limit, by_load = np.cumsum([use.shape[1] for use in uses]), np.cumsum([len(use) for use in uses])
    room = np.concatenate([*(rows.room for rows in solution.rows), auction.credit_limit[auction.strained]])
    start = np.concatenate([*(rows.shadow_price for rows in solution.rows), solution.credit_price[auction.strained]])
    width, first_surplus = band * auction.hours, solution.surplus(auction)

    # Each price is scaled by how fast the awards near the margin answer to it.
    response = auction.size / width / (1 + (first_surplus / width / 3) ** 2)
    curvature = [
        ((((each * response) @ each.T).astype(np.float32) @ use) * use).sum(axis=0)
        for each, use in zip(loads, uses, strict=True)
    ]
    scale = 1 / np.sqrt(np.maximum(NOISE, np.concatenate([*curvature, auction.needs.power(2) @ response])))

    def blurred(move: Floats) -> tuple[float, Floats, Floats]:
        *by_period, credit = np.split(move * scale, by_limit)
        dearer = [use @ each.astype(np.float32) for use, each in zip(uses, by_period, strict=True)]
        surplus = first_surplus - np.concatenate([*dearer, credit]) @ load
        filled = np.clip(0.5 + surplus / width, 0, 1)
        awards = filled * auction.size
        *by_period, credit = np.split(load @ awards, by_load)
        flows = [each.astype(np.float32) @ use for use, each in zip(uses, by_period, strict=True)]
        dual = room @ (move * scale) + awards @ (surplus + width * (1 - filled) / 2)
        return dual, (room - np.concatenate([*flows, credit])) * scale, awards

    def objective(move: Floats) -> tuple[float, Floats]:
        return blurred(move)[:2]

    least: Floats = -start / scale
    bounds = Bounds(least, np.full(len(least), np.inf))
    move = minimize(
        objective,
        np.zeros(len(least)),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxiter": steps, "ftol": 0.0},
    ).x
    _, slope, solution.awards = blurred(move)
    *prices, solution.credit_price[auction.strained] = np.split((move - least) * scale, by_limit)
    for period, unused in enumerate(np.split(slope / scale, by_limit)[:-1]):
        rows = solution.rows[period]._replace(shadow_price=prices[period])
        is_near = unused < SPARE * auction.factors.capacities(rows.limit)
        solution.rows[period] = rows.only(is_near | (rows.shadow_price > 0))


def _period(auction: Auction, period: int, on: Floats) -> tuple[csr_array, NDArray[np.float32]]:
    """The MW that each column puts on each terminal and option path, and what those use of each limit."""
    paths, within = auction.paths, auction.within[period]
    is_option = paths.is_option[auction.path[within]]
    firm, options = within[~is_option], within[is_option]
    option_paths, at = np.unique(auction.path[options], return_inverse=True)
    use = np.empty((len(on) + len(option_paths), on.shape[1]), np.float32)
    use[: len(on)] = on
    np.maximum(0, use[paths.source[option_paths]] - use[paths.sink[option_paths]], out=use[len(on) :])
    rows = np.concatenate([paths.source[auction.path[firm]], paths.sink[auction.path[firm]], len(on) + at])
    sides = np.concatenate([auction.side[firm], -auction.side[firm], auction.side[options]]).astype(np.float64)
    return csr_array((sides, (rows, np.concatenate([firm, firm, options]))), (len(use), len(auction.size))), use
