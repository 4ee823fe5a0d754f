"""The DC power flow of a network, whole and after each contingency. Intake checks it, and auctions clears on it."""

from collections.abc import Iterator, Mapping, Sequence
from math import fsum

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from wattfall_core.bids import Remark
from wattfall_core.grid import Bus, Network
from wattfall_core.wording import a_few

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Weights = tuple[tuple[int, float], ...]  # by node, summing to one

TIE_REACTANCE = 1e-6  # per unit; stands for none
MOST_FLOW = 1_000  # MW on one line from a transfer of 1 MW. Only reactances that all but cancel come near it
MOST_FACTORS = 100_000_000  # lines times outages, or times points. The solver holds each such table whole
MOST_CONTINGENCIES = 50_000
MOST_OUT_TOGETHER = 1_000  # branches in one contingency
_LEAST = 1e-8  # times the median reactance. A float loses the flow on a bus tie that has less
_MOST = 1e6  # once the median is near 0.05. The solver takes a line that has more for none
_IMBALANCE = 1e-7  # MW that a node may gain or lose to rounding
_ROUNDING = 1e-11  # an imbalance that is not worth another solve
_REFINEMENTS = 3
_AT_ONCE = 64  # transfers


class NoPowerFlow(Exception):
    """Flows cannot be computed, and the message says where. `contingency` is blank if the whole network is at fault."""

    def __init__(self, cause: str, contingency: str = "") -> None:
        super().__init__(cause)
        self.contingency = contingency


class Island:
    """The largest island. Its buses are numbered as nodes, and its branches in service as lines."""

    def __init__(self, network: Network) -> None:
        self.network, branches = network, network.branches
        buses = np.unique(np.array([*network.buses, *branches.from_bus, *branches.to_bus], np.int64))
        ends = np.searchsorted(buses, np.array([branches.from_bus, branches.to_bus], np.int64))
        in_service = np.array(branches.in_service, bool)
        parts = _parts(len(buses), ends[:, in_service])
        is_live = parts == np.bincount(parts, minlength=1).argmax()
        self.nodes: dict[Bus, int] = {bus: node for node, bus in enumerate(buses[is_live].tolist())}
        self.branch: list[int] = np.flatnonzero(in_service & is_live[ends[0]]).tolist()  # of each line
        self.lines = {branch: line for line, branch in enumerate(self.branch)}
        self.ends: Ints = (np.cumsum(is_live) - 1)[ends[:, self.branch]]
        self.remarks = [
            Remark(kind="islanded_bus", subject=str(bus), text=f"Bus {bus} is cut off from the main island.")
            for bus in buses[~is_live].tolist()
        ]
        self.points = {
            point: weights
            for point in sorted(network.points)
            if (weights := self._weights(point, network.points[point]))
        }
        self.outages = {
            name: lines
            for name in sorted(network.contingencies)
            if (lines := self._outage(name, network.contingencies[name]))
        }

    def name(self, line: int) -> str:
        return self.network.branches.name(self.branch[line])

    def _weights(self, point: str, weights: Mapping[Bus, float]) -> Weights:
        live = sorted((self.nodes[bus], weight) for bus, weight in weights.items() if bus in self.nodes and weight > 0)
        if not live:
            text = f"Point {point} has no bus on the main island."
            self.remarks.append(Remark(kind="islanded_point", subject=point, text=text))
        whole = fsum(weight for _, weight in live)
        return tuple((node, weight / whole) for node, weight in live)

    def _outage(self, name: str, branches: tuple[int, ...]) -> list[int]:
        """The lines that go out. The fewest that keep the island whole stay in, so that every path has a flow."""
        lines = sorted({self.lines[branch] for branch in branches if branch in self.lines})
        parts = _parts(len(self.nodes), np.delete(self.ends, lines, axis=1))
        joined = DisjointSet(np.unique(parts).tolist())
        ties = [line for line in lines if joined.merge(*parts[self.ends[:, line]].tolist())]
        if ties:
            cut_off = len(parts) - np.bincount(parts).max()
            kept = ", ".join(map(self.name, ties))
            outcome = "is left out" if ties == lines else f"is applied with {kept} still connected"
            text = f"Contingency {name} would cut off {cut_off} bus{'es' * int(cut_off > 1)}, and {outcome}."
            self.remarks.append(Remark(kind="splitting_contingency", subject=name, text=text))
        return [line for line in lines if line not in ties]


class PowerFlow:
    """An island's equations, factorised once. Raises NoPowerFlow if they have no solution that can be trusted.

    Node 0 is the reference: it has no angle and no balance.
    """

    def __init__(self, island: Island) -> None:
        self.island, self.lines = island, len(island.branch)
        signs, lines = np.repeat([1.0, -1.0], self.lines), np.tile(np.arange(self.lines), 2)
        self.incidence = csr_array((signs, (lines, island.ends.ravel())), (self.lines, len(island.nodes)))[:, 1:]
        self._reactance = _conditioned(np.array(island.network.branches.reactance)[island.branch])
        self.flow_by_angle = csr_array(diags_array(1 / self._reactance) @ self.incidence)
        self.injection_by_angle = csr_array(self.incidence.T @ self.flow_by_angle)
        if self.lines:
            self._factorise()

    def flows(self, injections: Floats) -> Floats:
        """The flow on each line, for each column of MW put in at the nodes."""
        flows, lacking = np.zeros((self.lines, injections.shape[1])), injections
        for _ in range(1 + _REFINEMENTS):  # beside a bus tie, one solve loses digits
            if np.abs(lacking).max(initial=0) < _ROUNDING:
                break
            flows += self.flow_by_angle @ self._factors.solve(lacking)
            lacking = injections - self.incidence.T @ flows
        return flows

    def diversions(self) -> Iterator[Floats]:
        """For each of the island's outages, the share of each lost line's flow that every line takes on."""
        outages = self.island.outages
        if self.lines * (count := sum(map(len, outages.values()))) > MOST_FACTORS:
            cause = f"its {self.lines:,} branches times the {count:,} that its contingencies take out"
            raise NoPowerFlow(f"{cause} are more than {MOST_FACTORS:,}; list fewer contingencies", next(iter(outages)))
        return (self._diverted(name, out) for name, out in outages.items())

    def _factorise(self) -> None:
        """Positive reactances always give a flow, so a transfer across each negative one shows whether any cancel."""
        negative, matrix = np.flatnonzero(self._reactance < 0), self.injection_by_angle.tocsc()
        if np.abs(self._reactance).max() > _MOST:
            raise self._fault()
        try:
            self._factors = splu(matrix)
        except RuntimeError:
            raise self._fault(negative.tolist()) from None
        for start in range(0, len(negative), _AT_ONCE):
            lines = negative[start : start + _AT_ONCE]
            if not (is_sound := np.abs(self._transfers(lines)).max(axis=1) < MOST_FLOW).all():
                raise self._fault(lines[~is_sound].tolist())
        spread = np.full((self.incidence.shape[1], 1), 1 / self.lines)
        if not np.abs(spread - self.incidence.T @ self.flows(spread)).max() < _IMBALANCE:
            raise self._fault()

    def _transfers(self, lines: Ints | Sequence[int]) -> Floats:
        """For each of these lines, the flows from sending a MW from its first node to its second."""
        return self.flows(self.incidence[lines].T.toarray()).T

    def _diverted(self, name: str, out: list[int]) -> Floats:
        """An outage acts as the transfers across its lines that those lines would carry whole."""
        transfers = self._transfers(out)
        try:
            diverted = np.asarray(np.linalg.solve(np.eye(len(out)) - transfers[:, out], transfers), np.float64)
        except np.linalg.LinAlgError:
            diverted = np.full(transfers.shape, np.nan)
        remaining = np.ones(self.lines, bool)
        remaining[out] = False
        after = np.where(remaining, diverted, 0)
        lost = np.abs(self.incidence.T @ after.T - self.incidence[out].T).max()
        if not (np.abs(after).max() < MOST_FLOW and lost < _IMBALANCE * MOST_FLOW):
            suspects = remaining & (self._reactance < 0) & (np.abs(transfers).max(axis=0) > _ROUNDING)
            raise self._fault(np.flatnonzero(suspects).tolist(), name)
        return diverted

    def _fault(self, negative: Sequence[int] = (), contingency: str = "") -> NoPowerFlow:
        """With no negative reactance to blame, it names the least and the greatest."""
        what = f"contingency {contingency} leaves" if contingency else "it has"
        if negative:
            names = a_few([self.island.name(line) for line in negative])
            why = f"reactances cancel in a loop; see the negative reactance of branch {names}"
        else:
            least, most = (self.island.name(int(pick(np.abs(self._reactance)))) for pick in (np.argmin, np.argmax))
            why = f"reactances are too far apart; see those of branches {least} and {most}"
        return NoPowerFlow(f"{what} no DC power flow, as {why}", contingency)


def check(network: Network) -> None:
    """Raises NoPowerFlow unless flows can be computed with the network whole, and after each contingency."""
    if len(names := list(network.contingencies)) > MOST_CONTINGENCIES:
        raise NoPowerFlow(f"it has more than {MOST_CONTINGENCIES:,} contingencies; list fewer", names[-1])
    for name, branches in network.contingencies.items():
        if len(branches) > MOST_OUT_TOGETHER:
            raise NoPowerFlow(f"contingency {name} takes out more than {MOST_OUT_TOGETHER:,} branches", name)
    for _ in PowerFlow(Island(network)).diversions():
        pass


def _conditioned(reactances: Floats) -> Floats:
    """Reactances that give the same flows, and that floats and the solver's tolerances can bear.

    Only their ratios matter, so those in other units are scaled, by a power of two, which is exact.
    """
    sizes = np.abs(reactances)
    lines = sizes[sizes > TIE_REACTANCE]  # a model of substations may have more ties than lines
    usual = float(np.median(lines) if len(lines) else sizes.max(initial=0) or TIE_REACTANCE)
    sizes = np.maximum(np.where(sizes, sizes, TIE_REACTANCE), min(usual * _LEAST, TIE_REACTANCE))
    return np.asarray(np.where(reactances < 0, -sizes, sizes) / 1024.0 ** round(np.log2(usual / 0.05) / 10))


def _parts(count: int, ends: Ints) -> Ints:
    """Each node's island, numbered in the order of their lowest nodes."""
    links = coo_array((np.ones(ends.shape[1]), (ends[0], ends[1])), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)
