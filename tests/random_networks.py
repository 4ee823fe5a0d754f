"""Random auctions whose networks are degenerate: ties, reactances that cancel or lie far apart, and outages of all.

`python tests/random_networks.py FIRST LAST` tries those of these seeds.
"""

import sys
from collections import Counter
from contextlib import nullcontext
from decimal import Decimal, localcontext
from random import Random
from statistics import median

import numpy as np

from auction_checker import Book, check
from random_auctions import as_large, invent, solved
from wattfall_core import power_flow

KINDS = ("ties", "tiny", "negative", "cancelling", "far apart", "other units", "extreme ratings", "broken up")


def degenerate(seed):
    """An auction of `random_auctions`, with its network spoiled in the way that the seed picks."""
    random, invented, kind = Random(seed), invent(seed), KINDS[seed % len(KINDS)]
    grid = invented.network
    columns = {name: list(column) for name, column in grid.branches}
    reactance, every = columns["reactance"], range(len(grid.branches.rating))
    some, contingencies = random.sample(every, random.randint(1, len(every) // 2)), dict(grid.contingencies)
    if kind == "cancelling":  # a twin that undoes a branch, wholly or all but, and an outage that leaves only the two
        branch = some[0]
        for column in columns.values():
            column.append(column[branch])
        columns["circuit"][-1] += 100
        reactance[-1] *= -1 - random.choice([0, 1e-16, 1e-12, 1e-8, 1e-4, 1e-2])
        ends = list(zip(columns["from_bus"], columns["to_bus"], strict=True))
        contingencies["REST"] = tuple(it for it in every if ends[branch][0] in ends[it] and it != branch) or (branch,)
    elif kind == "other units":
        scale = 10.0 ** random.choice([-8, -4, 4, 8, 11])
        columns["reactance"] = [it * scale for it in reactance]
    elif kind == "broken up":
        for branch in some if seed % 3 else every:
            columns["in_service"][branch] = False
        contingencies["ALL"] = tuple(every)
    for branch in some:
        if kind == "ties":
            reactance[branch] = 0.0
        elif kind == "tiny":
            reactance[branch] = 10 ** random.uniform(-12, -6)
        elif kind == "negative":
            reactance[branch] *= -random.choice([1, 2, 0.5, random.random()])
        elif kind == "far apart":
            reactance[branch] = 10 ** random.uniform(-6, random.choice([3, 12]))
        elif kind == "extreme ratings":
            columns["rating"][branch], columns["emergency_rating"][branch] = sorted(random.choices([1, 10**9 - 1], k=2))
    branches = type(grid.branches).model_validate(columns)
    return invented._replace(network=grid._replace(branches=branches, contingencies=contingencies))


def precise_flows(start, end, reactance, injections):
    """As the checker's `dc_flows`, but to 80 digits, since floats are what these networks defeat."""
    count = len(injections) - 1
    with localcontext(prec=80):
        admittance = np.array([1 / Decimal(it) for it in reactance], object)
        matrix = np.full((count + 1, count + 1), Decimal(0))
        for rows, columns, sign in (start, start, 1), (end, end, 1), (start, end, -1), (end, start, -1):
            np.add.at(matrix, (rows, columns), sign * admittance)
        table = np.hstack([matrix[:-1, :-1], np.vectorize(Decimal, "O")(injections[:-1])])
        for row in range(count):
            pivot = row + np.abs(table[row:, row]).argmax()
            table[[row, pivot]] = table[[pivot, row]]
            scaled = table[row] / table[row, row]
            table -= np.outer(table[:, row], scaled)
            table[row] = scaled
        angles = np.vstack([table[:, count:], np.full((1, injections.shape[1]), Decimal(0))])
        return ((angles[start] - angles[end]).T * admittance).astype(float)


def as_documented(invented):
    """With the reactances that docs/clearing.md says stand for those of bus ties."""
    branches = invented.network.branches
    live = [abs(branches.reactance[it]) for it in Book(*invented[:3], None).live]
    usual = median([it for it in live if it > 1e-6] or [max(live, default=0)]) or 1e-6
    least = min(usual * 1e-8, 1e-6)
    reactance = [it if abs(it) >= least else least if it else 1e-6 for it in branches.reactance]
    changed = branches.model_copy(update={"reactance": reactance})
    return invented._replace(network=invented.network._replace(branches=changed))


def outcome(seed):
    """`refused`, `cleared`, or what the checker found. A network that passes the check must not fail to clear."""
    invented = degenerate(seed)
    try:
        power_flow.check(invented.network)
    except power_flow.NoPowerFlow:
        return "refused"
    with as_large() if seed // len(KINDS) % 2 else nullcontext():
        faults = check(*as_documented(invented), *solved(*invented), precise_flows).faults
    return faults[0] if faults else "cleared"


if __name__ == "__main__":
    counts = Counter[tuple[str, str]]()
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        try:
            found = outcome(seed)
        except Exception as error:
            found = repr(error)
        if found not in ("refused", "cleared"):
            print(f"Seed {seed}, {KINDS[seed % len(KINDS)]}: {found}")
        counts[KINDS[seed % len(KINDS)], found if found in ("refused", "cleared") else "failed"] += 1
    for (kind, found), count in sorted(counts.items()):
        print(f"{kind}: {count:,} {found}")
    sys.exit(any(found == "failed" for _, found in counts))
