"""What the benchmarks share: the cost of a command, and a ratio beside its target."""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple, TypeVar

WATTFALL = str(Path(sys.executable).with_name("wattfall"))
SCALES = 1, 10  # ERCOT's, and ten times that
RULEBOOKS = "combined", "ercot-2026"
RATIOS = "BENCHMARK_RATIOS"  # names the file in which all.py gathers them
KEPT_IN = "WATTFALL_BENCHMARK_BOOKS"  # names the folder of books that several benchmarks share
MAXRSS_PER_MIB = 1 << (20 if sys.platform == "darwin" else 10)
_T = TypeVar("_T")


class Cost(NamedTuple):
    seconds: float
    processor: float  # seconds too, which a busy machine disturbs less
    mebibytes: float  # at the peak


def add_scale(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--scale", type=int, choices=SCALES, default=1, help=meaning)


def add_size(parser: argparse.ArgumentParser, scale: str = "") -> None:
    """The flags that all.py passes to a main benchmark. `scale` says what grows tenfold, if anything does."""
    if scale:
        add_scale(parser, scale)
    parser.add_argument("--rulebook", choices=RULEBOOKS, default=RULEBOOKS[0])
    parser.add_argument("--quick", action="store_true", help="a small size, which shows only that it works")


def cost_of(*command: object) -> Cost:
    """A child starts with its parent's peak of memory, so the caller must stay small."""
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / MAXRSS_PER_MIB)


def apart(work: Callable[..., _T], *arguments: object) -> _T:
    """Do large work in another process, so that it does not count in the peak memory of this one's children."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def compare(
    what: str, ours: float, baseline: float, unit: str, at_most: float | None = None, at_least: float | None = None
) -> None:
    """Print a figure over its baseline, and whether that meets its target."""
    ratio, target, outcome = ours / baseline, "", ""
    if at_most is not None:
        target, outcome = f"at most {at_most:g}", "met" if ratio <= at_most else "MISSED"
    elif at_least is not None:
        target, outcome = f"at least {at_least:g}", "met" if ratio >= at_least else "MISSED"
    row = [what, f"{_rounded(ours)} {unit}", f"{_rounded(baseline)} {unit}", _rounded(ratio), target, outcome]
    print("{}: {} over {} is {}".format(*row) + (f" ({target}: {outcome})" if target else ""), flush=True)
    if RATIOS in os.environ:
        with Path(os.environ[RATIOS]).open("a") as file:
            print(json.dumps(row), file=file)


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
