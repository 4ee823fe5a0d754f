"""The quick commands beside importing typer, and a market from files to books beside only reading its files."""

import argparse
import csv
import statistics
import sys
import tempfile
import tomllib
from pathlib import Path

from measuring import WATTFALL, compare, cost_of

CLONE = Path(__file__).parents[1]
SMALL = CLONE / "tests" / "markets" / "haircut" / "market"
ERCOT = CLONE.parent / "shared" / "examples" / "ercot" / "market", "2026-04-10"
ONLY_READ = """
import sys, fastexcel, polars
for path in sys.argv[1:]:
    if path.endswith(".xlsx"):
        book = fastexcel.read_excel(path)
        [book.load_sheet(name).to_polars() for name in book.sheet_names]
    else:
        polars.read_csv(path, infer_schema=False)
"""


def median_seconds(*command: object) -> float:
    return statistics.median(cost_of(*command).seconds for _ in range(15))


def quick_commands(store: Path) -> None:
    cost_of(WATTFALL, "run", SMALL, "--until", "2025-12-31", "--store", store)
    bare = median_seconds(sys.executable, "-c", "import typer, rich.markdown")
    for name, arguments in (("--help", []), ("report payouts", ["--store", store])):
        seconds = median_seconds(WATTFALL, *name.split(), *arguments)
        compare(f"wattfall {name}, over importing typer and rich", seconds, bare, "s")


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
    print(f"  in {max(it.mebibytes for it in played):.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--replay",
        nargs=2,
        default=ERCOT,
        metavar=("FOLDER", "UNTIL"),
        help="by default, ERCOT's files beside the clone",
    )
    parser.add_argument("--runs", type=int, default=3, help="of the replay")
    arguments = parser.parse_args()
    folder, until = Path(arguments.replay[0]), arguments.replay[1]
    with tempfile.TemporaryDirectory() as scratch:
        quick_commands(Path(scratch, "small"))
        if not (folder / "market.toml").is_file():
            sys.exit(f"{folder} holds no market; name one with --replay")
        replay(folder, until, max(1, arguments.runs), Path(scratch))


if __name__ == "__main__":
    main()
