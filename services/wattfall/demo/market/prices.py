"""Day-ahead prices, in the layout of ERCOT's daily file."""

from collections.abc import Iterator
from datetime import date, datetime
from random import Random

from wattfall.demo.market import plot
from wattfall.demo.market.firms import Row
from wattfall_core.times import CENTRAL, HOUR, at, days, hours_in

Hourly = dict[datetime, dict[str, float]]

# Each point's usual price above the north's. Wind keeps the west cheap, until it freezes.
PREMIUM = {"HB_WEST": -4.0, "HB_NORTH": 0.0, "HB_HOUSTON": 3.5, "LZ_HOUSTON": 5.0}
_IN_THE_STORM = {"HB_WEST": 55.0, "HB_NORTH": 0.0, "HB_HOUSTON": 12.0, "LZ_HOUSTON": 20.0}
_SEASON = (0.7, 0.7, 0.7, 0.7, 1.25, 1.35, 1.45, 1.45, 1.25, 0.9, 0.7, 0.7)


def season(day: date) -> float:
    """How congested the month usually is."""
    return _SEASON[day.month - 1]


def points() -> Iterator[Row]:
    return ({"point": point, "zone": point.partition("_")[2]} for point in PREMIUM)


def hourly(dice: Random) -> Hourly:
    prices: Hourly = {}
    for day in days(plot.FIRST_PRICES, plot.LAST_DAY):
        in_storm = plot.STORM[0] <= day <= plot.STORM[1]
        level = (1400 if in_storm else 32) * dice.uniform(0.8, 1.2)
        usual = {point: premium * season(day) + dice.uniform(-5, 5) for point, premium in PREMIUM.items()}
        for hour in range(hours_in(day)):
            base = level * (1.25 if 6 <= hour < 22 else 0.75)
            prices[at(day) + hour * HOUR] = {
                point: round(base + premium * dice.uniform(0.7, 1.3), 2)
                for point, premium in (_IN_THE_STORM if in_storm else usual).items()
            }
    return prices


def rows(prices: Hourly) -> Iterator[Row]:
    for start, by_point in prices.items():
        clock = start.astimezone(CENTRAL)
        day, ending, repeated = f"{clock:%m/%d/%Y}", f"{clock.hour + 1:02d}:00", "Y" if clock.fold else "N"
        for point, price in by_point.items():
            yield {
                "DeliveryDate": day,
                "HourEnding": ending,
                "SettlementPoint": point,
                "SettlementPointPrice": f"{price:.2f}",
                "DSTFlag": repeated,
            }
