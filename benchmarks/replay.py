"""The market that is built from ERCOT's files, from files to books, beside only reading its files."""

import argparse
import csv
import statistics
import sys
import tempfile
import tomllib
from pathlib import Path

import tenfold
from measuring import WATTFALL, add_scale, apart, compare, cost_of

ERCOT = Path(__file__).parents[2] / "shared" / "examples" / "ercot" / "market"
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


def replay(folder: Path, until: str, runs: int, scratch: Path) -> None:
    """The two take turns, so that both meet the same machine."""
    read, played = [], []
    for run in range(runs):
        read.append(cost_of(sys.executable, "-c", ONLY_READ, *files_of(folder)))
        played.append(cost_of(WATTFALL, "run", folder, "--until", until, "--store", scratch / str(run)))
    for what, measure, at_most in (("", "seconds", 8), (", in processor time", "processor", None)):
        ours, baseline = (statistics.median(getattr(it, measure) for it in costs) for costs in (played, read))
        compare(f"From files to books, over only reading the files{what}", ours, baseline, "s", at_most)
    compare("The same, in memory", *(max(it.mebibytes for it in costs) for costs in (played, read)), "MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_scale(parser, "that market, or ten copies of it as one")
    parser.add_argument("--folder", type=Path, default=ERCOT, help="by default, in `shared` beside the clone")
    parser.add_argument("--until", default="2026-04-10")
    arguments = parser.parse_args()
    if not ((folder := arguments.folder) / "market.toml").is_file():
        sys.exit(f"{folder} holds no market; name one with --folder")
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.scale > 1:
            apart(tenfold.write, arguments.folder, folder := Path(scratch, "market"))
        replay(folder, arguments.until, 3 if arguments.scale == 1 else 1, Path(scratch))


if __name__ == "__main__":
    main()
