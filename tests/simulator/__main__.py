"""python -m simulator 17 replays a seed, and python -m simulator 0-9999 --log FILE runs many and can be resumed."""

import argparse
import json
import logging
import signal
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

from simulator.failure import Failure
from simulator.seed import simulate
from wattfall.runtime.memory import collect_seldom

_MOST_SECONDS = 15  # of processor time, for one seed


def outcome_of(seed):
    began = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, _MOST_SECONDS)
    try:
        head, seen = simulate(seed)
        outcome = {"head": head, "seen": seen}
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = "" if isinstance(error, Failure) else f"{type(error).__name__} in {place.name}: "
        outcome = {"failure": f"{where}{error}"}
        print(f"seed {seed}: {outcome['failure'].splitlines()[0][:200]}", flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return {"seed": seed, "seconds": round(time.process_time() - began, 3), **outcome}


def run_many(seeds, log):
    """Seeds that the log holds are not run again."""
    outcomes = {it["seed"]: it for it in map(json.loads, log.read_text().splitlines())} if log and log.exists() else {}
    for seed in (it for it in seeds if it not in outcomes):
        outcomes[seed] = outcome_of(seed)
        if log:
            with log.open("a") as file:
                print(json.dumps(outcomes[seed]), file=file)
    return [outcomes[it] for it in seeds]


def summarise(outcomes):
    seeds, totals = Counter(), Counter()
    for outcome in outcomes:
        seeds.update(list(outcome.get("seen", {})))
        totals.update(outcome.get("seen", {}))
    for name in sorted(seeds):
        print(f"{seeds[name]:7,} seeds  {name}{f' ({totals[name]:,} in all)' if totals[name] > seeds[name] else ''}")
    failed, seconds = [it["seed"] for it in outcomes if "failure" in it], sum(it["seconds"] for it in outcomes)
    print(f"{len(outcomes):,} seeds in {seconds:,.0f} processor-seconds; {len(failed)} failed: {failed[:20]}")
    return bool(failed)


def _hangs(*_):
    raise Failure(f"it has not ended after {_MOST_SECONDS} processor-seconds")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", help="one seed, or FIRST-LAST")
    parser.add_argument("--log", type=Path, help="a file that takes a line for each seed")
    options = parser.parse_args()
    first, _, last = options.seeds.partition("-")
    collect_seldom()
    if not last:
        print(f"The books hold, with the head hash {simulate(int(first), print)[0]}")
        return 0
    logging.disable(logging.WARNING)
    signal.signal(signal.SIGPROF, _hangs)
    return summarise(run_many(range(int(first), int(last) + 1), options.log))


if __name__ == "__main__":
    sys.exit(main())
