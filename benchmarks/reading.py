"""Time and memory of reading hourly prices at 1,000 points, beside only splitting the files with the csv module."""

import argparse
import random
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from measuring import compare, cost_of
from wattfall_core.times import days, hours_in

POINTS = 1_000
READ = """
import sys, pathlib
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.environment import collect_seldom
collect_seldom()
read_market(pathlib.Path(sys.argv[1]))
"""
ONLY_SPLIT = """
import sys, pathlib, csv, collections
for path in pathlib.Path(sys.argv[1]).glob("*.csv"):
    with path.open(newline="") as file:
        collections.deque(csv.reader(file), 0)
"""


def write_prices(folder: Path, count: int) -> int:
    """A file a month. Gives the number of rows."""
    (folder / "market.toml").write_text('name = "test"')
    chance, first, rows = random.Random(1), date(2023, 4, 1), 0
    for day in days(first, first + timedelta(count - 1)):
        with (folder / f"{day:%Y-%m}.csv").open("a") as file:
            if day.day == 1:
                file.write("DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n")
            for hour in range(1, hours_in(day) + 1):
                when, level = f"{day:%m/%d/%Y},{hour:02d}:00", chance.uniform(-20, 90)
                file.writelines(f"{when},POINT_{n}_RN, {level + chance.random() * 60:.2f},N\n" for n in range(POINTS))
                rows += POINTS
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    with tempfile.TemporaryDirectory() as scratch:
        rows = write_prices(Path(scratch), parser.parse_args().days)
        split, read = (cost_of(sys.executable, "-c", it, scratch) for it in (ONLY_SPLIT, READ))
    compare(f"Reading {rows:,} prices, over only splitting them", read.processor, split.processor, "s")
    print(f"  in {read.mebibytes:.0f} MiB")


if __name__ == "__main__":
    main()
