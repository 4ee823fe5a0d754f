"""The connected part of the network, and the points and contingencies that lie on it."""

from collections.abc import Mapping
from math import fsum

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wattfall.clearing import Remark
from wattfall.grid import Bus, Network
from wattfall_auctions.solver.basics import Ints

Weights = tuple[tuple[int, float], ...]  # by node, summing to one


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


def _parts(count: int, ends: Ints) -> Ints:
    """Each node's island, numbered in the order of their lowest nodes."""
    links = coo_array((np.ones(ends.shape[1]), (ends[0], ends[1])), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)
