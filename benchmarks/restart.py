"""A restart of a store with five years of history, beside one with a month of the same market.

A restart is a new process that opens the store, takes one wire, and has it durable and in the reports. Every QSE has a
DAM and an RTM invoice on each business day. There are only 5,000 positions and 20 points, as a large fixed cost would
hide growth. Playing the history takes about a quarter of an hour and 5 GiB of disk, times the scale.
"""

import argparse
import shutil
import statistics
import sys
import tempfile
from datetime import date
from pathlib import Path

from invented import INVOICED, Invented
from measuring import WATTFALL, Cost, add_scale, compare, cost_of
from trading import Trading
from wattfall_core.times import DAY, months_later
from wattfall_runtime.sqlite.snapshots import SNAPSHOTS

RUNS = 5
_MONTHS_PER_RUN = 6


def play(folder: Path, invoices: Path, store: Path, first_month: int, months: int) -> None:
    """The folder is given only the invoices of those months, as an operator's would be."""
    first, last = (months_later(INVOICED, it) - DAY for it in (first_month, first_month + months))
    with invoices.open() as whole, (folder / "invoices.csv").open("w") as part:
        part.write(next(whole))
        part.writelines(it for it in whole if first < date.fromisoformat(it.split(",")[2]) <= last)
    cost = cost_of(WATTFALL, "run", folder, "--until", last, "--store", store)
    print(f"Played to {last} in {cost.processor:.0f} s of processor time.", file=sys.stderr)


def make_stores(home: Path, participants: int, years: int) -> None:
    days = (months_later(INVOICED, 12 * years) - INVOICED).days
    crrs = Invented(participants * 4 // 15, participants, 5_000, points=20, years=3, months=12 * years + 1, days=days)
    Trading(crrs, trading_days=days).write(folder := home / "market")
    invoices = (folder / "invoices.csv").rename(home / "invoices.csv")
    play(folder, invoices, home / "young", 0, 1)
    shutil.copytree(home / "young", home / "growing")
    for month in range(1, 12 * years, _MONTHS_PER_RUN):
        play(folder, invoices, home / "growing", month, min(_MONTHS_PER_RUN, 12 * years - month))
    (home / "growing").rename(home / "old")


def restart(store: Path) -> Cost:
    return cost_of(sys.executable, Path(__file__).with_name("one_wire.py"), store)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_scale(parser, "ERCOT's 1,500 participants, or ten times that")
    parser.add_argument("--participants", type=int, default=1500, help="at scale 1")
    parser.add_argument("--years", type=int, default=5)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keeps the stores there, and uses them again")
    arguments = parser.parse_args()
    participants, years = arguments.participants * arguments.scale, arguments.years
    with tempfile.TemporaryDirectory() as scratch:
        young, old = ((arguments.keep or Path(scratch)) / it for it in ("young", "old"))
        if not old.exists():
            make_stores(old.parent, participants, years)
        for store in (young, old):
            shutil.rmtree(store / SNAPSHOTS, ignore_errors=True)
        replays = restart(young), restart(old)
        runs = [(restart(young), restart(old)) for _ in range(RUNS)]
    month, history = (Cost(*map(statistics.median, zip(*it, strict=True))) for it in zip(*runs, strict=True))
    what = f"A restart with {years} years over one with a month, {participants:,} participants"
    compare(what, history.seconds, month.seconds, "s", at_most=2)
    compare("The same, in processor time", history.processor, month.processor, "s")
    compare("The same, in memory", history.mebibytes, month.mebibytes, "MiB")
    compare("The first after an upgrade, with no snapshot", replays[1].processor, replays[0].processor, "s")


if __name__ == "__main__":
    main()
