"""What a CRR is paid in an hour of the DAM: its target, deration and hedge value, or its use (Protocols 7.9.1).

These are pure functions that need no market. Each amount is computed exactly, and rounded once.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from wattfall_core.model import Hedge, Point
from wattfall_core.money import PRICE_PLACES, PRICE_POWER_PER_CENT, Cents, Power, Price, divide

Factor = Annotated[int, 9]  # billionths: a shift factor, a deration factor or a share
FACTOR_PLACES = 9
WHOLE: Factor = 10**FACTOR_PLACES
FINE = WHOLE * WHOLE  # a deration price is a Price times two Factors, and so has this many units to a Price's one

ResourceType = Literal[
    "nuclear", "hydro", "coal", "lignite", "combined_cycle_large", "combined_cycle_small", "gas_steam_supercritical",
    "gas_steam_reheat", "gas_steam_non_reheat", "simple_cycle_large", "simple_cycle_small", "diesel", "wind", "solar",
    "rmr", "storage", "other",
]  # fmt: skip

_DOLLARS_PER_MWH = {
    "nuclear": (-20, 15),
    "hydro": (-20, 10),
    "coal": (0, 18),
    "lignite": (0, 18),
    "wind": (-35, 0),
    "solar": (-10, 0),
    "storage": (-20, 100),
    "other": (-20, 100),
}
_HEAT_RATES = {  # in tenths of an MMBtu per MWh. A large unit is one over 90 MW
    "combined_cycle_large": (50, 90),
    "combined_cycle_small": (60, 100),
    "gas_steam_supercritical": (65, 105),
    "gas_steam_reheat": (75, 115),
    "gas_steam_non_reheat": (105, 145),
    "simple_cycle_large": (100, 140),
    "simple_cycle_small": (110, 150),
    "diesel": (120, 160),
}
FUELLED = frozenset(_HEAT_RATES)  # the types whose prices follow the Fuel Index Price


class ResourcePrices(NamedTuple):
    """MINRESPR and MAXRESPR. An RMR resource's are its contract's offer at its low and high sustained limits."""

    minimum: Price
    maximum: Price


def resource_prices(kind: ResourceType, fuel_index_price: Price = 0) -> ResourcePrices:
    """The minimum and maximum price of any type of resource but RMR (Protocols 7.9.1.3)."""
    if kind in FUELLED:
        return ResourcePrices(*(divide(rate * fuel_index_price, 10) for rate in _HEAT_RATES[kind]))
    return ResourcePrices(*(it * 10**PRICE_PLACES for it in _DOLLARS_PER_MWH[kind]))


def node_prices(resources: Iterable[ResourcePrices]) -> ResourcePrices:
    """The lowest minimum and highest maximum of a node's resources. A node with none counts as "other"."""
    known = list(resources) or [resource_prices("other")]
    return ResourcePrices(min(it.minimum for it in known), max(it.maximum for it in known))


def is_named_as_hub_or_zone(point: Point) -> bool:
    """Whether a settlement point has ERCOT's prefix for a hub, a load zone or a DC tie's zone."""
    return point.startswith(("HB_", "LZ_", "DC_"))


class Constraint(NamedTuple):
    """A constraint that binds in one hour of the DAM. A point that it does not list has a shift factor of zero."""

    name: str
    shadow_price: Price  # DASP
    drf: Factor  # the MW oversold on it, over all positive CRR flow on it
    shift_factors: Mapping[Point, Factor]  # DAWASF


def deration_price(source: Point, sink: Point, constraints: Iterable[Constraint]) -> int:
    """OBLDRPR or OPTDRPR, in units of which `FINE` make a Price's one (Protocols 7.9.1.1(3), 7.9.1.2(3))."""
    return sum(
        flow * shadow_price * drf
        for _, shadow_price, drf, factors in constraints
        if (flow := factors.get(source, 0) - factors.get(sink, 0)) > 0
    )


class End(NamedTuple):
    """A path's source or sink in one hour. Only a resource node has `resources`."""

    price: Price  # DASPP
    resources: ResourcePrices | None = None


def crr_price(hedge: Hedge, source: Price, sink: Price) -> Price:
    """DAOBLPR, or an option's DAOPTPR, which is never negative."""
    return max(0, sink - source) if hedge == "OPT" else sink - source


def hedge_value_price(source: End, sink: ResourcePrices) -> Price:
    """What a MWh of the hedge is worth at most to a resource at the sink."""
    return max(0, sink.maximum - (source.resources.minimum if source.resources else source.price))


class CrrAmounts(NamedTuple):
    """One owner's path in one hour. `amount` is owed to the operator, so a payment of the target is minus it."""

    target: Cents
    deration: Cents
    hedge_value: Cents
    amount: Cents


def crr_amounts(hedge: Hedge, power: Power, source: End, sink: End, derated_by: int = 0) -> CrrAmounts:
    """DAOBLAMT or DAOPTAMT with its terms, at the `deration_price` given (Protocols 7.9.1.1, 7.9.1.2)."""
    target = crr_price(hedge, source.price, sink.price) * power * FINE
    if sink.resources is None or target <= 0:
        return CrrAmounts(_cents(target), 0, 0, -_cents(target))
    deration, hedge_value = derated_by * power, hedge_value_price(source, sink.resources) * power * FINE
    amount = -max(target - deration, min(target, hedge_value))
    return CrrAmounts(_cents(target), _cents(deration), _cents(hedge_value), _cents(amount))


def amount_range(hedge: Hedge, power: Power, source: End, sink: End) -> tuple[Cents, Cents]:
    """The least and the greatest that DAOBLAMT or DAOPTAMT can be when the deration factors are unknown."""
    whole_spread = max(0, sink.price - source.price) * FINE
    return crr_amounts(hedge, power, source, sink).amount, crr_amounts(hedge, power, source, sink, whole_spread).amount


def hourly_output(scheduled: Mapping[int, Power], telemetered: Mapping[int, Power]) -> Fraction:
    """A resource's mean output in an hour, from its MW by minute: its schedule's if that has all 60."""
    return Fraction(sum((scheduled if len(scheduled) == 60 else telemetered).values()), 60)


def actual_use(resources: Iterable[tuple[Fraction | Power, Factor, Factor]]) -> Fraction:
    """OBLRACT or OPTRACT, from each resource's output, the owner's share of it and the path's share of that."""
    return Fraction(max(0, sum(output * owned * of_path for output, owned, of_path in resources)), WHOLE * WHOLE)


def refund_amount(hedge: Hedge, power: Power, used: Fraction | Power, source: Price, sink: Price) -> Cents:
    """DAOBLRAMT or DAOPTRAMT: a CRR with refund settles on the MW used, up to those held (7.9.1.5, 7.9.1.6)."""
    value = Fraction(crr_price(hedge, source, sink) * min(power, used))
    return -divide(value.numerator, value.denominator * PRICE_POWER_PER_CENT)


def _cents(exact: int) -> Cents:
    return divide(exact, PRICE_POWER_PER_CENT * FINE)
