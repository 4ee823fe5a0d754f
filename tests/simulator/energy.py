"""The days that an invented market settles on its own statements: awards, meters, prices and upstream's lines."""

from datetime import time

import numpy as np

from simulator.crrs import POINTS
from simulator.dice import QSES
from wattfall_balancing.events import (
    BindingConstraint,
    FuelPricePublished,
    OutputReported,
    ShadowPricesPublished,
    ShiftFactorsPublished,
)
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.times import DAY, at, hours_in
from wattfall_statements.columns import Columns, Text
from wattfall_statements.events import ChargesReported, DeterminantsReported, RealTimePricesPublished

HOURS = (3, 15)  # one off peak and one on
UPSTREAMS = "LADAMWAMT"  # the one line of a DAM statement that is no part of its congestion rent
_MW, _WHOLE = 10**6, 10**9


def invented(dice):
    """One day is in the month that closes. An old one comes late, so that its final and true-up are soon due."""
    days = {dice.start, *(dice.day(0.4) for _ in range(dice.randint(0, 1)))}
    for day in sorted(days | ({dice.start - dice.randint(15, 22) * DAY} if dice.chance(0.5) else set())):
        dated = at(dice.start) if day < dice.start else None
        yield dam_prices(dice, day)
        yield real_time_prices(dice, day, dice.choice([None] * 5 + [at(dice.day())]))
        yield determinants(dice, day, dated)
        yield upstream_charges(dice, day, dated)
        yield from constraints(dice, day) if dice.chance(0.7) else ()


def correction(dice, day, today):
    """Of any one thing that a day's statements rest on."""
    now = at(today, time(23))
    match dice.randrange(5):
        case 0:
            return [dam_prices(dice, day, now)]
        case 1:
            return [real_time_prices(dice, day, now)]
        case 2:
            return [determinants(dice, day, now)]
        case 3:
            return [upstream_charges(dice, day, now)]
    return list(constraints(dice, day))


def _price(dice):
    return dice.randrange(min(dice.scale * 1000, 9 * 10**9))


def dam_prices(dice, day, corrected=None):
    """Load is mostly at the dearest point, so that there is rent."""
    hours = [sorted((_price(dice) for _ in POINTS), reverse=dice.chance(0.9)) for _ in range(hours_in(day))]
    prices = dict(zip(POINTS, zip(*hours, strict=True), strict=True))
    return dice.make(PricesPublished, day=day, prices=prices, corrected=corrected)


def real_time_prices(dice, day, dated):
    levels = {(point, weighted): _price(dice) for point in POINTS for weighted in (0, 1)}
    rows = [(*key, it, level + it) for key, level in levels.items() for it in range(4 * hours_in(day))]
    return _rows_of_day(dice, RealTimePricesPublished, day, dated, "price", rows)


def determinants(dice, day, dated):
    buyer, seller, trader = dice.sample(QSES, 3)
    rows = []
    for hour in HOURS:
        power = dice.randint(1, 9) * _MW
        rows += [(buyer, "DAEP", "N1", "", 4 * hour, power), (seller, "DAES", "FAR", "", 4 * hour, power)]
        rows.append((trader, dice.choice(["RTOBL", "RTOBLLO"]), "W1", "N1", 4 * hour, dice.randint(0, 3) * _MW))
    rows += [(trader, "RTQQES", "W1", "", 9, _MW), (buyer, "RTQQEP", "W1", "", 9, _MW)]
    for party, name, point in ((buyer, "RTAML", "N1"), (trader, "RTAML", "W1"), (seller, "MEB", "FAR")):
        energy, gap = dice.randint(1, _MW // 5), dice.chance(0.05)
        rows += [(party, name, point, "", it, energy) for it in range(gap, 4 * hours_in(day))]
    rows = [(*where, "", "", interval, value, 0, 0) for *where, interval, value in rows]
    metered = tuple(sorted([buyer, seller, trader]))
    return _rows_of_day(dice, DeterminantsReported, day, dated, "value price has_price", rows, metered=metered)


def upstream_charges(dice, day, dated):
    """Most are large enough to make the day's invoices whole."""
    rows = [(it, "rtm", "LARTRNAMT", dice.cents() + dice.choice([0, 1, 1]) * dice.scale) for it in dice.sample(QSES, 2)]
    rows += [(dice.choice(QSES), "dam", UPSTREAMS, dice.cents(4))] * dice.chance(0.5)
    return _rows_of_day(dice, ChargesReported, day, dated, "amount", rows)


def _rows_of_day(dice, kind, day, dated, values, rows, **more):
    columns, _ = dice.table(f"{' '.join(kind.keys)} {values}", sorted(rows))
    arrays = {
        name: Text(cells, np.arange(len(cells))) if isinstance(cells[0], str) else np.array(cells, np.int64)
        for name, cells in columns.items()
    }
    _, places = dice.table("participant", [(it,) for it in set(columns.get("participant", "-"))])
    return dice.make(kind, day=day, dated=dated, rows=Columns.of(arrays), places=places, **more)


def constraints(dice, day):
    """What derates a day's CRRs, and the output that uses those with refund. Any of it may be missing."""
    priced = [{"shadow_price": _price(dice), "drf": dice.randint(0, _WHOLE)} for _ in HOURS]
    shifted = [{"shift_factors": {it: dice.randint(-_WHOLE, _WHOLE) for it in POINTS}} for _ in HOURS]
    inputs = [
        dice.make(kind, day=day, constraints=tuple(map(_constraint, HOURS, fields)))
        for kind, fields in ((ShadowPricesPublished, priced), (ShiftFactorsPublished, shifted))
    ]
    inputs.append(dice.make(FuelPricePublished, day=day, price=_price(dice) // 20))
    rows = [(60 * hour, "UNIT", dice.chance(0.5), 60, dice.randint(0, 5000)) for hour in HOURS]
    inputs.append(
        dice.make(OutputReported, day=day, **dice.table("minute resource is_schedule minutes power", rows)[0])
    )
    return [it for it in inputs if dice.chance(0.9)]


def _constraint(hour, fields):
    return BindingConstraint(hour=hour, name="LINE BASE", **fields)
