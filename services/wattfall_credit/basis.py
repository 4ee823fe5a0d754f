"""What the figures stand on."""

from datetime import date

from wattfall_core.events.inputs.credit import PricesExcluded
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.turns import TurnOpened
from wattfall_core.market import with_proxies
from wattfall_core.model import Point
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.times import DAY, day_of, months_later


def look_back_start(rules: Parameters, today: date) -> date:
    return min(today, max(months_later(today, -12 * rules.look_back_years) + DAY, rules.look_back_floor))


class Basis(State):
    """Credit's own copy of the day, the rules and the proxies: the market's move at once, and these cause by cause."""

    def __init__(self) -> None:
        self.today = date.min
        self.adopted: Parameters | None = None
        self._listed_points: dict[Point, PointListed] = {}
        self.exclusions: dict[str, PricesExcluded] = {}  # those in force

    @property
    def rules(self) -> Parameters:
        assert self.adopted, "the first turn adopts the rules"
        return self.adopted

    def priced_as(self, point: Point) -> list[Point]:
        return with_proxies(point, self._listed_points)

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self.today = day_of(event.time)

    @applies
    def _listed(self, event: PointListed) -> None:
        self._listed_points[event.point] = event

    @applies
    def _excluded(self, event: PricesExcluded) -> None:
        if event.is_withdrawn(self.today):
            self.exclusions.pop(event.key, None)
        else:
            self.exclusions[event.key] = event
