"""The network model of an auction. Each input is a whole table, and replaces the last for its network.

Points, contingencies and flowgates with a blank `network` serve each network that has no such table of its own.
"""

from wattfall_core.events.inputs.base import Input, Places
from wattfall_core.grid import Branches, Bus, Circuit
from wattfall_core.model import Point


class BranchesListed(Input):
    """A network's buses, lines and transformers."""

    rank = 26
    revisable = True
    key_column = "network"
    sent_by = "upstream"

    network: str
    buses: tuple[Bus, ...]
    branches: Branches
    star_points: tuple[Bus, ...] = ()  # the buses inside three-winding transformers, at which their windings end

    @property
    def key(self) -> str:
        return self.network


class PointsMapped(Input):
    """The buses behind each settlement point of a network, with their weights."""

    rank = 27
    revisable = True
    key_column = "network"
    sent_by = "upstream"

    network: str = ""
    point: tuple[Point, ...]
    bus: tuple[Bus, ...]
    weight: tuple[float, ...]
    places: Places

    @property
    def key(self) -> str:
        return self.network


class ContingenciesListed(Input):
    """The outages that a network's awards must survive. The branches of one name are out together."""

    rank = 27
    revisable = True
    key_column = "network"
    sent_by = "upstream"

    network: str = ""
    name: tuple[str, ...]
    from_bus: tuple[Bus, ...]
    to_bus: tuple[Bus, ...]
    circuit: tuple[Circuit, ...]
    places: Places

    @property
    def key(self) -> str:
        return self.network


class FlowgatesListed(ContingenciesListed):
    """A network's flowgates. Each is one branch, in the direction of its row (Protocols 7.3.1)."""

    sent_by = "upstream"
