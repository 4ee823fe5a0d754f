"""Time and memory of the commands, each beside a baseline from the same run."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

WATTFALL = str(Path(sys.executable).with_name("wattfall"))
SMALL = Path(__file__).parents[1] / "tests" / "markets" / "haircut" / "market"
ONLY_READ = """
import sys, fastexcel, polars
for path in sys.argv[1:]:
    if path.endswith(".xlsx"):
        book = fastexcel.read_excel(path)
        [book.load_sheet(name).to_polars() for name in book.sheet_names]
    else:
        polars.read_csv(path, infer_schema=False)
"""


def timed(*command: object) -> tuple[float, float]:
    """Seconds, and the peak of memory in MiB."""
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))


def median(*command: object, runs: int = 15) -> float:
    return statistics.median(timed(*command)[0] for _ in range(runs))


def files_of(folder: Path) -> set[Path]:
    included = tomllib.loads((folder / "market.toml").read_text()).get("include", [])
    results = [
        line.rpartition(",")[2] for file in folder.glob("auctions.csv") for line in file.read_text().splitlines()[1:]
    ]
    return {path.resolve() for pattern in ("*.csv", "*.xlsx", *included, *results) for path in folder.glob(pattern)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replay", nargs=2, metavar=("FOLDER", "UNTIL"), help="also replay this market")
    replay = parser.parse_args().replay
    with tempfile.TemporaryDirectory() as scratch:
        timed(WATTFALL, "run", SMALL, "--until", "2025-12-31", "--store", scratch)
        bare = median(sys.executable, "-c", "import typer, rich.markdown")
        print(f"{'python importing typer and rich':<32} {bare:6.2f} s")
        for name, arguments in (("--help", []), ("report payouts", ["--store", scratch])):
            seconds = median(WATTFALL, *name.split(), *arguments)
            print(f"{'wattfall ' + name:<32} {seconds:6.2f} s  {seconds / bare:4.1f} ×")
        if replay:
            only_read = timed(sys.executable, "-c", ONLY_READ, *files_of(Path(replay[0])))
            played = timed(WATTFALL, "run", replay[0], "--until", replay[1], "--store", Path(scratch, "replay"))
            print(f"{'only reading its files':<32} {only_read[0]:6.2f} s  {'':6} {only_read[1]:5.0f} MiB")
            print(f"{'wattfall run':<32} {played[0]:6.2f} s  {played[0] / only_read[0]:4.1f} × {played[1]:5.0f} MiB")


if __name__ == "__main__":
    main()
