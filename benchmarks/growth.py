"""`wattfall run` on an invented market, and on one with ten times the participants, the positions or the days.

Whatever does not grow is kept small, since a large fixed cost would hide a steep one. Times are processor time,
so two markets can be played at once.
"""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from invented import Invented
from measuring import WATTFALL, Cost, add_scale, compare, cost_of
from trading import Trading

SHORT_CENTS = 60_000_000_00  # enough to fill the forecast's 24 months
TARGET = 12


def participants(scale: int, times: int) -> tuple[int, Trading]:
    """A storm of two days is cut off and forecast."""
    crrs = Invented(40 * scale * times, 150 * scale * times, positions=5_000, points=20, years=1)
    return crrs.participants, Trading(crrs, trading_days=8, storm_days=2, short=SHORT_CENTS)


def positions(scale: int, times: int) -> tuple[int, Trading]:
    """They are read, invoiced and assessed every day, and one day's congestion is settled."""
    crrs = Invented(positions=60_000 * scale * times, points=100, years=1)
    return crrs.positions, Trading(crrs, trading_days=1)


def days(scale: int, times: int) -> tuple[int, Trading]:
    """Everyone trades and pays. Less than a month would not be typical, so the scale sets the participants."""
    crrs = Invented(40 * scale, 150 * scale, positions=5_000, points=20, years=1, days=30 * times - 1)
    return 30 * times, Trading(crrs, trading_days=30 * times)


DIMENSIONS = {it.__name__: it for it in (days, positions, participants)}  # the slowest first


def cost_of_playing(market: Trading) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        market.write(folder := Path(scratch, "market"))
        return cost_of(WATTFALL, "run", folder, "--until", market.crrs.last_day, "--store", Path(scratch, "store"))


def grow(scale: int, name: str) -> None:
    (few, small), (many, large) = (DIMENSIONS[name](scale, times) for times in (1, 10))
    before, after = cost_of_playing(small), cost_of_playing(large)
    what = f"{many:,} {name} over {few:,}"
    compare(f"{what}, time", after.processor, before.processor, "s", at_most=TARGET)
    compare(f"{what}, memory", after.mebibytes, before.mebibytes, "MiB", at_most=TARGET)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_scale(parser, "the larger market is ERCOT's size, or ten times that")
    parser.add_argument("--only", choices=DIMENSIONS, action="append")
    arguments = parser.parse_args()
    with ThreadPoolExecutor(2) as lanes:
        list(lanes.map(partial(grow, arguments.scale), arguments.only or DIMENSIONS))


if __name__ == "__main__":
    main()
