"""python -m simulator 17 replays a seed, and python -m simulator 0-9999 --log FILE runs many and can be resumed."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from simulator.rules import RULEBOOKS, rulebook_of
from simulator.runs import outcomes_of
from simulator.seed import simulate
from wattfall_runtime.environment import collect_seldom


def summarise(outcomes):
    """Gives whether any seed failed."""
    seeds, totals, failed = Counter(), Counter(), []
    for outcome in outcomes:
        if "failure" in outcome:
            failed.append(outcome["seed"])
            print(f"seed {outcome['seed']}: {outcome['failure'].splitlines()[0][:200]}", flush=True)
        seeds.update(["", *outcome.get("seen", {})])
        totals.update({"": outcome["seconds"], **outcome.get("seen", {})})
    print(f"{'seeds':>7} {'times':>10}")
    for name in filter(None, sorted(seeds)):
        print(f"{seeds[name]:7,} {totals[name]:10,}  {name}")
    print(f"{seeds['']:,} seeds in {totals['']:,.0f} processor-seconds, and {len(failed)} failed: {failed[:20]}")
    return bool(failed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", help="one seed, or FIRST-LAST")
    parser.add_argument("--log", type=Path, help="a file that takes a line for each seed")
    parser.add_argument("--rulebook", choices=RULEBOOKS, help="only the seeds of this one")
    parser.add_argument("--every-service", action="store_true", help="run credit and the forecast in every seed")
    options = parser.parse_args()
    first, _, last = options.seeds.partition("-")
    collect_seldom()
    if last:
        seeds = (it for it in range(int(first), int(last) + 1) if options.rulebook in (None, rulebook_of(it)))
        return summarise(outcomes_of(seeds, options.log, options.every_service))
    print(f"The books hold, with the head hash {simulate(int(first), print, options.every_service)[0]}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
