"""The network that an auction is cleared on (Protocols 7.5.5.3(3))."""

from collections.abc import Mapping
from typing import NamedTuple

from wattfall_core.model import Model, Point
from wattfall_core.money import Power

Bus = int
Circuit = int | str  # a number, or an id such as BC, as PSS/E allows


class Branches(Model):
    """Lines and transformers as columns, in a fixed order whatever the file's. A rating of zero is no limit."""

    from_bus: tuple[Bus, ...]
    to_bus: tuple[Bus, ...]
    circuit: tuple[Circuit, ...]  # tells apart those that join the same two buses
    reactance: tuple[float, ...]  # per unit, times a transformer's tap ratio
    rating: tuple[Power, ...]
    emergency_rating: tuple[Power, ...]  # holds after a contingency
    in_service: tuple[bool, ...]

    def name(self, branch: int) -> str:
        ends, circuit = f"{self.from_bus[branch]}-{self.to_bus[branch]}", self.circuit[branch]
        return ends if circuit == 1 else f"{ends}/{circuit}"


class Flowgate(NamedTuple):
    """One branch in one direction, on which a flowgate right can be sold."""

    branch: int
    is_reversed: bool  # it runs from the branch's to-bus


class Network(NamedTuple):
    """A whole network model, ready for a power flow. A branch is known by its index in `branches`."""

    buses: tuple[Bus, ...]
    branches: Branches
    points: Mapping[Point, Mapping[Bus, float]]  # positive weights, on any scale
    contingencies: Mapping[str, tuple[int, ...]]  # the branches that each takes out together
    flowgates: Mapping[str, Flowgate]
