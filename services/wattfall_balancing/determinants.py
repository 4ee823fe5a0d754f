"""What a CRR's settlement depends on besides prices: constraints, resources, gas, and resources' output."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from wattfall_balancing.events import (
    AboutResource,
    DayOfData,
    Determinant,
    FuelPricePublished,
    OutputReported,
    RefundShareSet,
    ResourceTyped,
    ShadowPricesPublished,
    ShiftFactorsPublished,
    Standing,
)
from wattfall_balancing.formulas import (
    FACTOR_PLACES,
    FUELLED,
    Constraint,
    Factor,
    ResourcePrices,
    actual_use,
    hourly_output,
    is_named_as_hub_or_zone,
    node_prices,
    resource_prices,
)
from wattfall_core.archive import Archive
from wattfall_core.model import Hedge, ParticipantId, Point
from wattfall_core.money import POWER_PLACES, Power, Price, trimmed
from wattfall_core.state import State, applies
from wattfall_core.times import HOUR, at

_Data = TypeVar("_Data", bound=DayOfData)
_Row = TypeVar("_Row", bound=AboutResource)
OwnedPath = tuple[ParticipantId, Hedge, Point, Point]


class Determinants(State):
    """Every such input that has come. Those of a day are many and seldom read twice, so they are kept packed."""

    def __init__(self) -> None:
        self.has_constraints = False
        self.fuel: dict[date, Price] = {}
        self.resources: dict[str, ResourceTyped] = {}
        self.shares: dict[str, RefundShareSet] = {}
        self._packed: Archive[tuple[str, date], tuple[bytes, ...]] = Archive(per_block=3)
        self._oversold: dict[date, set[int]] = {}  # the hours that have had a deration factor above zero
        self._with_output: dict[date, set[int]] = {}

    def of_day(self, kind: type[_Data], day: date) -> Iterator[_Data]:
        """A day's inputs of one kind, in the order in which they came."""
        return (kind.model_validate_json(zlib.decompress(it)) for it in self._packed.get((kind.__name__, day), ()))

    def hours_reached(self, event: Determinant | Standing) -> Iterator[datetime]:
        """The hours whose CRRs may be worth something else because of an input, once that has been applied."""
        reached: dict[date, set[int]]
        match event:
            case ShadowPricesPublished() | ShiftFactorsPublished():
                reached = {event.day: {it.hour for it in event.constraints} & self._oversold.get(event.day, set())}
            case OutputReported():
                reached = {event.day: {minute // 60 for minute in event.minute}}
            case FuelPricePublished():
                end = min((it for it in self.fuel if it > event.day), default=date.max)
                reached = {day: hours for day, hours in self._oversold.items() if event.day <= day < end}
            case _:  # a correction can shorten a row's days, so those after its last count too
                days = self._oversold if isinstance(event, ResourceTyped) else self._with_output
                reached = {day: hours for day, hours in days.items() if day >= event.first_day}
        return (at(day) + hour * HOUR for day, hours in reached.items() for hour in hours)

    @applies
    def _sent(self, event: ShadowPricesPublished | ShiftFactorsPublished | OutputReported) -> None:
        key = type(event).__name__, event.day
        packed = zlib.compress(event.model_dump_json(exclude_defaults=True).encode(), 1)
        self._packed[key] = (*self._packed.get(key, ()), packed)
        if isinstance(event, OutputReported):
            self._with_output.setdefault(event.day, set()).update(minute // 60 for minute in event.minute)
        elif isinstance(event, ShadowPricesPublished):
            self.has_constraints = True
            if hours := {it.hour for it in event.constraints if it.drf}:
                self._oversold.setdefault(event.day, set()).update(hours)

    @applies
    def _fuel_priced(self, event: FuelPricePublished) -> None:
        self.fuel[event.day] = event.price

    @applies
    def _typed(self, event: ResourceTyped) -> None:
        self.resources[event.key] = event

    @applies
    def _share_set(self, event: RefundShareSet) -> None:
        self.shares[event.key] = event


class DayDeterminants:
    """One day's determinants, each unpacked when it is first needed. It notes what was needed and is missing."""

    def __init__(self, known: Determinants, day: date) -> None:
        self._known, self._day = known, day
        self._nodes: dict[Point, ResourcePrices | None] = {}
        self._without_fuel_price: set[Point] = set()
        self._lacks: set[str] = set()

    def take_lacks(self) -> tuple[str, ...]:
        """What was needed and missing since this was last asked, in words."""
        lacks, self._lacks = self._lacks, set()
        return tuple(sorted(lacks))

    def can_hedge(self, source: Point, sink: Point) -> bool:
        """Whether `resources_at` gave true prices for both points, and did not lack the price of gas."""
        if lacking := source in self._without_fuel_price or sink in self._without_fuel_price:
            self._lacks.add("a Fuel Index Price")
        return not lacking

    def oversold(self, hour: int) -> list[Constraint]:
        """The constraints that derate CRRs in an hour. One with no deration factor derates none."""
        found = []
        for name, (price, drf) in sorted(self._shadow_prices.get(hour, {}).items()):
            if price and drf:
                if factors := self._shift_factors.get((hour, name)):
                    found.append(Constraint(name, price, drf, factors))
                else:
                    self._lacks.add(f"the shift factors of {name}")
        return found

    def resources_at(self, point: Point) -> ResourcePrices | None:
        """A resource node's prices, or None at a hub or zone. Ask `can_hedge` before using them."""
        if point not in self._nodes:
            rows, fuel = self._resources.get(point, []), self._fuel_price
            if fuel is None and any(it.resource_type in FUELLED for it in rows):
                self._without_fuel_price.add(point)
            prices = [
                ResourcePrices(*it.rmr_prices) if it.rmr_prices else resource_prices(it.resource_type, fuel or 0)
                for it in rows
                if it.resource_type != "hub_or_zone"
            ]
            is_node = prices or not (rows or is_named_as_hub_or_zone(point))
            self._nodes[point] = node_prices(prices) if is_node else None
        return self._nodes[point]

    def use(self, path: OwnedPath, hour: int) -> tuple[Fraction, str]:
        """The MW that an owner's resources used of its CRRs with refund on a path, and their terms in words."""
        if not (shares := self._shares.get(path, [])):
            self._lacks.add(f"the refund shares of {' '.join(path)}")
        terms, words = [], []
        for it in shares:
            scheduled, telemetered = (self._output.get((it.resource, hour, kind), {}) for kind in (True, False))
            if len(scheduled) < 60 and len(telemetered) < 60:
                self._lacks.add(f"the output of {it.resource}")
            terms.append((output := hourly_output(scheduled, telemetered), it.resource_share, it.path_share))
            parts = " × ".join(trimmed(share, FACTOR_PLACES) for share in (it.resource_share, it.path_share))
            basis = "scheduled" if len(scheduled) == 60 else "telemetered"
            words.append(f"{trimmed(round(output), POWER_PLACES)} MW {basis} at {it.resource} × {parts}")
        return actual_use(terms), " + ".join(words)

    @cached_property
    def _shadow_prices(self) -> dict[int, dict[str, tuple[Price | None, Factor | None]]]:
        """ERCOT's own report has no deration factors, so a row without one keeps the one that was given before."""
        hours: dict[int, dict[str, tuple[Price | None, Factor | None]]] = defaultdict(dict)
        for event in self._known.of_day(ShadowPricesPublished, self._day):
            for it in event.constraints:
                _, earlier = hours[it.hour].get(it.name, (None, None))
                hours[it.hour][it.name] = it.shadow_price, earlier if it.drf is None else it.drf
        return hours

    @cached_property
    def _shift_factors(self) -> dict[tuple[int, str], dict[Point, Factor]]:
        factors: dict[tuple[int, str], dict[Point, Factor]] = defaultdict(dict)
        for event in self._known.of_day(ShiftFactorsPublished, self._day):
            for it in event.constraints:
                factors[it.hour, it.name].update(it.shift_factors)
        return factors

    @cached_property
    def _fuel_price(self) -> Price | None:
        """The day's own, or else the latest before it: gas is not traded at weekends."""
        latest = max((it for it in self._known.fuel if it <= self._day), default=None)
        return None if latest is None else self._known.fuel[latest]

    @cached_property
    def _resources(self) -> dict[Point, list[ResourceTyped]]:
        at_point = defaultdict(list)
        for row in _in_force(self._known.resources.values(), self._day):
            at_point[row.point].append(row)
        return at_point

    @cached_property
    def _shares(self) -> dict[OwnedPath, list[RefundShareSet]]:
        of_path: dict[OwnedPath, list[RefundShareSet]] = defaultdict(list)
        for row in _in_force(self._known.shares.values(), self._day):
            of_path[row.participant_id, row.hedge, *row.path].append(row)
        return of_path

    @cached_property
    def _output(self) -> dict[tuple[str, int, bool], dict[int, Power]]:
        """The MW in each minute, by resource, hour and whether they are a schedule's."""
        output: dict[tuple[str, int, bool], dict[int, Power]] = defaultdict(dict)
        for it in self._known.of_day(OutputReported, self._day):
            rows = zip(it.minute, it.resource, it.is_schedule, it.minutes, it.power, strict=True)
            for start, resource, is_schedule, length, power in rows:
                output[resource, start // 60, is_schedule].update(dict.fromkeys(range(start, start + length), power))
        return output


def _in_force(rows: Iterable[_Row], day: date) -> list[_Row]:
    """Of each subject's rows the latest to have begun by a day, unless it has ended."""
    begun = sorted((it for it in rows if it.first_day <= day), key=lambda it: (it.subject, it.first_day))
    return [it for it in {it.subject: it for it in begun}.values() if day <= it.last_day]
