"""The linear program of an auction (Protocols 7.5.5.3(1)(b)), and one solve of a part of it by HiGHS.

    maximize    Σ bid price × hours × MW awarded, less the same for offers
    subject to  0 ≤ MW awarded ≤ MW bid
                flow of the awards ≤ capacity − flow of the CRRs held     for each month, block and limit
                Σ credit requirement × hours × MW awarded ≤ credit limit  for each counter-party or holder that has one

The whole program is too large to solve at once. `rounds.py` chooses the bids and the limits that HiGHS sees.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import block_array, block_diag, csc_array, csr_array, eye_array, vstack

from wattfall_auctions.solver.network import (
    NONE,
    PER_DOLLAR,
    PER_DOLLAR_A_MWH,
    PER_MW,
    ClearingFailed,
    Flags,
    Floats,
    Ints,
    Paths,
    distinct,
    room,
    totals,
)
from wattfall_core.bids import Bids, CreditLimits, blocks_in
from wattfall_core.calendars import hours_of
from wattfall_core.events.inputs.crrs import Strip
from wattfall_core.grid import Network
from wattfall_core.power_flow import Island
from wattfall_core.times import months

LEAST_PRICE = 1e-7  # stands for a price of zero, so that such a bid gets what nobody else wants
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


class Auction:
    """An auction as arrays, in an order that does not depend on that of its rows.

    A *period* is one block of one month. A *column* is a variable of the program: equal bids that draw on the same
    credit. Columns that differ only in their credit form a *tie*, and lie side by side. An *account* is a credit limit:
    the counter-parties' come first, then the holders', and the last, which is infinite, stands for having none.
    """

    def __init__(
        self, network: Network, bids: Bids, held: Iterable[Strip], share: float, credit: CreditLimits | None
    ) -> None:
        self.bids, self.credit = bids, credit or CreditLimits((), (), {})
        terms = list(zip(bids.time_of_use, bids.first_month, bids.last_month, strict=True))
        spans = {
            term: {(month, block) for month in months(*term[1:]) for block in blocks_in(term[0])}
            for term in sorted(set(terms))
        }
        self.periods = sorted(set().union(*spans.values()))
        self.period_hours = np.array([hours_of(month)[block] for month, block in self.periods], np.int64)
        covers = [[period in span for period in self.periods] for span in spans.values()]
        self.covers = np.array(covers, bool).reshape(len(spans), len(self.periods))  # by term and period

        routes = list(zip(bids.hedge, bids.source, bids.sink, strict=True))
        strips = [strip for strip in held if any((month, strip.block) in self.periods for month in strip.months)]
        self.island = Island(network)
        self.paths = Paths(self.island, [*routes, *(strip.product[:3] for strip in strips)], share)
        self.factors = self.paths.factors
        self.held = self._held(strips)  # MW by period and path

        self.unplaced = {
            bid: self.paths.faults[route] for bid, route in enumerate(routes) if route not in self.paths.of
        }
        self.unplaced |= {bid: "it ends before it starts" for bid, term in enumerate(terms) if not spans[term]}
        self.placed = np.setdiff1d(np.arange(len(routes)), np.array(list(self.unplaced), np.int64))
        numbers = {term: number for number, term in enumerate(spans)}
        path = self._placed(self.paths.of.get(route, 0) for route in routes)
        self._set_columns(path, self._placed(numbers[term] for term in terms))

    def power(self, awards: Floats, period: int) -> Floats:
        """The MW that awards to the columns add to each path."""
        within = self.within[period]
        return totals(self.path[within], (self.side * awards)[within], len(self.paths))

    def credit_used(self, awards: Floats) -> Floats:
        """The dollars of credit that awards to the columns take from each account."""
        return totals(self.accounts.ravel(), np.tile(self.need * awards, 2), len(self.credit_limit))

    def _placed(self, values: Iterable[int]) -> Ints:
        return np.fromiter(values, np.int64)[self.placed]

    def _held(self, strips: list[Strip]) -> Floats:
        held = np.zeros((len(self.periods), len(self.paths)))  # whole units, whose sum is exact in any order
        numbers = {period: number for number, period in enumerate(self.periods)}
        for strip in strips:
            if (path := self.paths.of.get(strip.product[:3])) is not None:
                for month in strip.months:
                    if (period := numbers.get((month, strip.block))) is not None:
                        held[period, path] += strip.power
        return held / PER_MW

    def _set_columns(self, path: Ints, term: Ints) -> None:
        power, price = self._placed(self.bids.power), self._placed(self.bids.price)
        side = np.where(power < 0, -1, 1)
        accounts, requirement = self._set_accounts()

        first, self.column = distinct(term, path, side, price, *accounts, requirement)  # `column` runs beside `placed`
        self.term, self.path, self.side = term[first], path[first], side[first]
        self.accounts: Ints = accounts[:, first]  # each column's counter-party, and below it its holder
        self.tie = distinct(self.term, self.path, self.side, price[first])[1]
        self.bid_size = np.abs(power)
        self.size = totals(self.column, self.bid_size.astype(np.float64), len(first)) / PER_MW
        self.hours: Ints = (self.covers @ self.period_hours)[self.term]
        self.value = self.side * price[first] / PER_DOLLAR_A_MWH * self.hours  # of a MW
        self.gain: Floats = np.where(self.value, self.value, LEAST_PRICE * self.hours)
        self.requirement = requirement[first]
        self.need: Floats = self.requirement / PER_DOLLAR_A_MWH * self.hours  # the credit that a MW takes
        self.within = [np.flatnonzero(covered[self.term]) for covered in self.covers.T]  # each period's columns
        self.strained = np.flatnonzero(self.credit_used(self.size) > self.credit_limit)  # whose credit can run out
        cells = self.accounts.ravel(), np.tile(np.arange(len(first)), 2)
        self.needs = csr_array((np.tile(self.need, 2), cells), (len(self.credit_limit), len(first)))[self.strained]

    def _set_accounts(self) -> tuple[Ints, Ints]:
        """Number the credit limits. Gives each placed bid's two accounts, and its requirement if either has a limit."""
        credit = self.credit
        self.parties = {name: number for number, name in enumerate(sorted(credit.limits))}
        self.holders = {name: number for number, name in enumerate(sorted(credit.holder_limits), len(self.parties))}
        limits = *map(credit.limits.__getitem__, self.parties), *map(credit.holder_limits.__getitem__, self.holders)
        self.cents_allowed, free = [max(0, it) for it in limits], len(limits)
        self.credit_limit = np.array([*(it / PER_DOLLAR for it in self.cents_allowed), np.inf])
        accounts = np.full((2, len(self.placed)), free)
        if not limits:
            return accounts, np.zeros(len(self.placed), np.int64)
        accounts[0] = self._placed(self.parties.get(it, free) for it in credit.counter_party)
        accounts[1] = self._placed(self.holders.get(it, free) for it in self.bids.holder)
        return accounts, np.where(accounts.min(axis=0) < free, self._placed(credit.requirement), 0)


class Rows(NamedTuple):
    """The limits of one period that are in the program so far."""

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
    """Where the search for the optimum stands. Awards are not truncated, and shadow prices are in dollars a MW.

    It holds the simplex basis too, so that each round starts where the last ended.
    """

    awards: Floats  # by column
    is_basic: Flags
    rows: list[Rows]  # by period
    credit_price: Floats  # by account
    is_credit_basic: Flags

    @classmethod
    def unlimited(cls, auction: Auction) -> "Solution":
        """The optimum if there were no limits."""
        awards, accounts = np.where(auction.gain > 0, auction.size, 0), len(auction.credit_limit)
        rows = [Rows.of(auction, period, NONE) for period in range(len(auction.periods))]
        return cls(awards, np.zeros(len(awards), bool), rows, np.zeros(accounts), np.ones(accounts, bool))

    def surplus(self, auction: Auction) -> Floats:
        """What a MW of each column gains, less what it takes of the network and of credit at these prices."""
        surplus: Floats = auction.gain - auction.need * self.credit_price[auction.accounts].sum(axis=0)
        for rows, within in zip(self.rows, auction.within, strict=True):
            priced, (paths, at) = rows.only(rows.shadow_price > 0), np.unique(auction.path[within], return_inverse=True)
            surplus[within] -= auction.side[within] * auction.paths.prices(paths, priced.on, priced.shadow_price)[at]
        return surplus


class Program(NamedTuple):
    """A part of the linear program, ready for HiGHS to run."""

    highs: highspy.Highs
    is_limit: Flags  # by row: the periods' limits and then credit's. The others balance a point or a node.


def improve(auction: Auction, solution: Solution, columns: Ints) -> bool:
    """Solve for `columns`, with the other awards fixed, and update `solution`. False if that is infeasible."""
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
    """The program over `columns` and the solution's limits, loaded into HiGHS.

    Bus angles carry the obligations' flow, which keeps the rows sparse.
    """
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
    """The columns' matrix in one period. An obligation enters its points' balances, and an option the limits."""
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
    """The matrix of the network's own variables in one period: each point's injection and each node's angle."""
    factors = auction.factors
    return block_array(
        [
            [-eye_array(factors.points), None],
            [-factors.weights[:, : factors.points], factors.injection_by_angle],
            [None, factors.mix(limits) @ factors.flow_by_angle],
        ],
        format="csc",
    )
