"""Our amounts of the CRRs' charge types, from the balancing service's formulas."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from functools import cache, partial

import numpy as np

from wattfall_balancing.determinants import DayDeterminants, Determinants
from wattfall_balancing.events import ShadowPricesPublished
from wattfall_balancing.formulas import End, amount_range
from wattfall_balancing.paths import PricedHour, value_by_path
from wattfall_balancing.positions import BlockPositions, Ints
from wattfall_core.calendars import Block, block_of
from wattfall_core.events.statements import ChargeType
from wattfall_core.holdings import Holdings
from wattfall_core.model import ParticipantId
from wattfall_core.money import ENERGY_PLACES, POWER_PLACES, Cents
from wattfall_core.prices import DayPrices
from wattfall_core.times import HOUR, Month, at, hours_in, month_of
from wattfall_core.wording import a_few
from wattfall_desk.shadow.causes import CENT, TENTH, Amount, Lever, Ours

HELD, WITH_REFUND = ("DAOBLAMT", "DAOPTAMT"), ("DAOBLRAMT", "DAOPTRAMT")
_MILLIONTHS = 10 ** (ENERGY_PLACES - POWER_PLACES)  # of a MW, in a Power's one
_Found = dict[tuple[ParticipantId, ChargeType], Ours]


class CrrAmounts:
    """Values the firm's CRRs hour by hour, at each point's own price. A proxy's would only give false differences."""

    def __init__(self, holdings: Holdings, determinants: Determinants) -> None:
        self._holdings, self._determinants = holdings, determinants
        self._positions: dict[tuple[Month, Block], BlockPositions] = {}

    def of_day(self, day: date, prices: DayPrices | None) -> _Found:
        known, found, sure = DayDeterminants(self._determinants, day), _Found(), self._hours_with_known_drf(day)
        for number in range(hours_in(day)):
            start = at(day) + number * HOUR
            if (key := (month_of(day), block_of(start))) not in self._positions:
                self._positions[key] = BlockPositions(self._holdings, *key, ())
            points = self._positions[key].points
            hourly = [
                prices.hourly[prices.rows[it], number] if prices and it in prices.rows else np.nan for it in points
            ]
            hour = PricedHour(start, number, self._positions[key], np.array(hourly, float), points)
            _add_hour(found, hour, known, number in sure)
        return found

    def _hours_with_known_drf(self, day: date) -> set[int]:
        """None without the day's shadow prices. With them, those in which each binding constraint has its DRF."""
        constraints = [
            it for event in self._determinants.of_day(ShadowPricesPublished, day) for it in event.constraints
        ]
        with_drf = {(it.hour, it.name) for it in constraints if it.drf is not None}
        unsure = {it.hour for it in constraints if it.shadow_price and (it.hour, it.name) not in with_drf}
        return set(range(hours_in(day))) - unsure if constraints else set()


def _add_hour(found: _Found, hour: PricedHour, known: DayDeterminants, knows_drf: bool) -> None:
    positions, number, is_unpriced = hour.positions, hour.number + 1, np.isnan(hour.prices)
    known.take_lacks()
    value = value_by_path(hour, known)
    amounts, lacks = value.amounts or {}, value.workings.lacks if value.workings else ()

    def add(holder: ParticipantId, code: ChargeType, ends: Ints, amount: Amount) -> Ours:
        ours = found.setdefault((holder, code), Ours(60))
        if points := sorted({positions.points[it] for it in ends[is_unpriced[ends]].tolist()}):
            ours.lacking[number] = "DAM prices", f"The folder lacks DAM prices at {a_few(points, 3)}."
        else:
            ours.intervals[number] = amount._replace(amount=amounts.get(code, {}).get(holder, 0))
        return ours

    for place, holder in enumerate(positions.holders):
        for is_option, code in enumerate(HELD):
            if len(rows := np.flatnonzero((positions.holder == place) & (positions.is_option == is_option))):
                most = None if knows_drf and not lacks else cache(partial(_most, hour, rows, known))
                ends = np.append(positions.source[rows], positions.sink[rows])
                add(holder, code, ends, Amount(0, len(rows), partial(_levers, hour, rows), most))
    for holder, hedge in {it[:2] for it in positions.with_refund}:
        paths = np.array([it[2:4] for it in positions.with_refund if it[:2] == (holder, hedge)])
        ours = add(holder, WITH_REFUND[hedge == "OPT"], paths.ravel(), Amount(0, len(paths)))
        if lacks and number in ours.intervals:
            del ours.intervals[number]
            ours.lacking[number] = "refund_shares and resource_output", f"The folder lacks {a_few(lacks, 3)}."


def _most(hour: PricedHour, rows: Ints, known: DayDeterminants) -> Cents:
    """What some paths come to if they are derated as far as their hedge values let them be."""
    positions, total = hour.positions, 0
    ends = list(map(End, np.nan_to_num(hour.prices).astype(np.int64).tolist(), map(known.resources_at, hour.located)))
    columns = positions.source, positions.sink, positions.power, positions.is_option
    for j, k, power, is_option in zip(*(it[rows].tolist() for it in columns), strict=True):
        most = amount_range("OPT" if is_option else "OBL", power, ends[j], ends[k])[1]
        has_floor = ends[k].resources is None or known.can_hedge(hour.located[j], hour.located[k])
        total += most if has_floor else max(most, 0)
    return total


def _levers(hour: PricedHour, rows: Ints) -> Iterator[Lever]:
    """Each path's MW and each point's price, as they move the target payments. An hour has four quarters."""
    positions, points, net = hour.positions, hour.positions.points, Counter[int]()
    columns = positions.source, positions.sink, positions.power, positions.is_option, positions.spreads(hour.prices)
    for j, k, power, is_option, spread in zip(*(it[rows].tolist() for it in columns), strict=True):
        yield Lever("quantity", f"the MW from {points[j]} to {points[k]}", power * _MILLIONTHS, -4 * spread, TENTH)
        if spread or not is_option:
            net[j] += power
            net[k] -= power
    for point, power in net.items():
        yield Lever("price", f"DASPP at {points[point]}", int(hour.prices[point]), 4 * power * _MILLIONTHS, CENT)
