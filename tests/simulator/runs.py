"""Many seeds, each to its outcome."""

import json
import logging
import signal
import time
import traceback
from contextlib import contextmanager

from simulator.failure import Failure
from simulator.seed import simulate

# What the tests run. Those of ercot-2026 are costly, and some of the others are here for a rare planted fault.
QUICK = (*range(12), 16, 17, 18, 24, 26, 31, 42, 493, 508)
_MOST_SECONDS = 180  # of processor time, for one seed: a forecast may play a set on each day of five years


class _Hang(KeyboardInterrupt):
    """Neither the product nor asyncio swallows an interrupt."""


def outcome_of(seed, every_service=False):
    began = time.process_time()
    try:
        with _hushed_and_limited():
            head, seen = simulate(seed, every_service=every_service)
        outcome = {"head": head, "seen": seen}
    except (Failure, _Hang) as failure:
        outcome = {"failure": str(failure)}
    except Exception as error:
        outcome = {
            "failure": f"{type(error).__name__} in {traceback.extract_tb(error.__traceback__)[-1].name}: {error}"
        }
    return {"seed": seed, "seconds": round(time.process_time() - began, 3), **outcome}


def outcomes_of(seeds, log=None, every_service=False):
    """Seeds that the log holds are not run again."""
    known = {it["seed"]: it for it in map(json.loads, log.read_text().splitlines())} if log and log.exists() else {}
    for seed in seeds:
        outcome = known.get(seed) or outcome_of(seed, every_service)
        if log and seed not in known:
            with log.open("a") as file:
                print(json.dumps(outcome), file=file)
        yield outcome


@contextmanager
def _hushed_and_limited():
    def hang(*_):
        raise _Hang(f"it has not ended after {_MOST_SECONDS} processor-seconds")

    logging.disable(logging.WARNING)
    signal.signal(signal.SIGPROF, hang)
    signal.setitimer(signal.ITIMER_PROF, _MOST_SECONDS, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        logging.disable(logging.NOTSET)
