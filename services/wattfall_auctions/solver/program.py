"""The part of the linear program that HiGHS sees in one round: some of the columns, and the limits found so far."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import block_array, block_diag, csc_array, csr_array, eye_array, vstack

from wattfall_auctions.solver.auction import Auction
from wattfall_auctions.solver.basics import ClearingFailed, Flags, Floats, Ints
from wattfall_auctions.solver.solution import Solution

Status, Outcome = highspy.HighsBasisStatus, highspy.HighsModelStatus
STATUSES = np.array([Status.kLower, Status.kBasic, Status.kUpper], object)
LOWER, BASIC, UPPER = range(3)
PIVOTS_A_VARIABLE = 20  # bounds each run of the simplex, in which a row counts as a variable too
# Each keeps the options of those before it.
FRESH_STARTS: tuple[dict[str, str | int], ...] = (
    {},
    {"presolve": "off"},
    {"simplex_strategy": 4},  # primal
    {"simplex_scale_strategy": 0},  # none
)
DEVEX = 1  # HiGHS's default weights take longer to set up for a given basis than most rounds take to solve


class Program(NamedTuple):
    highs: highspy.Highs
    is_limit: Flags  # by row: the periods' limits and then credit's. The others balance a point or a node.


def improve(auction: Auction, solution: Solution, columns: Ints) -> bool:
    """Solve for `columns`, with the others fixed. False if those others leave no feasible awards."""
    highs, is_limit = program(auction, solution, columns)
    guessed = _start(highs, is_limit, auction, solution, columns)
    highs.run()
    if len(guessed) and highs.getModelStatus() == Outcome.kOptimal:  # no price may rest on a stand-in
        stand_ins = np.arange(highs.getNumCol() - len(guessed), highs.getNumCol(), dtype=np.int32)
        highs.changeColsCost(len(guessed), stand_ins, np.zeros(len(guessed)))
        highs.run()
    if highs.getModelStatus() != Outcome.kOptimal:
        if len(columns) < len(auction.size):
            return False
        # No award at all is feasible, so the starting basis was at fault, or else rounding beside a bus tie.
        for options in FRESH_STARTS:
            highs.clearSolver()
            for name, value in options.items():
                highs.setOptionValue(name, value)
            highs.run()
            if highs.getModelStatus() == Outcome.kOptimal:
                break
    if (outcome := highs.getModelStatus()) != Outcome.kOptimal:
        raise ClearingFailed(f"HiGHS found no optimum: {highs.modelStatusToString(outcome)}.")

    found, basis = highs.getSolution(), highs.getBasis()
    is_basic = np.array([status == Status.kBasic for status in basis.col_status])
    solution.awards[columns] = np.clip(found.col_value[: len(columns)], 0, auction.size[columns])
    solution.is_basic[columns] = is_basic[: len(columns)]
    is_row_basic = np.array([status == Status.kBasic for status in basis.row_status], bool)
    is_row_basic[guessed] |= is_basic[len(is_basic) - len(guessed) :]
    prices = np.where(is_row_basic, 0, np.maximum(0, -np.array(found.row_dual)))
    cuts = np.cumsum([len(rows.limit) for rows in solution.rows])
    *by_period, solution.credit_price[auction.strained] = np.split(prices[is_limit], cuts)
    *basics, solution.is_credit_basic[auction.strained] = np.split(is_row_basic[is_limit], cuts)
    for period, rows in enumerate(solution.rows):
        solution.rows[period] = rows._replace(shadow_price=by_period[period], is_basic=basics[period])
    return True


def program(auction: Auction, solution: Solution, columns: Ints) -> Program:
    """Bus angles carry the obligations' flow, which keeps the rows sparse."""
    factors, fixed = auction.factors, solution.awards.copy()
    fixed[columns] = 0
    by_column, by_network, upper, is_limit = [], [], [], []
    for period, rows in enumerate(solution.rows):
        power = auction.power(fixed, period)
        injected = auction.paths.injections(power)[: factors.points]
        room = rows.room - auction.paths.flows(np.where(auction.paths.is_option, power, 0), rows.on)
        by_column.append(_column_part(auction, period, columns, rows.on))
        by_network.append(_network_part(auction, rows.limit))
        upper += [-injected, np.zeros(factors.weights.shape[0]), room]
        is_limit += [np.zeros(factors.points + factors.weights.shape[0], bool), np.ones(len(room), bool)]
    matrix = block_array([[vstack(by_column), block_diag(by_network)], [auction.needs[:, columns], None]], format="csc")
    row_upper = np.concatenate([*upper, (auction.credit_limit - auction.credit_used(fixed))[auction.strained]])
    limits = np.concatenate([*is_limit, np.ones(len(auction.strained), bool)])
    free = matrix.shape[1] - len(columns)

    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("simplex_iteration_limit", PIVOTS_A_VARIABLE * sum(matrix.shape))
    highs.passModel(
        matrix.shape[1], matrix.shape[0], matrix.nnz, 1, 1, 0.0,
        np.concatenate([-auction.gain[columns], np.zeros(free)]),
        np.concatenate([np.zeros(len(columns)), np.full(free, -np.inf)]),
        np.concatenate([auction.size[columns], np.full(free, np.inf)]),
        np.where(limits, -np.inf, row_upper), row_upper,
        matrix.indptr, matrix.indices, matrix.data, np.zeros(matrix.shape[1], np.int32),
    )  # fmt: skip
    return Program(highs, limits)


def _start(highs: highspy.Highs, is_limit: Flags, auction: Auction, solution: Solution, columns: Ints) -> Ints:
    """Set the last round's basis. Gives the rows whose price is only estimated.

    The dual simplex starts from such a price by way of a stand-in: a basic column that is fixed at zero, and gains
    that price on that row alone.
    """
    prices, is_basic = np.zeros(len(is_limit)), np.zeros(len(is_limit), bool)
    rows, strained = solution.rows, auction.strained
    prices[is_limit] = np.concatenate([*(each.shadow_price for each in rows), solution.credit_price[strained]])
    is_basic[is_limit] = np.concatenate([*(each.is_basic for each in rows), solution.is_credit_basic[strained]])
    guessed = np.flatnonzero(is_basic & (prices > 0))
    count, is_basic[guessed] = len(guessed), False
    highs.addCols(
        count, -prices[guessed], np.zeros(count), np.zeros(count),
        count, np.arange(count, dtype=np.int32), guessed.astype(np.int32), np.ones(count),
    )  # fmt: skip
    status = np.full(highs.getNumCol(), BASIC)
    status[: len(columns)] = np.select(
        [solution.is_basic[columns], solution.awards[columns] > 0], [BASIC, UPPER], LOWER
    )
    basis = highspy.HighsBasis()
    basis.col_status = STATUSES[status].tolist()
    basis.row_status = STATUSES[np.where(is_basic, BASIC, UPPER)].tolist()
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
    highs.setBasis(basis)
    return guessed


def _column_part(auction: Auction, period: int, columns: Ints, on: Floats) -> csr_array:
    """An obligation enters the balances of its two points, and an option the limits."""
    paths, factors, path = auction.paths, auction.factors, auction.path[columns]
    side = auction.side[columns] * auction.covers[auction.term[columns], period].astype(float)
    firm, options = (np.flatnonzero((side != 0) & (paths.is_option[path] == kind)) for kind in (False, True))
    ends = np.concatenate([paths.source[path[firm]], paths.sink[path[firm]]]), np.tile(firm, 2)
    balances = factors.points + factors.weights.shape[0]
    injections = csr_array((np.concatenate([side[firm], -side[firm]]), ends), (balances, len(columns)))
    use = csr_array((paths.use(path[options], on) * side[options, None]).T)
    return csr_array(
        vstack([injections, csr_array((use.data, options[use.indices], use.indptr), (on.shape[1], len(columns)))])
    )


def _network_part(auction: Auction, limits: Ints) -> csc_array:
    """The variables are each point's injection and each node's angle."""
    factors = auction.factors
    return block_array(
        [
            [-eye_array(factors.points), None],
            [-factors.weights[:, : factors.points], factors.injection_by_angle],
            [None, factors.mix(limits) @ factors.flow_by_angle],
        ],
        format="csc",
    )
