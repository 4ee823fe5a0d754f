"""The network as the solver sees it: shift factors, the flows of CRRs, and the search for overloaded limits.

A *limit* is a line's rating in one direction, with the whole network in service or after one contingency. An
obligation's flow counts in both directions, so it can relieve a limit. An option's counts only where it adds to one.
The solver works in floats, of MW and dollars.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from wattfall_core.bids import Remark
from wattfall_core.grid import Flowgate
from wattfall_core.model import Hedge, Point
from wattfall_core.money import CENT_PLACES, POWER_PLACES, PRICE_PLACES
from wattfall_core.power_flow import MOST_FACTORS, Island, PowerFlow, Weights

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

NONE = np.zeros(0, np.int64)

PER_MW: int = 10**POWER_PLACES
PER_DOLLAR_A_MWH: int = 10**PRICE_PLACES
PER_DOLLAR: int = 10**CENT_PLACES

TOLERANCE = 1e-6  # MW, or dollars a MW; HiGHS works to a tenth of it
NOISE = 1e-9  # a shift factor below this is rounding error
CACHED = 1 << 17  # the floats in a work array that stays in the processor's cache
Route = tuple[Hedge, Point, Point]  # hedge type, source, sink
LIMITS_AT_ONCE = 256


class ClearingFailed(Exception):
    """The auction has no result, and the message says why."""


def slices(count: int, width: int) -> Iterator[slice]:
    """Cut `count` rows of `width` floats into runs that stay in the cache."""
    step = max(1, CACHED // max(1, width))
    return (slice(start, start + step) for start in range(0, count, step))


def distinct(*columns: Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows in sorted order. Gives one row for each number, and each row's number."""
    order = np.lexsort(columns[::-1])
    is_first = np.arange(len(order)) == 0
    for column in columns:
        is_first[1:] |= np.diff(column[order]) != 0
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(is_first) - 1
    return order[is_first], numbers


def totals(keys: Ints, amounts: Floats, count: int) -> Floats:
    """The sum of `amounts` for each key from 0 up to `count`."""
    return np.bincount(keys, amounts, count).astype(np.float64, copy=False)


class Limits(NamedTuple):
    """Limits taken apart. Case 0 is the whole network, and the contingencies follow."""

    case: Ints
    line: Ints
    is_reversed: Ints


class Factors:
    """DC shift factors and capacities, with the whole network in service and after each contingency.

    A limit is known by one number, which `limits` takes apart. A *terminal* is where a path starts or ends: the points,
    then the flowgates, then one with no flow, at which flowgate rights end. `share` is the part of each rating that is
    for sale.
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


class Paths:
    """The paths that CRRs are bid for or held on, and the flow that a MW of each puts on a limit.

    Routes between points with the same buses and weights are one path. A flowgate right counts as an option.
    """

    def __init__(self, island: Island, routes: Iterable[Route], share: float) -> None:
        self.island = island
        self.remarks: dict[str, Remark] = {}
        wanted = set(routes)
        self.faults = {route: fault for route in wanted if (fault := self._fault(route))}
        wanted -= self.faults.keys()

        named = {point for hedge, *ends in wanted if hedge != "FGR" for point in ends}
        points = sorted({island.points[point] for point in named})
        gates = sorted({island.network.flowgates[source] for hedge, source, _ in wanted if hedge == "FGR"})
        self.factors = Factors(island, points, gates, share)
        terminals = {terminal: at for at, terminal in enumerate([*points, *gates])}
        terminal = {point: terminals[island.points[point]] for point in named}
        keys = {
            (hedge, source, sink): (True, terminals[island.network.flowgates[source]], len(terminals))
            if hedge == "FGR"
            else (hedge == "OPT", terminal[source], terminal[sink])
            for hedge, source, sink in wanted
        }
        paths = {key: path for path, key in enumerate(sorted(set(keys.values())))}
        self.of = {route: paths[key] for route, key in keys.items()}
        is_option, self.source, self.sink = np.array(list(paths), np.int64).reshape(-1, 3).T.copy()
        self.is_option = is_option.astype(bool)

    def __len__(self) -> int:
        return len(self.source)

    def use(self, paths: Ints, on: Floats) -> Floats:
        """The capacity that a MW takes, by path and limit, given `Factors.on` for those limits."""
        flows: Floats = on[self.source[paths]] - on[self.sink[paths]]
        flows[np.abs(flows) < NOISE] = 0
        return np.maximum(flows, np.where(self.is_option[paths], 0, -np.inf)[:, None], out=flows)

    def injections(self, power: Floats) -> Floats:
        """What the obligations among `power`, which runs beside the paths, put in at each terminal."""
        firm, count = np.where(self.is_option, 0, power), self.factors.terminals
        return totals(self.source, firm, count) - totals(self.sink, firm, count)

    def flows(self, power: Floats, on: Floats) -> Floats:
        """The flow on each limit of `on`, from `power` MW on each path."""
        flows: Floats = self.injections(power) @ on
        options = np.flatnonzero(self.is_option & (power != 0))
        for run in slices(len(options), on.shape[1]):
            flows += power[options[run]] @ self._forward(options[run], on)
        return flows

    def prices(self, paths: Ints, on: Floats, shadow_prices: Floats) -> Floats:
        """The price of a MW on each path: its flow on each limit times that limit's shadow price."""
        at_terminal = on @ shadow_prices
        prices: Floats = at_terminal[self.source[paths]] - at_terminal[self.sink[paths]]
        options = np.flatnonzero(self.is_option[paths])
        for run in slices(len(options), on.shape[1]):
            prices[options[run]] = self._forward(paths[options[run]], on) @ shadow_prices
        return prices

    def _forward(self, options: Ints, on: Floats) -> Floats:
        flows: Floats = on[self.source[options]]
        flows -= on[self.sink[options]]
        return np.maximum(flows, 0, out=flows)

    def _fault(self, route: Route) -> str:
        """Why a route is not on the network. Blank if it is."""
        (hedge, source, sink), network = route, self.island.network
        if hedge == "FGR":
            if source not in network.flowgates:
                return self._unknown("flowgate", source)
            is_live = network.flowgates[source].branch in self.island.lines
            return "" if is_live else f"flowgate {source} is out of service or cut off from the main island"
        faults = [
            f"point {point} has no bus on the main island" if point in network.points else self._unknown("point", point)
            for point in (source, sink)
            if point not in self.island.points
        ]
        return faults[0] if faults else ""

    def _unknown(self, kind: str, name: str) -> str:
        text = f"The network has no {kind} {name}: its bids and the CRRs held on it are left out."
        self.remarks[text] = Remark(kind="unknown_point", subject=name, text=text)
        return f"the network has no {kind} {name}"


class Overloads(NamedTuple):
    """Overloaded limits, and the MW by which each is passed."""

    limit: Ints
    excess: Floats


def overloads(paths: Paths, held: Floats, added: Floats, known: Ints = NONE, leeway: float = 1) -> Overloads:
    """The worst overload of each line and direction, when `added` MW join those `held`, but for `known` limits.

    There are millions of limits, so a cheap upper bound on every flow picks the few to compute. With a `leeway` of 2,
    an overload that is half the worst will do.
    """
    factors = paths.factors
    bound = (_most_flows(paths, held + added) - factors.capacity[:, :, None]).ravel()
    bound[known] = 0
    likeliest = _worst(paths, bound)
    excess = np.zeros(len(bound))
    excess[likeliest] = _excess(paths, held, added, likeliest)
    to_beat = excess.reshape(len(factors.cases), -1).max(axis=0, initial=0) * leeway + TOLERANCE
    suspects = np.flatnonzero(bound.reshape(len(factors.cases), -1) > to_beat)
    excess[suspects] = _excess(paths, held, added, suspects)
    worst = _worst(paths, excess)
    return Overloads(worst, excess[worst])


def room(paths: Paths, held: Floats, limits: Ints, on: Floats) -> Floats:
    """What the CRRs already held leave of each limit. Where they overload it, the limit rises to their flow."""
    return np.maximum(0, paths.factors.capacities(limits) - paths.flows(held, on))


def _excess(paths: Paths, held: Floats, added: Floats, limits: Ints) -> Floats:
    excess = np.zeros(len(limits))
    for start in range(0, len(limits), LIMITS_AT_ONCE):
        run = slice(start, start + LIMITS_AT_ONCE)
        on = paths.factors.on(limits[run])
        excess[run] = paths.flows(added, on) - room(paths, held, limits[run], on)
    return excess


def _worst(paths: Paths, excess: Floats) -> Ints:
    """Of every limit's excess, the greatest of each overloaded line and direction. Ties go to the first case."""
    by_case = excess.reshape(len(paths.factors.cases), -1)
    most = by_case.max(axis=0)
    ways: Ints = np.flatnonzero(most > TOLERANCE)
    cases: Ints = (by_case[:, ways] > most[ways] - NOISE).argmax(axis=0)
    return cases * len(most) + ways


def _most_flows(paths: Paths, power: Floats) -> Floats:
    """An upper bound on the flow, by case, line and direction. It is exact for obligations, and with no contingency.

    An option's flow after an outage is at most its flow before, plus the forward part of what is diverted.
    """
    factors = paths.factors
    on = np.ascontiguousarray((factors.shift + factors.gates.toarray()).T)
    firm = paths.injections(power) @ on
    bought, sold = _both_ways(paths, np.maximum(power, 0), on), _both_ways(paths, np.maximum(-power, 0), on)
    before = bought - sold + [firm, -firm]
    lost = (bought + sold[::-1] + [firm, -firm])[:, factors.out, None]
    along, against = np.maximum(factors.diverted, 0), np.maximum(-factors.diverted, 0)
    count = len(factors.out)
    by_case = csr_array((np.ones(count), np.arange(count), factors.first_out), shape=(len(factors.cases), count))
    return np.stack([before[way] + by_case @ (along * lost[way] + against * lost[1 - way]) for way in (0, 1)], axis=-1)


def _both_ways(paths: Paths, power: Floats, on: Floats) -> Floats:
    """The options' flow on each line, forward and reversed."""
    options = np.flatnonzero(paths.is_option & (power != 0))
    net, gross = np.zeros(on.shape[1]), np.zeros(on.shape[1])
    for run in slices(len(options), on.shape[1]):
        flows = on[paths.source[options[run]]]
        flows -= on[paths.sink[options[run]]]
        net += power[options[run]] @ flows
        gross += power[options[run]] @ np.abs(flows, out=flows)
    return np.array([gross + net, gross - net]) / 2
