"""The network models that have been given, and how one is put together from its tables."""

from collections.abc import Iterator
from copy import copy
from typing import Self

from wattfall.events.inputs.base import Input
from wattfall.events.inputs.networks import BranchesListed, ContingenciesListed, FlowgatesListed, PointsMapped
from wattfall.grid import Bus, Flowgate, Network
from wattfall.model import Point
from wattfall.problems import BadInput, Problem
from wattfall.state import State, applies

Part = BranchesListed | PointsMapped | ContingenciesListed | FlowgatesListed


class Networks(State):
    def __init__(self) -> None:
        self._parts: dict[tuple[type[Input], str], Part] = {}

    def __iter__(self) -> Iterator[str]:
        return (name for kind, name in self._parts if kind is BranchesListed)

    def amended(self, parts: list[Part]) -> Self:
        twin = copy(self)
        twin._parts = self._parts | {(type(it), it.network): it for it in parts}
        return twin

    def build(self, name: str) -> Network:
        """With no table of points, each bus is one. Raises BadInput for rows that name what the network lacks."""
        case, problems = self._parts[BranchesListed, name], list[Problem]()
        assert isinstance(case, BranchesListed)
        contingencies: dict[str, tuple[int, ...]] = {}
        for outage, (branch, _) in self._branches(ContingenciesListed, case, problems):
            contingencies[outage] = tuple(sorted({*contingencies.get(outage, ()), branch}))
        flowgates = dict(self._branches(FlowgatesListed, case, problems))
        points = self._points(case, problems)
        if problems:
            raise BadInput(problems)
        return Network(case.buses, case.branches, points, contingencies, flowgates)

    def _part(self, kind: type[Part], name: str) -> Part | None:
        return self._parts.get((kind, name)) or self._parts.get((kind, ""))

    def _points(self, case: BranchesListed, problems: list[Problem]) -> dict[Point, dict[Bus, float]]:
        if not isinstance(mapped := self._part(PointsMapped, case.network), PointsMapped):
            return {str(bus): {bus: 1.0} for bus in case.buses}
        buses, points = set(case.buses), dict[Point, dict[Bus, float]]()
        for line, (point, bus, weight) in enumerate(zip(mapped.point, mapped.bus, mapped.weight, strict=True)):
            points.setdefault(point, {})[bus] = weight
            if bus not in buses:
                problems.append(mapped.places.source(line).problem(f"{case.network} has no bus {bus}", "bus"))
        return points

    def _branches(
        self, kind: type[Part], case: BranchesListed, problems: list[Problem]
    ) -> Iterator[tuple[str, Flowgate]]:
        """Each row's name, with its branch and direction."""
        if not isinstance(listed := self._part(kind, case.network), ContingenciesListed):
            return
        known: dict[tuple[Bus, Bus, int], Flowgate] = {}
        branches = case.branches
        for n, (start, end, circuit) in enumerate(
            zip(branches.from_bus, branches.to_bus, branches.circuit, strict=True)
        ):
            known[start, end, circuit], known[end, start, circuit] = Flowgate(n, False), Flowgate(n, True)
        for line, key in enumerate(zip(listed.from_bus, listed.to_bus, listed.circuit, strict=True)):
            if key in known:
                yield listed.name[line], known[key]
            else:
                cause = "{} has no branch between buses {} and {} with circuit {}".format(case.network, *key)
                problems.append(listed.places.source(line).problem(cause, "from_bus"))

    @applies
    def _listed(self, event: Part) -> None:
        self._parts[type(event), event.network] = event
