"""What the figures stand on, and whom a change has touched."""

from collections.abc import Iterable
from datetime import date

from wattfall.events.clock import TurnOpened
from wattfall.events.inputs.credit import PricesExcluded
from wattfall.events.inputs.market import PointListed
from wattfall.market import with_proxies
from wattfall.model import CounterPartyId, Point
from wattfall.parameters import Parameters
from wattfall.state import State, applies
from wattfall.times import DAY, day_of, months_later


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


class Touched:
    """The firms that are to be assessed, shown and itemised again. One too many costs work, and changes nothing."""

    def __init__(self) -> None:
        self.to_assess: set[CounterPartyId] = set()
        self.to_show: set[CounterPartyId] = set()
        self.to_itemise: set[CounterPartyId] = set()

    def standing(self, firm: CounterPartyId) -> None:
        self.to_assess.add(firm)
        self.to_show.add(firm)

    def crrs(self, firms: Iterable[CounterPartyId]) -> None:
        firms = set(firms)
        self.to_assess |= firms
        self.to_show |= firms
        self.to_itemise |= firms
