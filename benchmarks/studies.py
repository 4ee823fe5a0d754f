"""Studies, past days' reports, documents and the audit on five years of books, each beside the same on one month's.

Each is a whole command, with its process's start. Those with a target are medians of three. The books are those of
`aged.py`, whose playing takes most of the time unless another benchmark has left them in WATTFALL_BENCHMARK_BOOKS. The
reports are ones whose rows do not grow with the books, since printing five years of invoices would measure only that.
"""

import argparse
import re
import statistics
from collections.abc import Callable
from datetime import date
from pathlib import Path

import aged
from measuring import WATTFALL, Cost, add_size, compare, cost_of
from wattfall_core.times import DAY

# Several firms stop, so that some owe money whatever the day. Both what-ifs play a week, and so do like work.
STOPPING = [f"--stops-paying=F{it:03d}" for it in range(8)]
# What is asked of books that have reached a day, and the target for it if there is one.
QUESTIONS: dict[str, tuple[Callable[[date], tuple[object, ...]], int | None]] = {
    "A what-if": (lambda day: ("what-if", *STOPPING, "--until", day + 7 * DAY), 2),
    "Yesterday's report of exposure": (lambda day: ("report", "exposure", "--as-of", day - DAY), 2),
    "Yesterday's trial balance": (lambda day: ("report", "trial-balance", "--as-of", day - DAY), 2),
    "Yesterday's explanation of a firm's exposure": (lambda day: ("explain", "F001", "--as-of", day - DAY), None),
    "The stress test": (lambda _: ("stress-test",), None),
    "The report of exposure of three weeks ago": (lambda day: ("report", "exposure", "--as-of", day - 21 * DAY), None),
    # These read a whole report or the whole journal, so only their memory should stay modest.
    "A firm's statement of account for a week": (lambda day: ("statement", "F001", "--from", day - 6 * DAY), None),
    "The general ledger of a day": (lambda day: ("general-ledger", "--from", day), None),
    "The audit": (lambda _: ("audit",), None),
}


def medians(question: Callable[[date], tuple[object, ...]], books: list[tuple[Path, date]], runs: int) -> list[Cost]:
    """The books take turns, so that both meet the same machine."""
    rounds = [[cost_of(WATTFALL, *question(day), "--store", store) for store, day in books] for _ in range(runs)]
    return [Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_size(parser)
    aged.add_age(parser)
    parser.add_argument("--only", default="", help="a pattern for the names of the questions to ask")
    arguments = parser.parse_args()
    with aged.of(arguments) as books:
        both = [(books.young, books.young_day), (books.old, books.old_day)]
        for name, (question, at_most) in QUESTIONS.items():
            if not re.search(arguments.only, name):
                continue
            young, old = medians(question, both, 3 if at_most and not arguments.quick else 1)
            what = f"{name} after {books.age}, over one after a month, {books.participants:,} participants"
            compare(what, old.seconds, young.seconds, "s", at_most)
            print(f"  {old.processor:.2f} s over {young.processor:.2f} s of processor time, in {old.mebibytes:.0f} MiB")


if __name__ == "__main__":
    main()
