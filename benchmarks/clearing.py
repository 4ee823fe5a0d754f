"""Clears an invented auction at full size. Then it finds the largest that HiGHS can solve whole, and compares."""

import argparse
import math
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import highspy
import numpy as np

from auction_checker import check
from clearing_bids import CAPACITY_PERCENT, invent
from clearing_files import OWNED, write, write_market
from measuring import MAXRSS_PER_MIB, WATTFALL, Cost, apart, compare, cost_of
from random_auctions import solved
from wattfall_auctions.solver import ClearingFailed, clear
from wattfall_auctions.solver.program import Auction, Rows, Solution, program

BIDS_A_CONTINGENCY, FEWEST_BIDS = 400, 1000
SECONDS, MEBIBYTES = 600, 8192  # the targets at full size
MOST_MEMORY = 16 << 30  # for the whole program, so that it fails before the machine does


def invented(count: int):
    return invent(count, count // BIDS_A_CONTINGENCY)


def arguments_of(count: int) -> tuple:
    network, bids, held, credit = invented(count)
    return network, bids, [strip for _, strip in held], CAPACITY_PERCENT, credit


def ours(count: int) -> tuple[float, float, float]:
    """Processor seconds, the value in dollars, and peak MiB."""
    arguments, start = arguments_of(count), time.process_time()
    result = clear(*arguments)
    seconds, short = time.process_time() - start, sum(bool(use.shadow_price) for use in result.credit.values())
    print(
        f"{count:,} bids clear in {seconds:.1f} s for ${result.value / 100:,.2f}: "
        f"{sum(map(bool, result.awarded)):,} win, "
        f"{len(result.constraints):,} limits and {short} credit limits bind, "
        f"and truncation leaves {result.overload / 1000} MW over a limit",
        flush=True,
    )
    return seconds, result.value / 100, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MAXRSS_PER_MIB


def whole(count: int, limit: int) -> tuple[float, float]:
    """The same formulation with every bid and limit, and HiGHS's own settings. Building it is not timed."""
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    network, bids, held, percent, credit = arguments_of(count)
    auction = Auction(network, bids, held, percent / 100, credit)
    solution, limits = Solution.unlimited(auction), np.flatnonzero(np.isfinite(auction.factors.capacity).repeat(2))
    solution.rows = [Rows.of(auction, period, limits) for period in range(len(auction.periods))]
    highs = program(auction, solution, np.arange(len(auction.size))).highs
    del solution
    print(f"{count:,} bids whole are {highs.getNumRow():,} rows and {highs.getNumNz():,} entries", flush=True)
    start = time.process_time()
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(start) + limit,) * 2)  # HiGHS's own limit is on the wall clock
    highs.run()
    seconds, status = time.process_time() - start, highs.getModelStatus()
    print(f"  {highs.modelStatusToString(status)} after {seconds:.1f} s", flush=True)
    if status != highspy.HighsModelStatus.kOptimal:
        raise ClearingFailed
    return seconds, auction.value @ highs.getSolution().col_value[: len(auction.size)]


def checked(count: int) -> list[str]:
    arguments = arguments_of(count)
    verdict = check(*arguments, *solved(*arguments))
    print(f"The checker finds a gap of ${verdict.gap:.2f}, and {verdict.overload:.3f} MW over a limit after truncation")
    return verdict.faults


def written(count: int, folder: Path) -> list[object]:
    return write(invented(count), folder)


def market_written(count: int, folder: Path) -> None:
    write_market(invented(count), folder)


def in_a_market(count: int) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        folder, store = Path(scratch, "market"), Path(scratch, "store")
        apart(market_written, count, folder)
        cost = cost_of(WATTFALL, "run", folder, "--until", OWNED, "--store", store)
        cost_of(WATTFALL, "audit", "--store", store)
        subprocess.run([WATTFALL, "report", "auctions", "--store", store, "--format", "csv"], check=True)
        return cost


def against_whole(most: int, limit: int) -> None:
    count, largest = FEWEST_BIDS, None
    try:
        while count <= most:
            count, largest = 2 * count, (count, *apart(whole, count, limit))
    except (BrokenProcessPool, MemoryError, ClearingFailed):
        print(f"  No optimum within {limit} s and {MOST_MEMORY >> 30} GiB")
    if not largest:
        sys.exit(f"HiGHS solved no whole program in {limit} s")
    count, their_seconds, their_value = largest
    seconds, value, _ = apart(ours, count)
    if abs(value - their_value) > 0.01:
        sys.exit(f"The values differ: ${value:,.2f}, and ${their_value:,.2f} from the whole program")
    compare(f"The whole program of {count:,} bids, to the same value", their_seconds, seconds, "s", at_least=10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bids", type=int, default=200_000, help=f"with a contingency for each {BIDS_A_CONTINGENCY}")
    parser.add_argument("--limit", type=int, default=120, help="seconds for each whole program; 0 leaves them out")
    parser.add_argument(
        "--files", type=Path, metavar="FOLDER", help="write the auction here, and time `wattfall clear`"
    )
    parser.add_argument("--market", action="store_true", help="time `wattfall run`, from bids to paid awards")
    parser.add_argument("--check", action="store_true", help="only put the result through the tests' checker")
    options = parser.parse_args()
    if options.check:
        sys.exit("\n".join(checked(options.bids)) or 0)
    if options.files:
        command = WATTFALL, "clear", *apart(written, options.bids, options.files), "-o", options.files / "awards.csv"
        print(*command, flush=True)
        _, seconds, mebibytes = cost_of(*command)
    elif options.market:
        _, seconds, mebibytes = in_a_market(options.bids)
    else:
        seconds, _, mebibytes = apart(ours, options.bids)
    compare(f"Clearing {options.bids:,} bids, against its allowance", seconds, SECONDS, "s", at_most=1)
    compare("Its peak memory", mebibytes, MEBIBYTES, "MiB", at_most=1)
    if options.limit:
        against_whole(options.bids, options.limit)


if __name__ == "__main__":
    main()
