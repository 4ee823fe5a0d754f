"""DC shift factors, with the whole island in service and after each contingency."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from wattfall_auctions.solver.basics import NOISE, PER_MW, ClearingFailed, Floats, Ints
from wattfall_core.grid import Flowgate
from wattfall_core.power_flow import MOST_FACTORS, Island, PowerFlow, Weights


class Limits(NamedTuple):
    """Each is a line in one direction, in one case: 0 is the whole network, and the contingencies follow."""

    case: Ints
    line: Ints
    is_reversed: Ints


class Factors:
    """A limit is known by one number, which `limits` takes apart.

    A terminal is where a path starts or ends: the points, then the flowgates, then one with no flow, at which
    flowgate rights end.
    """

    def __init__(self, island: Island, points: Sequence[Weights], flowgates: Sequence[Flowgate], share: float) -> None:
        branches, self.lines, nodes = island.network.branches, len(island.branch), len(island.nodes)
        self.points, self.terminals = len(points), len(points) + len(flowgates) + 1
        self.cases = ["", *island.outages]

        if self.lines * self.terminals > MOST_FACTORS:
            sizes = f"{self.lines:,} branches times the {self.terminals - 1:,} points and flowgates in use"
            raise ClearingFailed(f"The network's {sizes} are more than {MOST_FACTORS:,}.")
        flow = PowerFlow(island)
        self.flow_by_angle, self.injection_by_angle = flow.flow_by_angle, flow.injection_by_angle
        cells = np.array([(node, at, weight) for at, point in enumerate(points) for node, weight in point])
        node, at, weight = cells.reshape(-1, 3).T
        self.weights = csr_array((weight, (node.astype(int), at.astype(int))), shape=(nodes, self.terminals))[1:]

        outages = list(island.outages.values())
        self.out = np.array([line for outage in outages for line in outage], np.int64)
        self.first_out = np.cumsum([0, 0, *map(len, outages)])  # each case's run in `out`
        self.shift = flow.flows(self.weights.toarray())  # by line and terminal
        # The share of each of `out` that a line takes on.
        self.diverted = np.concatenate([np.zeros((0, self.lines)), *flow.diversions()])
        self.diverted[np.abs(self.diverted) < NOISE] = 0
        gates = [1.0 - 2 * gate.is_reversed for gate in flowgates]
        where = [island.lines[gate.branch] for gate in flowgates], range(self.points, self.terminals - 1)
        self.gates = csr_array((gates, np.array(where, np.int64)), shape=self.shift.shape)

        ratings = np.array([branches.rating, branches.emergency_rating], np.float64)[:, island.branch]
        ratings = np.where(ratings > 0, ratings * share / PER_MW, np.inf)
        self.capacity: Floats = ratings[np.minimum(np.arange(len(self.cases)), 1)]  # by case and line
        for case, name in enumerate(self.cases[1:], 1):
            listed = [island.lines[branch] for branch in island.network.contingencies[name] if branch in island.lines]
            self.capacity[case, listed] = np.inf

    def limits(self, numbers: Ints) -> Limits:
        return Limits(numbers // 2 // max(1, self.lines), numbers // 2 % max(1, self.lines), numbers % 2)

    def capacities(self, numbers: Ints) -> Floats:
        return self.capacity.ravel()[numbers // 2]

    def mix(self, numbers: Ints) -> csr_array:
        """Each limit's flow, as a sum of the flows on lines with the whole network in service."""
        case, line, is_reversed = self.limits(numbers)
        counts, rows = np.diff(self.first_out)[case], np.arange(len(numbers))
        row = np.repeat(rows, counts)
        out = np.arange(len(row)) + (self.first_out[case] - np.cumsum(counts) + counts)[row]
        shares = np.concatenate([np.ones(len(rows)), self.diverted[out, line[row]]])
        row, lines = np.concatenate([rows, row]), np.concatenate([line, self.out[out]])
        return csr_array((shares * (1 - 2 * is_reversed[row]), (row, lines)), shape=(len(rows), self.lines))

    def on(self, numbers: Ints) -> Floats:
        """The flow on each limit from a MW put in at each terminal, by terminal and limit."""
        flows = self.mix(numbers) @ self.shift
        if self.gates.nnz:
            _, line, is_reversed = self.limits(numbers)
            flows += self.gates[line].toarray() * (1 - 2 * is_reversed[:, None])
        return np.ascontiguousarray(flows.T)
