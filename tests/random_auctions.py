"""Random auctions on small grids, with many ties, islands and overloads.

`python tests/random_auctions.py FIRST LAST` clears and checks those of these seeds.
"""

import sys
from contextlib import nullcontext
from random import Random
from typing import NamedTuple
from unittest.mock import patch

from auction_checker import check
from small_auctions import Bid, Line, bids, network, strip
from wattfall_auctions.solver import rounds
from wattfall_auctions.solver.program import Auction
from wattfall_auctions.solver.results import results, untruncated
from wattfall_core.bids import Bids, CreditLimits
from wattfall_core.calendars import BLOCKS
from wattfall_core.grid import Flowgate, Network

MONTHS = "2025-10", "2025-11", "2025-12"


class Invented(NamedTuple):
    network: Network
    bids: Bids
    held: list
    percent: int
    credit: CreditLimits | None


def invent(seed):
    random = Random(seed)
    grid, months = _grid(random), MONTHS[: random.choice([1, 1, 2, 3])]
    points = [*grid.points, "NOWHERE"]

    def product():
        hedge = random.choices(["OBL", "OPT", "FGR"], [10, 6, 1])[0]
        ends = [random.choice(list(grid.flowgates))] * 2 if hedge == "FGR" else random.sample(points, 2)
        return *ends, hedge, random.choice([*BLOCKS, "24-Hours"]), *sorted(random.choices(months, k=2))

    products = [product() for _ in range(random.randint(1, 40))]
    rows, held, is_coarse = [], [], random.random() < 0.5
    for _ in range(random.choice([3, 20, 60, 150])):
        source, sink, hedge, time_of_use, *term = random.choice(products)
        mw = random.randint(1, 8) * 10 if is_coarse else round(random.lognormvariate(3, 1) + 0.1, 1)
        price = random.randint(-1, 4) if is_coarse else round(random.gauss(1, 3) * random.choice([1, 1, 100]), 2)
        kind = random.choices(["bid", "offer", "held"], [12, 2, 1])[0] if rows else "bid"
        if kind != "bid":
            blocks = BLOCKS if time_of_use == "24-Hours" else [time_of_use]
            held += [strip(source, sink, mw, hedge, block, *term) for block in blocks]
        if kind != "held":
            price = price if hedge == "OBL" else max(0.01, abs(price))
            rows.append(Bid(source, sink, mw if kind == "bid" else -mw, price, hedge, time_of_use, *term))
    credit = CreditLimits(
        random.choices("ABCD", k=len(rows)),
        [round(1e6 * (max(0, -it.price) if it.mw < 0 else abs(it.price) + 0.75 * (it.hedge == "OBL"))) for it in rows],
        {party: random.choice([0, 10**6, 10**7, 10**8]) for party in "ABC"},
    )
    percent, is_limited = random.choice([100, 90, 15]), random.choice([False, True, True])
    holders = tuple(party + random.choice("123") for party in credit.counter_party)
    own = {it: random.choice([0, 10**5, 10**6, 10**7]) for it in random.sample(["A1", "A2", "B1", "D1"], seed % 5)}
    book = bids(*rows).model_copy(update={"holder": holders})
    return Invented(grid, book, held, percent, credit._replace(holder_limits=own) if is_limited else None)


def _grid(random):
    buses = range(1, random.randint(3, 15))
    ends = [(bus, random.randrange(1, bus)) for bus in buses[1:]] + [random.sample(buses, 2) for _ in buses]
    lines = []
    for pair in ends:
        rating, reactance = random.choice([0, 20, 50, 100, 300]), random.choice([0.1, 10 ** random.uniform(-3, 0)])
        lines.append(Line(*pair, rating, rating * random.choice([1, 1.2]), reactance, random.random() > 0.08))
    branches = range(len(lines))
    return network(
        *lines,
        points={f"HUB{at}": {bus: random.uniform(0.1, 5) for bus in random.sample(buses, 2)} for at in range(2)},
        contingencies={
            f"C{at}": tuple(random.sample(branches, random.choice([1, 1, 2, 3]))) for at in range(random.randint(0, 10))
        },
        flowgates={f"GATE{at}": Flowgate(random.choice(branches), random.random() < 0.5) for at in range(2)},
    )


def as_large():
    """Makes the solver treat a small auction as it does a large one: estimate first, and hold most bids fixed."""
    return patch.multiple(rounds, FEW_COLUMNS=1, COLUMNS_A_LIMIT=0, RELIEVERS=1, ESTIMATES=((1, 5), (0.1, 10)))


def solved(grid, book, held, percent, credit):
    """What `clear` gives, and each bid's MW before truncation."""
    auction = Auction(grid, book, held, percent / 100, credit)
    solution, awards = rounds.solve(auction, lambda _: None), [0.0] * len(book.power)
    for bid, mw in zip(auction.placed, untruncated(auction, solution), strict=True):
        awards[bid] = mw
    return results(auction, solution), awards


def verdict(seed):
    invented = invent(seed)
    with as_large() if seed % 2 else nullcontext():
        return check(*invented, *solved(*invented))


if __name__ == "__main__":
    verdicts = {seed: verdict(seed) for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1)}
    failed = {seed: it.faults for seed, it in verdicts.items() if it.faults}
    overloads = [it.overload for it in verdicts.values() if it.overload > 0.0005]
    print(f"{len(failed)} of {len(verdicts):,} failed.")
    print(f"Truncation left {len(overloads):,} over a limit, by at most {max(overloads, default=0):.3f} MW.")
    sys.exit(str(failed) if failed else 0)
