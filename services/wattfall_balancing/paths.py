"""An hour valued path by path: derations with their hedge value, and CRRs with refund (Protocols 7.9.1).

Most paths are paid their target, which is done for all at once. Only those that may be paid otherwise go through
`formulas.py` one by one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from wattfall_balancing.determinants import DayDeterminants
from wattfall_balancing.events import BindingConstraint, CrrCharge, PathLine, ValuedHour
from wattfall_balancing.formulas import (
    Constraint,
    End,
    crr_amounts,
    crr_price,
    deration_price,
    refund_amount,
)
from wattfall_balancing.positions import BlockPositions, ByHolder
from wattfall_core.model import Hedge, Point
from wattfall_core.money import summed
from wattfall_core.prices import Floats

MOST_LISTED = 2_000  # derated paths in an hour's workings. A large market's day could otherwise record a million


class HourValue(NamedTuple):
    """Each holder's credit and charge. An hour that is valued path by path also has its amounts and their workings."""

    credited: ByHolder
    charged: ByHolder
    amounts: dict[str, ByHolder] | None = None  # by charge type, and positive if owed to the operator
    workings: ValuedHour | None = None


class PricedHour(NamedTuple):
    """The positions in an hour, and at each of their points the price and the point that it was taken from."""

    start: datetime
    number: int  # hours elapsed since midnight
    positions: BlockPositions
    prices: Floats
    located: Sequence[Point]


def value_by_path(hour: PricedHour, known: DayDeterminants) -> HourValue:
    """Each holder's amounts in an hour, rounded once for each path."""
    positions, constraints = hour.positions, _at_held_points(hour, known.oversold(hour.number))
    paid, derated = positions.targets(hour.prices), []
    for row, line in _derated(hour, constraints, known):
        paid[row] = -line.amount
        derated.append(line)
    refunds = list(_with_refund(hour, known))
    by_type = {
        "DAOBLAMT": positions.by_holder(-paid * ~positions.is_option),
        "DAOPTAMT": positions.by_holder(-paid * positions.is_option),
        **{
            name: summed((it.holder, it.amount) for it in refunds if it.charge_type == name)
            for name in ("DAOBLRAMT", "DAOPTRAMT")
        },
    }
    credited, charged = (
        summed(
            [
                *positions.by_holder(np.maximum(side * paid, 0)).items(),
                *((it.holder, max(-side * it.amount, 0)) for it in refunds),
            ]
        )
        for side in (1, -1)
    )
    derated = _largest_and_sums(derated)
    points = sorted({point for it in derated if it.source for point in (it.source, it.sink)})
    cited = tuple(
        BindingConstraint(
            hour=hour.number,
            name=it.name,
            shadow_price=it.shadow_price,
            drf=it.drf,
            shift_factors={point: it.shift_factors[point] for point in points},
        )
        for it in (constraints if derated else ())
    )
    workings = ValuedHour(
        hour_start=hour.start, lines=(*derated, *refunds), constraints=cited, lacks=known.take_lacks()
    )
    return HourValue(credited, charged, {name: it for name, it in by_type.items() if it}, workings)


def _largest_and_sums(derated: list[PathLine]) -> list[PathLine]:
    """The lines that lost most, and for each holder and charge type one line with no path that sums its others."""
    if len(derated) <= MOST_LISTED:
        return derated
    ranked, rest = sorted(derated, key=lambda it: -it.target - it.amount), defaultdict(list)
    for it in ranked[MOST_LISTED:]:
        rest[it.holder, it.charge_type].append((it.power, 0, it.target, it.amount, it.deration, it.hedge_value))
    sums = (
        PathLine._make((*key, "", "", *map(sum, zip(*rest[key], strict=True)), (), None, "")) for key in sorted(rest)
    )
    return [*ranked[:MOST_LISTED], *sums]


def _at_held_points(hour: PricedHour, constraints: Sequence[Constraint]) -> list[Constraint]:
    """The constraints with a shift factor for each point held, in order. One priced by a proxy has the proxy's."""
    points = list(zip(hour.positions.points, hour.located, strict=True)) if constraints else []
    return [
        it._replace(shift_factors={point: it.shift_factors.get(located, 0) for point, located in points})
        for it in constraints
    ]


def _derated(
    hour: PricedHour, constraints: Sequence[Constraint], known: DayDeterminants
) -> Iterator[tuple[int, PathLine]]:
    """The rows that are paid, sink at a resource node and load an oversold constraint, each with its line."""
    if not constraints:
        return
    positions, points = hour.positions, hour.positions.points
    loads = np.zeros(len(positions.power), bool)
    for constraint in constraints:
        factors = np.fromiter(constraint.shift_factors.values(), np.int64)
        loads |= factors[positions.source] > factors[positions.sink]
    rows = np.flatnonzero(loads & (positions.spreads(hour.prices) > 0))
    prices = np.nan_to_num(hour.prices).astype(np.int64).tolist()
    ends = list(map(End, prices, map(known.resources_at, hour.located)))
    columns = positions.holder, positions.source, positions.sink, positions.power, positions.is_option
    for row, holder, j, k, power, is_option in zip(rows.tolist(), *(it[rows].tolist() for it in columns), strict=True):
        source, sink = ends[j], ends[k]
        if sink.resources is None:
            continue
        if not known.can_hedge(hour.located[j], hour.located[k]):
            continue  # with no hedge value to stop at, a deration could take too much
        hedge: Hedge = "OPT" if is_option else "OBL"
        amounts = crr_amounts(hedge, power, source, sink, deration_price(points[j], points[k], constraints))
        line = PathLine(
            positions.holders[holder],
            "DAOPTAMT" if is_option else "DAOBLAMT",
            points[j],
            points[k],
            power,
            sink.price - source.price,
            amounts.target,
            amounts.amount,
            amounts.deration,
            amounts.hedge_value,
            (sink.resources.maximum, source.resources.minimum if source.resources else source.price),
        )
        yield row, line


def _with_refund(hour: PricedHour, known: DayDeterminants) -> Iterator[PathLine]:
    """A line for each CRR with refund whose price is known and is not zero."""
    points = hour.positions.points
    for holder, hedge, j, k, power in hour.positions.with_refund:
        if np.isnan(hour.prices[[j, k]]).any():
            continue
        source, sink = int(hour.prices[j]), int(hour.prices[k])
        if not (price := crr_price(hedge, source, sink)):
            continue
        used, words = known.use((holder, hedge, points[j], points[k]), hour.number)
        charge_type: CrrCharge = "DAOPTRAMT" if hedge == "OPT" else "DAOBLRAMT"
        yield PathLine(
            holder,
            charge_type,
            points[j],
            points[k],
            power,
            price=price,
            target=-refund_amount(hedge, power, power, source, sink),
            amount=refund_amount(hedge, power, used, source, sink),
            used=round(used),
            use=words,
        )
