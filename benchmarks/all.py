"""Runs the main benchmarks in turn, under each rulebook and at each scale, and ends with a table of their ratios.

The scales are ERCOT's and ten times that. With --quick, each runs once at a small size, whose ratios mean little. The
exit status is 1 if one of them fails. A missed target is only marked, since times depend on the machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.table import Table

from measuring import KEPT_IN, RATIOS, RULEBOOKS, SCALES


class Benchmark(NamedTuple):
    is_main: bool = False  # it takes the flags of `measuring.add_size`
    scales: bool = False  # whether it takes --scale. One that does not runs only at scale 1


class Run(NamedTuple):
    name: str
    scale: int
    rulebook: str  # blank for a benchmark that chooses its own


BENCHMARKS = {
    "short_pay": Benchmark(is_main=True, scales=True),
    "many_defaults": Benchmark(is_main=True),
    "throughput": Benchmark(is_main=True, scales=True),
    "replay": Benchmark(is_main=True, scales=True),
    "restart": Benchmark(is_main=True),
    "studies": Benchmark(is_main=True),
    "pages": Benchmark(is_main=True),
    "workers": Benchmark(is_main=True),
    "growth": Benchmark(scales=True),
    "commands": Benchmark(),
    "credit": Benchmark(),
    "credit_liability": Benchmark(),
    "statements": Benchmark(),
    "desk": Benchmark(),
    "outlook": Benchmark(),
    "clearing": Benchmark(),
    "large_default": Benchmark(),
    "reading": Benchmark(),
    "waiting": Benchmark(),
}


def ratios_of(run: Run, is_quick: bool, scratch: Path) -> tuple[list[list[str]], bool]:
    """The rows that it stated, and whether it ran to its end. Books that several need are kept in `scratch`."""
    benchmark, start = BENCHMARKS[run.name], time.monotonic()
    arguments = ["--scale", str(run.scale)] * benchmark.scales
    arguments += ["--rulebook", run.rulebook, *["--quick"] * is_quick] * benchmark.is_main
    print(f"\n== {' '.join([run.name, *arguments])}", flush=True)
    (ratios := scratch / "ratios").write_text("")
    command = [sys.executable, Path(__file__).with_name(f"{run.name}.py"), *arguments]
    settings = {KEPT_IN: str(scratch), **os.environ, RATIOS: str(ratios)}
    ended = not subprocess.run(command, env=settings, check=False).returncode
    rows = [json.loads(line) for line in ratios.read_text().splitlines()]
    print(f"== {run.name} took {time.monotonic() - start:.0f} s", flush=True)
    return rows if ended else [*rows, ["", "", "", "", "", "FAILED"]], ended


def chosen(arguments: argparse.Namespace) -> list[Run]:
    names = arguments.only or [name for name, it in BENCHMARKS.items() if it.is_main != arguments.others]
    scales = arguments.scale or (SCALES[:1] if arguments.quick else SCALES)
    rulebooks = arguments.rulebook or (RULEBOOKS[:1] if arguments.quick else RULEBOOKS)
    return [
        Run(name, scale, rulebook)
        for scale in scales
        for name in names
        if scale == 1 or BENCHMARKS[name].scales
        for rulebook in (rulebooks if BENCHMARKS[name].is_main else [""])
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=BENCHMARKS, action="append", help="may be given more than once")
    parser.add_argument("--others", action="store_true", help="those beside the main targets")
    parser.add_argument("--scale", type=int, choices=SCALES, action="append", help="by default, both")
    parser.add_argument("--rulebook", choices=RULEBOOKS, action="append", help="by default, both")
    parser.add_argument("--quick", action="store_true", help="the main ones at a small size, in a few minutes")
    arguments = parser.parse_args()
    if not (runs := chosen(arguments)):
        parser.error("no benchmark fits these choices")
    table = Table("Benchmark", "Scale", "Rulebook", "What", "Figure", "Baseline", "Ratio", "Target", "", box=None)
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        for run in runs:
            rows, ended = ratios_of(run, arguments.quick, Path(scratch))
            failed |= not ended
            for row in rows:
                table.add_row(*map(str, run), *row)
    print()
    Console(width=220).print(table)
    sys.exit(failed)


if __name__ == "__main__":
    main()
