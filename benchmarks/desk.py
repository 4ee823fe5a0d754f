"""The largest holder's desk from ERCOT's public files, beside polars only reading them. Then again, a day later."""

import argparse
import csv
import shutil
import sys
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

from measuring import apart, compare, cost_of

PUBLIC_DATA = Path(__file__).parents[2] / "shared" / "data"
FILES = "auction-results/*", "holdings/*", "desk/*.csv", "desk/*.CSV", "path-adders/*", "prices/*.xlsx", "Settlement_P*"
ONLY_READ = """
import sys, pathlib, polars
for path in pathlib.Path(sys.argv[1]).iterdir():
    if path.suffix == ".xlsx":
        polars.read_excel(path, sheet_id=0, raise_if_empty=False)
    else:
        polars.read_csv(path, infer_schema_length=10_000)
"""


def largest_holder(folder: Path) -> str:
    """The one with the most rows in the results and the lists of holdings."""
    rows = Counter[str]()
    for path in (*folder.glob("*MarketResults*"), *folder.glob("*BaseLoading*")):
        with path.open(newline="") as file:
            rows.update(it["AccountHolder"] for it in csv.DictReader(file))
    return rows.most_common(1)[0][0]


def add_a_day(folder: Path) -> date:
    """Write a daily file that repeats the last day of the workbooks, for the day after."""
    import polars as pl

    sheets = pl.read_excel(max(folder.glob("*.xlsx")), sheet_id=0, raise_if_empty=False).values()
    last = [it for it in sheets if it.height][-1]
    dates = last.to_series(0).str.to_date("%m/%d/%Y")
    day = dates[-1] + timedelta(1)
    rows = last.filter(dates == dates[-1]).with_columns(pl.lit(f"{day:%m/%d/%Y}").alias(last.columns[0]))
    rows.write_csv(folder / f"cdr.00012331.0000000000000000.{day:%Y%m%d}.DAMSPNP4190.csv")
    return day


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=PUBLIC_DATA, help="by default, in `shared` beside the clone")
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "files")).mkdir()
        for path in (it for pattern in FILES for it in data.glob(pattern) if "BindingConstraint" not in it.name):
            shutil.copy(path, folder)
        holder, count = largest_holder(folder), len(list(folder.iterdir()))
        desk = sys.executable, "-m", "wattfall", "desk", folder, "--holder", holder, "--store", Path(scratch, "store")
        polars, first = cost_of(sys.executable, "-c", ONLY_READ, folder), cost_of(*desk)
        day = apart(add_a_day, folder)
        second = cost_of(*desk)
    compare(f"The desk of {holder} from {count} files, over polars", first.processor, polars.processor, "s", at_most=4)
    print(f"  by the clock, {first.seconds:.1f} s over {polars.seconds:.1f} s")
    compare("Its memory, over 1 GiB", max(first.mebibytes, second.mebibytes), 1024, "MiB", at_most=1)
    compare(f"A second run with {day}, over the first", second.processor, first.processor, "s", at_most=1 / 3)
    print(f"  by the clock, {second.seconds:.1f} s over {first.seconds:.1f} s")


if __name__ == "__main__":
    main()
