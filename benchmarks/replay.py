"""The market that is built from ERCOT's files, from files to books, beside only reading its files."""

import argparse
import csv
import os
import re
import statistics
import sys
import tempfile
import tomllib
from pathlib import Path

import tenfold
from measuring import WATTFALL, add_size, apart, compare, cost_of

ERCOT = Path(__file__).parents[2] / "shared" / "examples" / "ercot" / "market"
LAST_DAY, QUICK_LAST_DAY = "2026-04-10", "2023-04-30"
ONLY_READ = """
import sys, fastexcel, polars
for path in sys.argv[1:]:
    if path.endswith(".xlsx"):
        book = fastexcel.read_excel(path)
        [book.load_sheet(name).to_polars() for name in book.sheet_names]
    else:
        polars.read_csv(path, infer_schema=False)
"""


def files_of(folder: Path) -> set[Path]:
    patterns = ["*.csv", "*.xlsx", *tomllib.loads((folder / "market.toml").read_text()).get("include", [])]
    for auctions in folder.glob("auctions.csv"):
        patterns += (row["results"] for row in csv.DictReader(auctions.read_text().splitlines()))
    return {path.resolve() for pattern in patterns for path in folder.glob(pattern)}


def under(rulebook: str, folder: Path, copy: Path) -> Path:
    """The market under this rulebook. A copy of its folder still names the same files outside it."""
    if tomllib.loads((folder / "market.toml").read_text()).get("rulebook") == rulebook:
        return folder
    copy.mkdir()
    way_out = f"{os.path.relpath(folder.resolve(), copy.resolve())}/../"
    for path in (folder / "market.toml", *folder.glob("*.csv")):
        text = re.sub(r'(?<=[",])\.\./', way_out, path.read_text())
        (copy / path.name).write_text(re.sub(r"(?m)^rulebook = .*", f'rulebook = "{rulebook}"', text))
    return copy


def replay(folder: Path, until: str, runs: int, scratch: Path) -> None:
    """The two take turns, so that both meet the same machine."""
    read, played = [], []
    for run in range(runs):
        read.append(cost_of(sys.executable, "-c", ONLY_READ, *files_of(folder)))
        played.append(cost_of(WATTFALL, "run", folder, "--until", until, "--store", scratch / str(run)))
    target = 8 if until == LAST_DAY else None  # a part of the market would meet it too easily
    for what, measure, at_most in (("", "seconds", target), (", in processor time", "processor", None)):
        ours, baseline = (statistics.median(getattr(it, measure) for it in costs) for costs in (played, read))
        compare(f"The ercot example from files to books, over reading its files{what}", ours, baseline, "s", at_most)
    compare("The same, in memory", *(max(it.mebibytes for it in costs) for costs in (played, read)), "MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_size(parser, "that market, or ten copies of it as one")
    parser.add_argument("--folder", type=Path, default=ERCOT, help="by default, in `shared` beside the clone")
    parser.add_argument("--until", help=f"by default {LAST_DAY}, and {QUICK_LAST_DAY} with --quick")
    arguments = parser.parse_args()
    if not ((folder := arguments.folder) / "market.toml").is_file():
        sys.exit(f"{folder} holds no market; name one with --folder")
    with tempfile.TemporaryDirectory() as scratch:
        folder = under(arguments.rulebook, folder, Path(scratch, "other rules"))
        if arguments.scale > 1 and not arguments.quick:
            apart(tenfold.write, folder, folder := Path(scratch, "market"))
        until = arguments.until or (QUICK_LAST_DAY if arguments.quick else LAST_DAY)
        replay(folder, until, 1 if arguments.quick or arguments.scale > 1 else 3, Path(scratch))


if __name__ == "__main__":
    main()
