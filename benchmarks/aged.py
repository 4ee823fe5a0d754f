"""Books of one month and of five years of the same market, for the benchmarks that ask what age costs.

Every QSE has a DAM and an RTM invoice on each business day. There are only 5,000 positions and 20 points, as a large
fixed cost would hide growth. Five years of ERCOT's 1,500 participants take about 20 minutes to play, and a tenth
as many a tenth of that. If WATTFALL_BENCHMARK_BOOKS names a folder, the books are kept there and played only once.
"""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from pathlib import Path
from typing import NamedTuple

from invented import INVOICED, Invented
from measuring import KEPT_IN, WATTFALL, cost_of
from trading import Trading
from wattfall_core.times import DAY, months_later

_MONTHS_PER_RUN = 6
_QUICK_PARTICIPANTS, _QUICK_MONTHS = 80, 4


class Aged(NamedTuple):
    """Copy a store before writing to it."""

    young: Path
    old: Path
    folder: Path  # the market, with only the invoices of the last run
    young_day: date  # the last day that was played
    old_day: date
    participants: int
    age: str  # of the old books, in words


def add_age(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--participants", type=int, default=1500, help="by default, as many as ERCOT has")
    parser.add_argument("--years", type=int, default=5)


def of(arguments: argparse.Namespace) -> AbstractContextManager[Aged]:
    """The books that the flags of `add_age` and `measuring.add_size` ask for."""
    if arguments.quick:
        return _books(_QUICK_PARTICIPANTS, _QUICK_MONTHS, arguments.rulebook)
    return _books(arguments.participants, 12 * arguments.years, arguments.rulebook)


@contextmanager
def _books(participants: int, months: int, rulebook: str) -> Iterator[Aged]:
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(os.environ.get(KEPT_IN) or scratch, f"aged-{participants}-{months}-{rulebook}")
        if not (home / "old").exists():
            shutil.rmtree(home, ignore_errors=True)
            home.mkdir(parents=True)
            _make(home, participants, months, rulebook)
        age = f"{months} months" if months % 12 else f"{months // 12} years"
        yield Aged(home / "young", home / "old", home / "market", _end(1), _end(months), participants, age)


def _end(months: int) -> date:
    return months_later(INVOICED, months) - DAY


def _make(home: Path, participants: int, months: int, rulebook: str) -> None:
    days = (months_later(INVOICED, months) - INVOICED).days
    crrs = Invented(participants * 4 // 15, participants, 5_000, points=20, years=3, months=months + 1, days=days)
    Trading(crrs, trading_days=days, rulebook=rulebook).write(folder := home / "market")
    invoices = (folder / "invoices.csv").rename(home / "invoices.csv")
    _play(folder, invoices, home / "young", 0, 1)
    shutil.copytree(home / "young", home / "growing")
    for month in range(1, months, _MONTHS_PER_RUN):
        _play(folder, invoices, home / "growing", month, min(month + _MONTHS_PER_RUN, months))
    (home / "growing").rename(home / "old")


def _play(folder: Path, invoices: Path, store: Path, after_month: int, to_month: int) -> None:
    """The folder is given only the invoices of those months, as an operator's would be."""
    first, last = _end(after_month), _end(to_month)
    with invoices.open() as whole, (folder / "invoices.csv").open("w") as part:
        part.write(next(whole))
        part.writelines(it for it in whole if first < date.fromisoformat(it.split(",")[2]) <= last)
    cost = cost_of(WATTFALL, "run", folder, "--until", last, "--store", store)
    print(f"Played to {last} in {cost.processor:.0f} s of processor time.", file=sys.stderr)
