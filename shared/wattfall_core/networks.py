"""The network models that have been given, and how one is put together from its tables."""

from collections.abc import Iterator, Sequence
from copy import copy
from itertools import permutations
from typing import NamedTuple, Self

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.networks import BranchesListed, ContingenciesListed, FlowgatesListed, PointsMapped
from wattfall_core.grid import Bus, Circuit, Flowgate, Network
from wattfall_core.model import Point
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import State, applies

Part = BranchesListed | PointsMapped | ContingenciesListed | FlowgatesListed


class _Element(NamedTuple):
    """A line or a transformer, as seen from one of its buses."""

    way: Flowgate  # the branch that leaves that bus
    branches: tuple[int, ...]  # all that go out with it


class Networks(State):
    """The latest tables of each named network: its branches, points, contingencies and flowgates."""

    def __init__(self) -> None:
        self._parts: dict[tuple[type[Input], str], Part] = {}

    def __iter__(self) -> Iterator[str]:
        return (name for kind, name in self._parts if kind is BranchesListed)

    def amended(self, parts: list[Part]) -> Self:
        """A copy that also has these tables, for checking them before they are taken."""
        twin = copy(self)
        twin._parts = self._parts | {(type(it), it.network): it for it in parts}
        return twin

    def build(self, name: str) -> Network:
        """Put a network together from its tables. With no table of points, each bus is one.

        Raises BadInput for rows that name what the network lacks.
        """
        case, problems = self._case(name), list[Problem]()
        out: dict[str, set[int]] = {}
        for outage, (_, branches) in self._branches(ContingenciesListed, case, problems):
            out.setdefault(outage, set()).update(branches)
        contingencies = {outage: tuple(sorted(branches)) for outage, branches in out.items()}
        flowgates = {gate: it.way for gate, it in self._branches(FlowgatesListed, case, problems)}
        points = self._points(case, problems)
        if problems:
            raise BadInput(problems)
        return Network(case.buses, case.branches, points, contingencies, flowgates)

    def faults(self, new: Sequence[Part]) -> list[Problem]:
        """What would keep an auction from clearing, on the networks that these parts belong to.

        The others are left alone, so that a fault which an older release let in refuses nothing else.
        """
        problems: list[Problem] = []
        for name in self:
            kinds = {type(it) for it in new if it is self._part(type(it), name)}
            try:
                network = self.build(name) if kinds else None
            except BadInput as error:
                problems += error.problems
            else:
                if network and kinds & {BranchesListed, ContingenciesListed}:
                    problems += self._flow_faults(name, network)
        return problems

    def _flow_faults(self, name: str, network: Network) -> Iterator[Problem]:
        from wattfall_core.power_flow import (
            NoPowerFlow,
            check,  # scipy is slow to import
        )

        try:
            check(network)
        except NoPowerFlow as fault:
            cause, listed = f"the network {name} cannot be used: {fault}", self._part(ContingenciesListed, name)
            if fault.contingency and isinstance(listed, ContingenciesListed):
                yield listed.places.source(listed.name.index(fault.contingency)).problem(
                    cause, "contingency", code="bad_row"
                )
            else:
                yield Problem(self._case(name).source.file, cause, code="bad_row")

    def _case(self, name: str) -> BranchesListed:
        case = self._parts[BranchesListed, name]
        assert isinstance(case, BranchesListed)
        return case

    def _part(self, kind: type[Part], name: str) -> Part | None:
        return self._parts.get((kind, name)) or self._parts.get((kind, ""))

    def _points(self, case: BranchesListed, problems: list[Problem]) -> dict[Point, dict[Bus, float]]:
        if not isinstance(mapped := self._part(PointsMapped, case.network), PointsMapped):
            return {str(bus): {bus: 1.0} for bus in sorted({*case.buses} - {*case.star_points})}
        buses, points = set(case.buses), dict[Point, dict[Bus, float]]()
        for line, (point, bus, weight) in enumerate(zip(mapped.point, mapped.bus, mapped.weight, strict=True)):
            points.setdefault(point, {})[bus] = weight
            if bus not in buses:
                cause = f"{case.network} has no bus {bus}"
                problems.append(mapped.places.source(line).not_found(cause, "bus", "branches"))
        return points

    def _branches(
        self, kind: type[Part], case: BranchesListed, problems: list[Problem]
    ) -> Iterator[tuple[str, _Element]]:
        """Each row's name, with what lies between its buses."""
        if not isinstance(listed := self._part(kind, case.network), ContingenciesListed):
            return
        known = _elements(case)
        for line, key in enumerate(zip(listed.from_bus, listed.to_bus, listed.circuit, strict=True)):
            if key in known:
                yield listed.name[line], known[key]
            else:
                cause = "{} has no branch between buses {} and {} with circuit {}".format(case.network, *key)
                problems.append(listed.places.source(line).not_found(cause, "from_bus", "branches"))

    @applies
    def _listed(self, event: Part) -> None:
        self._parts[type(event), event.network] = event


def _elements(case: BranchesListed) -> dict[tuple[Bus, Bus, Circuit], _Element]:
    """By two buses and a circuit. A three-winding transformer is known by any two of its three buses."""
    known, branches = dict[tuple[Bus, Bus, Circuit], _Element](), case.branches
    windings: dict[Bus, list[int]] = {star: [] for star in case.star_points}
    for n, (start, end, circuit) in enumerate(zip(branches.from_bus, branches.to_bus, branches.circuit, strict=True)):
        known[start, end, circuit] = _Element(Flowgate(n, False), (n,))
        known[end, start, circuit] = _Element(Flowgate(n, True), (n,))
        if end in windings:
            windings[end].append(n)
    for together in map(tuple, windings.values()):
        for one, other in permutations(together, 2):
            key = branches.from_bus[one], branches.from_bus[other], branches.circuit[one]
            known.setdefault(key, _Element(Flowgate(one, False), together))
    return known
