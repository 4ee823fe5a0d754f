"""Runs the main benchmarks in turn, at ERCOT's scale and at ten times that, and ends with a table of their ratios.

The exit status is 1 if one of them fails. A missed target is only marked, since times depend on the machine.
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

from measuring import RATIOS, SCALES


class Benchmark(NamedTuple):
    arguments: str = ""
    scales: bool = False  # whether it takes --scale. One that does not runs only at scale 1
    is_main: bool = False


BENCHMARKS = {
    "short_pay": Benchmark(scales=True, is_main=True),
    "throughput": Benchmark(scales=True, is_main=True),
    "restart": Benchmark("--participants 150", is_main=True),  # ERCOT's five years take too long to play
    "replay": Benchmark(scales=True, is_main=True),
    "growth": Benchmark(scales=True, is_main=True),
    "commands": Benchmark(),
    "credit": Benchmark(),
    "credit_liability": Benchmark(),
    "statements": Benchmark(),
    "desk": Benchmark(),
    "outlook": Benchmark(),
    "clearing": Benchmark(),
    "large_default": Benchmark(),
    "studies": Benchmark(),
    "reading": Benchmark(),
    "waiting": Benchmark(),
}


def ratios_of(name: str, scale: int) -> tuple[list[list[str]], bool]:
    """The rows that it stated, and whether it ran to its end."""
    benchmark, start = BENCHMARKS[name], time.monotonic()
    arguments = benchmark.arguments.split() + ["--scale", str(scale)] * benchmark.scales
    print(f"\n== {' '.join([name, *arguments])}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        (ratios := Path(scratch, "ratios")).touch()
        command = [sys.executable, Path(__file__).with_name(f"{name}.py"), *arguments]
        ended = not subprocess.run(command, env=os.environ | {RATIOS: str(ratios)}, check=False).returncode
        rows = [json.loads(line) for line in ratios.read_text().splitlines()]
    print(f"== {name} took {time.monotonic() - start:.0f} s", flush=True)
    return rows if ended else [*rows, ["", "", "", "", "", "FAILED"]], ended


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=BENCHMARKS, action="append", help="may be given more than once")
    parser.add_argument("--others", action="store_true", help="those beside the main targets")
    parser.add_argument("--scale", type=int, choices=SCALES, help="by default, both")
    arguments = parser.parse_args()
    names = arguments.only or [name for name, it in BENCHMARKS.items() if it.is_main != arguments.others]
    scales = [arguments.scale] if arguments.scale else SCALES
    runs = [(name, scale) for scale in scales for name in names if scale == 1 or BENCHMARKS[name].scales]
    if not runs:
        parser.error("no benchmark fits these choices")
    table, failed = Table("Benchmark", "Scale", "What", "Figure", "Baseline", "Ratio", "Target", "", box=None), False
    for name, scale in runs:
        rows, ended = ratios_of(name, scale)
        failed |= not ended
        for row in rows:
            table.add_row(name, str(scale), *row)
    print()
    Console(width=200).print(table)
    sys.exit(failed)


if __name__ == "__main__":
    main()
