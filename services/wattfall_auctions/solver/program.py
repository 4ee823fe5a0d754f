"""The part of the linear program that HiGHS sees in one round: some of the columns, and the limits found so far."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import block_array, block_diag, csc_array, csr_array, eye_array, vstack

from wattfall_auctions.solver.auction import Auction
from wattfall_auctions.solver.basics import ClearingFailed, Flags, Floats, Ints

Status = highspy.HighsBasisStatus
STATUSES = np.array([Status.kLower, Status.kBasic, Status.kUpper, Status.kZero], object)
LOWER, BASIC, UPPER, FREE = range(4)


@dataclass
class Rows:
    """One period's limits in the program. Their shadow prices are in dollars a MW."""

    limit: Ints
    on: Floats  # by terminal and limit
    room: Floats
    shadow_price: Floats
    is_basic: Flags


@dataclass
class Solution:
    """Before truncation. `is_basic` lets the next round start where this one ended."""

    awards: Floats  # by column
    is_basic: Flags
    rows: list[Rows]  # by period
    credit_price: Floats  # by counter-party
    is_credit_basic: Flags


def improve(auction: Auction, solution: Solution, periods: list[int], columns: Ints, parties: Ints) -> None:
    """Solve for `columns`, with the others fixed. Bus angles carry the obligations' flow, which keeps rows sparse."""
    factors, fixed = auction.factors, solution.awards.copy()
    fixed[columns] = 0
    by_column, by_network, upper, is_balance = [], [], [], []
    for period in periods:
        rows, power = solution.rows[period], auction.power(fixed, period)
        injected = auction.paths.injections(power)[: factors.points]
        room = rows.room - auction.paths.flows(np.where(auction.paths.is_option, power, 0), rows.on)
        by_column.append(_column_part(auction, period, columns, rows.on))
        by_network.append(_network_part(auction, rows.limit))
        upper += [-injected, np.zeros(factors.weights.shape[0]), room]
        is_balance += [np.ones(factors.points + factors.weights.shape[0], bool), np.zeros(len(room), bool)]
    count = len(columns)
    needs = csr_array(
        (auction.need[columns], (auction.party[columns], np.arange(count))), (len(auction.credit_limit), count)
    )
    matrix = block_array([[vstack(by_column), block_diag(by_network)], [needs[parties], None]], format="csc")
    row_upper = np.concatenate([*upper, (auction.credit_limit - auction.credit_used(fixed))[parties]])
    is_limit = ~np.concatenate([*is_balance, np.zeros(len(parties), bool)])
    free = matrix.shape[1] - count

    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "simplex")
    highs.passModel(
        matrix.shape[1], matrix.shape[0], matrix.nnz, 1, 1, 0.0,
        np.concatenate([-auction.gain[columns], np.zeros(free)]),
        np.concatenate([np.zeros(count), np.full(free, -np.inf)]),
        np.concatenate([auction.size[columns], np.full(free, np.inf)]),
        np.where(is_limit, -np.inf, row_upper), row_upper,
        matrix.indptr, matrix.indices, matrix.data, np.zeros(matrix.shape[1], np.int32),
    )  # fmt: skip
    basis = highspy.HighsBasis()
    status = np.where(solution.is_basic[columns], BASIC, np.where(solution.awards[columns] > 0, UPPER, LOWER))
    basis.col_status = STATUSES[np.concatenate([status, np.full(free, BASIC)])].tolist()
    is_basic = np.zeros(len(is_limit), bool)
    is_basic[is_limit] = np.concatenate(
        [*(solution.rows[p].is_basic for p in periods), solution.is_credit_basic[parties]]
    )
    basis.row_status = STATUSES[np.where(is_basic, BASIC, UPPER)].tolist()
    highs.setBasis(basis)
    highs.run()
    if (outcome := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise ClearingFailed(f"HiGHS found no optimum: {highs.modelStatusToString(outcome)}")

    found, basis = highs.getSolution(), highs.getBasis()
    solution.awards[columns] = np.clip(found.col_value[:count], 0, auction.size[columns])
    solution.is_basic[columns] = [status == Status.kBasic for status in basis.col_status[:count]]
    cuts = np.cumsum([len(solution.rows[period].limit) for period in periods])
    prices = np.split(np.maximum(0, -np.array(found.row_dual)[is_limit]), cuts)
    basics = np.split(np.array([status == Status.kBasic for status in basis.row_status])[is_limit], cuts)
    for at, period in enumerate(periods):
        solution.rows[period].shadow_price, solution.rows[period].is_basic = prices[at], basics[at]
    solution.credit_price[parties], solution.is_credit_basic[parties] = prices[-1], basics[-1]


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
