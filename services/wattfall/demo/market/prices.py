"""Day-ahead prices, in the layout of ERCOT's daily file, and the real-time prices behind upstream's statements."""

from collections.abc import Iterator
from datetime import date, datetime
from random import Random

from wattfall.demo.market import plot
from wattfall.demo.market.firms import Row
from wattfall_core.money import Cents, plain
from wattfall_core.times import CENTRAL, HOUR, at, day_of, days, hours_in

DayAhead = dict[datetime, dict[str, Cents]]
RealTime = dict[datetime, Cents]  # the same at every point, and all through the hour

NODE, ZONE = "PRAIRIE_RN", "LZ_HOUSTON"  # where all the plants are, and all the load
PREMIUM = {NODE: -4.0, "HB_NORTH": 0.0, "HB_HOUSTON": 3.5, ZONE: 5.0}  # each point's usual price above the north's
_SEASON = (0.7, 0.7, 0.7, 0.7, 1.25, 1.35, 1.45, 1.45, 1.25, 0.9, 0.7, 0.7)
_SPIKES = plot.STORM | plot.HEAT
_USUAL, _BEFORE_A_SPIKE = 32, 55  # dollars a MWh: the day-ahead market sees little of what is coming


def season(day: date) -> float:
    """How congested the month usually is."""
    return _SEASON[day.month - 1]


def points() -> Iterator[Row]:
    return ({"point": point, "zone": "WEST" if point == NODE else point.partition("_")[2]} for point in PREMIUM)


def day_ahead(dice: Random) -> DayAhead:
    prices: DayAhead = {}
    for day in days(plot.FIRST_PRICES, plot.LAST_DAY):
        level = (_BEFORE_A_SPIKE if day in _SPIKES else _USUAL) * dice.uniform(0.8, 1.2)
        congestion = season(day) * dice.uniform(0.3, 1.7)
        for hour in range(hours_in(day)):
            base, spread = level * (1.25 if 6 <= hour < 22 else 0.75), congestion * dice.uniform(0.7, 1.3)
            prices[at(day) + hour * HOUR] = {point: round(100 * (base + it * spread)) for point, it in PREMIUM.items()}
    return prices


def real_time(dice: Random, ahead: DayAhead) -> RealTime:
    return {
        start: round((100 * _SPIKES.get(day, 0) or by_point[ZONE]) * dice.uniform(0.8, 1.2))
        for start, by_point in ahead.items()
        if (day := day_of(start)) >= plot.FIRST_TRADING
    }


def rows(prices: DayAhead) -> Iterator[Row]:
    for start, by_point in prices.items():
        clock = start.astimezone(CENTRAL)
        day, ending, repeated = f"{clock:%m/%d/%Y}", f"{clock.hour + 1:02d}:00", "Y" if clock.fold else "N"
        for point, price in by_point.items():
            yield {
                "DeliveryDate": day,
                "HourEnding": ending,
                "SettlementPoint": point,
                "SettlementPointPrice": plain(price),
                "DSTFlag": repeated,
            }
