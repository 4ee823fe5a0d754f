"""The quick commands, beside only importing typer and rich."""

import statistics
import sys
import tempfile
from pathlib import Path

from measuring import WATTFALL, compare, cost_of

SMALL = Path(__file__).parents[1] / "tests" / "markets" / "haircut" / "market"


def median_seconds(*command: object) -> float:
    return statistics.median(cost_of(*command).seconds for _ in range(15))


def main() -> None:
    with tempfile.TemporaryDirectory() as store:
        cost_of(WATTFALL, "run", SMALL, "--until", "2025-12-31", "--store", store)
        bare = median_seconds(sys.executable, "-c", "import typer, rich.markdown")
        for name, arguments in (("--help", []), ("report payouts", ["--store", store])):
            seconds = median_seconds(WATTFALL, *name.split(), *arguments)
            compare(f"wattfall {name}, over importing typer and rich", seconds, bare, "s")


if __name__ == "__main__":
    main()
