"""Starts with five years of books: after an upgrade, and beside those with a month of the same market (see aged.py).

A restart is a new process that opens the store, takes one wire, and has it durable and in the reports. An upgrade is a
copy of the source with another version, in which every line has moved and some rules that only decide have changed.

A gateway has started once it serves and can take a write. On Kafka only intake and the gateway run, on an imported
journal, since a gateway's start rests on no other service.
"""

import argparse
import ast
import asyncio
import compileall
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from importlib.metadata import distribution
from pathlib import Path

import aged
from measuring import WATTFALL, Cost, add_size, compare, cost_of
from wattfall_runtime.sqlite.snapshots import SNAPSHOTS

SOURCE = Path(__file__).parents[1]
OUTSIDE_THE_STATES = (
    "wattfall_payments/waterfall.py distribute_recoveries",
    "wattfall_auctions/service.py decide",
    "wattfall_balancing/service.py decide",
    "wattfall_uplift/service.py decide",
    "wattfall_forecast/service.py decide",
    "wattfall_runtime/embedded.py commit",
)
IN_A_STATE = "wattfall_payments/service.py states"  # payments has the largest


def release(folder: Path, changed: Sequence[str]) -> Path:
    """Make another release in a folder for PYTHONPATH. Each of the changed functions gains a statement."""
    for top in ("shared", "services"):
        shutil.copytree(SOURCE / top, folder, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
    for file in folder.rglob("*.py"):
        file.write_text(f"# Another release.\n{file.read_text()}")
    for name, function in map(str.split, changed):
        tree = ast.parse((file := folder / name).read_text())
        found = next(it for it in ast.walk(tree) if getattr(it, "name", "") == function)
        found.body.insert(-1, ast.parse("_changed = 1").body[0])  # after a `return` it would compile to nothing
        file.write_text(ast.unparse(tree))
    installed, info = distribution("wattfall"), folder / "wattfall-99.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(re.sub(r"(?m)^Version: .*", "Version: 99.0", installed.read_text("METADATA")))
    (info / "entry_points.txt").write_text(installed.read_text("entry_points.txt"))
    compileall.compile_dir(folder, quiet=1)  # as an installer does
    return folder


def restart(store: Path, code: Path | None = None) -> Cost:
    path = ["env", f"PYTHONPATH={code}"] if code else []
    return cost_of(*path, sys.executable, Path(__file__).with_name("one_wire.py"), store)


def medians(runs: int, *measures: Callable[[], Cost]) -> list[Cost]:
    """They take turns, to meet the same machine."""
    samples = zip(*([it() for it in measures] for _ in range(runs)), strict=True)
    return [Cost(*map(statistics.median, zip(*it, strict=True))) for it in samples]


def compare_upgrades(old: Path, scratch: Path, age: str, runs: int) -> None:
    kept = shutil.copytree(old / SNAPSHOTS, scratch / "kept")

    def first_start(code: Path | None = None) -> Cost:
        shutil.rmtree(old / SNAPSHOTS)
        shutil.copytree(kept, old / SNAPSHOTS)
        return restart(old, code)

    code = release(scratch / "release", OUTSIDE_THE_STATES)
    usual, upgraded = medians(runs, first_start, lambda: first_start(code))
    what = f"First start after an upgrade, {age} of books, over a start from a snapshot"
    compare(what, upgraded.seconds, usual.seconds, "s", at_most=3)
    compare("The same, in processor time", upgraded.processor, usual.processor, "s")
    replayed = first_start(release(scratch / "other", [*OUTSIDE_THE_STATES, IN_A_STATE]))
    compare("The same, if the upgrade changes the state of payments", replayed.processor, usual.processor, "s")


def gateway_on(store: Path) -> Cost:
    start, command = time.perf_counter(), [WATTFALL, "serve", "--store", str(store), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        if not any("http://" in line for line in server.stdout):
            sys.exit(f"{command} failed")
        seconds = time.perf_counter() - start
        server.kill()
        usage = os.wait4(server.pid, 0)[2]
    return Cost(seconds, usage.ru_utime + usage.ru_stime, 0)


def gateways_on_kafka(stores: Sequence[Path], scratch: Path, runs: int) -> list[Cost]:
    from clusters import eventually, market_on, running_servers
    from wattfall_runtime.kafka.snapshot_topic import SnapshotTopic

    def start_gateway(cluster) -> Cost:
        start = time.perf_counter()
        cluster.start("gateway")
        cost = Cost(time.perf_counter() - start, sum(cluster.processes.find("gateway").cpu_times()[:2]), 0)
        cluster.processes.stop("gateway")
        return cost

    with (
        running_servers(scratch / "servers") as servers,
        market_on(servers, scratch / "young-market") as young,
        market_on(servers, scratch / "old-market") as old,
    ):
        for cluster, store in zip((young, old), stores, strict=True):
            cluster.program = [WATTFALL]
            cost_of(WATTFALL, "export", export := scratch / f"{store.name}.gz", "--store", store)
            cluster.wattfall("import", export)
            cluster.start("intake", wait=False)
        eventually(lambda: asyncio.run(SnapshotTopic(old.reach, "intake").headers()), seconds=1200)
        for cluster in (young, old):
            start_gateway(cluster)  # which fills Redis
        return medians(runs, lambda: start_gateway(young), lambda: start_gateway(old))


def compare_gateways(month: Cost, years: Cost, age: str, where: str) -> None:
    compare(f"A gateway's start after {age} over one after a month, {where}", years.seconds, month.seconds, "s", 2)
    compare("The same, in processor time", years.processor, month.processor, "s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_size(parser)
    aged.add_age(parser)
    parser.add_argument("--store-only", action="store_true", help="leave Kafka out")
    arguments = parser.parse_args()
    runs = 1 if arguments.quick else 3
    with aged.of(arguments) as books, tempfile.TemporaryDirectory() as folder:
        scratch, age = Path(folder), books.age
        young, old = stores = [shutil.copytree(it, scratch / it.name) for it in (books.young, books.old)]
        for store in stores:
            restart(store)  # the books may have been played by other code
        month, years = medians(runs, lambda: restart(young), lambda: restart(old))
        what = f"A restart after {age} over one after a month, {books.participants:,} participants"
        compare(what, years.seconds, month.seconds, "s", at_most=2)
        compare("The same, in processor time", years.processor, month.processor, "s")
        compare("The same, in memory", years.mebibytes, month.mebibytes, "MiB")
        compare_gateways(*medians(runs, lambda: gateway_on(young), lambda: gateway_on(old)), age, "on a store")
        compare_upgrades(old, scratch, age, runs)
        if not (arguments.store_only or arguments.quick):
            compare_gateways(*gateways_on_kafka(stores, scratch, runs), age, "on Kafka")


if __name__ == "__main__":
    main()
