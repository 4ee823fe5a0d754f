"""A year of a small market with many defaults, on a store and on Kafka, beside the audit of that store.

On Kafka the services are running when the clock starts, and it stops when `wattfall run` returns, which is once the
reports show the last turn. Both back ends must give the same head hash.
"""

import argparse
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import WATTFALL, add_size, compare, cost_of

MARKET = Path(__file__).parents[2] / "shared" / "examples" / "many-defaults" / "market"
UNTIL, QUICK_UNTIL = "2026-10-30", "2025-11-30"


def under(rulebook: str, folder: Path, copy: Path) -> Path:
    settings = shutil.copytree(folder, copy, copy_function=shutil.copyfile) / "market.toml"
    settings.write_text(re.sub(r"(?m)^rulebook *=.*$", f'rulebook = "{rulebook}"', settings.read_text()))
    return copy


def on_a_store(folder: Path, until: str, runs: int, scratch: Path) -> tuple[float, str]:
    """Gives the audit's seconds and the head hash. Playing and auditing take turns, to meet the same machine."""
    played, audited = [], []
    for run in range(runs):
        store = scratch / f"store-{run}"
        played.append(cost_of(WATTFALL, "run", folder, "--until", until, "--store", store))
        audited.append(cost_of(WATTFALL, "audit", "--store", store))
    for what, measure, at_most in (("", "seconds", 5), (", in processor time", "processor", None)):
        ours, baseline = (statistics.median(getattr(it, measure) for it in costs) for costs in (played, audited))
        compare(f"many-defaults through {until} on a store, over its audit{what}", ours, baseline, "s", at_most)
    head = subprocess.check_output([WATTFALL, "audit", "--store", store], text=True).split()[-1]
    return statistics.median(it.seconds for it in audited), head


def on_kafka(folder: Path, until: str, scratch: Path) -> tuple[float, str]:
    """Gives the run's seconds and the head hash."""
    from clusters import market_on, running_servers

    with running_servers(scratch / "servers") as servers, market_on(servers, scratch / "services") as cluster:
        cluster.start_all()
        start = time.perf_counter()
        cluster.wattfall("run", folder, "--until", until)
        return time.perf_counter() - start, cluster.wattfall("audit").split()[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_size(parser)
    parser.add_argument("--folder", type=Path, default=MARKET, help="by default, in `shared` beside the clone")
    parser.add_argument("--store-only", action="store_true", help="leave Kafka out")
    arguments = parser.parse_args()
    if not (arguments.folder / "market.toml").is_file():
        sys.exit(f"{arguments.folder} holds no market; name one with --folder")
    until, runs = (QUICK_UNTIL, 1) if arguments.quick else (UNTIL, 3)
    with tempfile.TemporaryDirectory() as scratch:
        folder = under(arguments.rulebook, arguments.folder, Path(scratch, "market"))
        audit_seconds, head = on_a_store(folder, until, runs, Path(scratch))
        if arguments.store_only:
            return
        seconds, its_head = on_kafka(folder, until, Path(scratch))
    if its_head != head:
        sys.exit(f"The head hash on Kafka is {its_head}, and on the store {head}")
    compare(f"many-defaults through {until} on Kafka, over the store's audit", seconds, audit_seconds, "s", 20)


if __name__ == "__main__":
    main()
