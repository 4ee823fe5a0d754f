"""The fast way from a large sheet of DAM prices to whole days. It refuses nothing: any fault is left to `prices`."""

from datetime import date
from typing import Any

import numpy as np

from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_core.times import hours_in
from wattfall_tables.bulk import Coded, coded
from wattfall_tables.dates import are_counted, elapsed

ByPoint = dict[Point, tuple[Price | None, ...]]
_LONGEST_DAY = 25  # hours
_SPARSEST = 4  # cells of the table of days, points and hours for each row. A sparser one could fill the memory


def days_in(values: dict[str, Any], shared: dict[Price, Price]) -> dict[date, tuple[int, ByPoint]] | None:
    """Each day's first line and its prices, from the arrays of a `prices` sheet. None if a row is at fault.

    Equal prices are one object, through `shared`, as years of nodal prices would otherwise take four times the room.
    """
    days, points = coded(values["DeliveryDate"]), coded(values["SettlementPoint"])
    shape = len(days.distinct), len(points.distinct), _LONGEST_DAY
    hours = _hours_elapsed(days, values["HourEnding"], values["DSTFlag"])
    if hours is None or shape[0] * shape[1] * shape[2] > _SPARSEST * len(days):
        return None
    distinct, which = np.unique(values["SettlementPointPrice"], return_inverse=True)
    places = np.zeros(shape, np.int32)  # in `prices`
    places[days.codes, points.codes, hours] = which + 1
    if np.count_nonzero(places) < len(days):  # an hour has two prices
        return None
    prices = np.array([None, *(shared.setdefault(it, it) for it in distinct.tolist())], dtype=object)
    found, firsts = {}, np.unique(days.codes, return_index=True)[1].tolist()
    for day, first, own in zip(days.distinct, firsts, places, strict=True):
        priced = np.flatnonzero(own.any(axis=1))
        names, rows = map(points.distinct.__getitem__, priced.tolist()), prices[own[priced, : hours_in(day)]].tolist()
        found[day] = first, dict(zip(names, map(tuple, rows), strict=True))
    return found


def _hours_elapsed(days: Coded, endings: Coded, flags: Coded) -> Any:
    """The hours from midnight to each row's start, or None if one is no hour of its day."""
    shape = len(days.distinct), len(endings.distinct), len(flags.distinct)
    distinct, which = np.unique(
        np.ravel_multi_index((days.codes, endings.codes, flags.codes), shape), return_inverse=True
    )
    by_day: dict[date, list[tuple[int, bool]]] = {}
    for day, ending, flag in zip(*(it.tolist() for it in np.unravel_index(distinct, shape)), strict=True):
        hour, is_repeat = endings.distinct[ending]
        by_day.setdefault(days.distinct[day], []).append((hour, is_repeat or flags.distinct[flag]))
    slots = []
    for on, hours in by_day.items():
        counted = are_counted(on, {hour for hour, _ in hours})
        try:
            slots += [elapsed(on, hour, is_repeat, counted) for hour, is_repeat in hours]
        except ValueError:
            return None
    return np.array(slots)[which]
