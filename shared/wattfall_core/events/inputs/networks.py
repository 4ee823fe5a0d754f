"""The network model of an auction. Each input is a whole table, and replaces the last for its network."""

from wattfall_core.events.inputs.base import Input, Places
from wattfall_core.grid import Branches, Bus, Circuit
from wattfall_core.model import Point


class BranchesListed(Input):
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
    """Here and below, a blank `network` stands for each that has no such table of its own."""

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
    """The rows of one name are out together."""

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
    """Each is one branch, in the direction of its row (Protocols 7.3.1)."""

    sent_by = "upstream"
