"""Finds the optimum in rounds, each of which gives HiGHS a small part of the program.

Most limits never bind, and most bids win all or nothing. So a round has only the limits found overloaded so far, and
the *open* columns, which are those near the margin. It ends when no limit is overloaded and no fixed award is wrong at
the prices found.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array, vstack

from wattfall_auctions.solver.network import NOISE, TOLERANCE, ClearingFailed, Flags, Floats, overloads, totals
from wattfall_auctions.solver.program import Auction, Rows, Solution, improve

MOST_ROUNDS = 200  # a count and not a time, so that a slow machine gives the same books
MOST_OVERLOAD = 0.001  # MW by which an optimum from HiGHS may pass a limit that it was given
FEW_COLUMNS = 1000  # HiGHS is always given this many, or all
COLUMNS_A_LIMIT = 2
RELIEVERS = 8  # the columns that come in with an overloaded limit
NEW_LIMITS = 1000  # in one period and round
# Each estimate's band, as a part of the median bid price, and its steps.
ESTIMATES = ((1, 30), (0.5, 40), (0.25, 60), (0.12, 80), (0.06, 120), (0.03, 160), (0.015, 200), (0.01, 200))
SPARE = 0.02  # a limit with no price is dropped when this part of it is unused
MOST_PASSES = 50  # credit that one tie frees can serve another


def solve(auction: Auction, progress: Callable[[str], None]) -> Solution:
    """The optimum, with awards not yet truncated. Raises ClearingFailed."""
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
    _share_ties(auction, solution.awards)
    return solution


def _confirm_limits(auction: Auction, solution: Solution) -> None:
    """Check the limits that HiGHS was given. It has its own tolerances, and the search for overloads skips them."""
    for period, rows in enumerate(solution.rows):
        excess = auction.paths.flows(auction.power(solution.awards, period), rows.on) - rows.room
        if not excess.max(initial=0) <= MOST_OVERLOAD:
            name = auction.island.name(int(auction.factors.limits(rows.limit).line[excess.argmax()]))
            raise ClearingFailed(f"The solver's awards would overload branch {name} by {excess.max():,.3f} MW.")


def _estimate(auction: Auction, solution: Solution, progress: Callable[[str], None]) -> None:
    """Estimate the shadow prices of a large auction ever more finely, so that HiGHS starts close to the optimum."""
    prices = np.abs(auction.value / auction.hours)
    usual = float(np.median(prices[prices > 0])) if prices.any() else 1
    for number, (band, steps) in enumerate(ESTIMATES, 1):
        overloaded = _add_overloaded(auction, solution)
        progress(f"Estimate {number} of {len(ESTIMATES)}: {overloaded:,} limits overloaded")
        if len(auction.strained) or any(len(rows.limit) for rows in solution.rows):
            _improve_estimate(auction, solution, band * usual, steps)
    _add_overloaded(auction, solution)
    solution.awards = np.where(solution.surplus(auction) > 0, auction.size, 0)


def _add_overloaded(auction: Auction, solution: Solution) -> int:
    """Add the most overloaded limits to the program, and give the count of those that were found."""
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
    """Open `more` columns, nearest the margin first."""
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


def _improve_estimate(auction: Auction, solution: Solution, band: float, steps: int) -> None:
    """Move the shadow prices and awards towards the optimum by up to `steps`.

    Each bid is blurred: its award rises from nothing to all as its margin crosses a `band` around zero, in dollars a
    MWh. That makes the dual program smooth, and a step towards its minimum costs two products of a matrix and a vector.
    """
    loads, uses = zip(
        *(_period_loads(auction, period, rows.on) for period, rows in enumerate(solution.rows)), strict=True
    )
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


def _period_loads(auction: Auction, period: int, on: Floats) -> tuple[csr_array, NDArray[np.float32]]:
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


def _share_ties(auction: Auction, awards: Floats) -> None:
    """Share each tie pro rata among its columns, as far as each one's credit goes.

    A tie's total stays, and so do the flows and the value: the awards are still an optimum.
    """
    counts = np.bincount(auction.tie)
    won, wanted = totals(auction.tie, awards, len(counts)), totals(auction.tie, auction.size, len(counts))
    starts = np.cumsum(counts) - counts
    marginal = np.flatnonzero((counts > 1) & (won > 0) & (won < wanted))
    left = auction.credit_limit - auction.credit_used(awards)
    for _ in range(MOST_PASSES):
        before = awards.copy()
        for tie in marginal:
            run = slice(starts[tie], starts[tie] + counts[tie])
            accounts, need, size = auction.accounts[:, run], auction.need[run], auction.size[run]
            spare = (np.maximum(0, left[accounts]) / np.bincount(accounts.ravel())[accounts]).min(axis=0)
            more = np.divide(spare, need, out=np.full(len(need), np.inf), where=need > 0)
            shares = _pro_rata(won[tie], size, np.minimum(size, awards[run] + more))
            np.subtract.at(left, accounts.ravel(), np.tile(need * (shares - awards[run]), 2))
            awards[run] = shares
        if np.abs(awards - before).max(initial=0) < NOISE:
            return


def _pro_rata(total: float, sizes: Floats, caps: Floats) -> Floats:
    """Give each the same part of its size, or its cap where that is less."""
    shares, is_open = caps.copy(), sizes > 0
    while is_open.any():  # each pass closes at least one
        even = sizes * (total - caps[~is_open].sum()) / sizes[is_open].sum()
        is_capped = is_open & (even > caps)
        if not is_capped.any():
            shares[is_open] = np.maximum(0, even[is_open])
            break
        is_open &= ~is_capped
    return shares
