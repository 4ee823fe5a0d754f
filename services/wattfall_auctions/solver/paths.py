"""The paths that CRRs are bid for or held on, and the flow that a MW of each puts on a limit."""

from collections.abc import Iterable

import numpy as np

from wattfall_auctions.solver.basics import NOISE, Floats, Ints, slices, totals
from wattfall_auctions.solver.factors import Factors
from wattfall_core.bids import Remark
from wattfall_core.model import Hedge, Point
from wattfall_core.power_flow import Island

Route = tuple[Hedge, Point, Point]  # hedge type, source, sink


class Paths:
    """Routes between points with the same buses and weights are one path. A flowgate right counts as an option."""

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
        flows: Floats = self.injections(power) @ on
        options = np.flatnonzero(self.is_option & (power != 0))
        for run in slices(len(options), on.shape[1]):
            flows += power[options[run]] @ self._forward(options[run], on)
        return flows

    def prices(self, paths: Ints, on: Floats, shadow_prices: Floats) -> Floats:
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
