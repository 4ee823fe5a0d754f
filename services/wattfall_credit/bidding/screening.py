"""Screening: the most credit that a set of bids could take, whatever the auction clears at (Protocols 7.5.5.3).

It needs no market: only the bids, and their paths' adders and effective auction clearing prices (EACP).
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from wattfall_core.bids import Bids, Terms, blocks_in, credit_requirements, hours_in_term
from wattfall_core.calendars import BLOCKS, hours_of
from wattfall_core.money import PRICE_POWER_PER_CENT, Cents, Price, allocate, divide
from wattfall_core.times import Month, months
from wattfall_credit.incremental.paths import Ints, Path

_IN_FORCE = Terms(minimum_price=0, credit_method="protocols_2026", adder=0, multiplier=0)


class PathPrices(NamedTuple):
    """Obligations' adders, and their EACPs in each month. One that is left out counts as zero."""

    adders: Mapping[Path, Price] = {}
    eacps: Mapping[Month, Mapping[Path, Price]] = {}


class Screening(NamedTuple):
    """The screening exposure, and each bid's part of it. The parts add up to the total."""

    total: Cents
    parts: list[Cents]


def screen(bids: Bids, prices: PathPrices) -> Screening:
    """The screening exposure of the bids, taken as one bidder's.

    The bids for one product in one month form a curve, and all that win on it pay one price. So each of its prices is
    tried on the MW that would win there, and the costliest counts. A bid's part is what it would take at that price,
    and nothing if it would lose. Dropping a bid can therefore save less than its part, as another price takes over.
    """
    requirement = requirements(bids)
    power, per_mw = np.abs(np.array(bids.power, np.int64)), np.zeros(len(bids.power), np.int64)
    for rows in curves_by_month(bids, prices):
        np.add.at(per_mw, rows.line, per_mw_of(rows, requirement, power))
    exact = {str(line): each * mw for line, (each, mw) in enumerate(zip(per_mw.tolist(), power.tolist(), strict=True))}
    total = divide(sum(exact.values()), PRICE_POWER_PER_CENT)
    return Screening(total, list(allocate(total, exact).values()))


def requirements(bids: Bids) -> Ints:
    """What each bid's own price takes for each MWh."""
    return np.array(credit_requirements(bids, _IN_FORCE), np.int64)


def per_mw_of(rows: "Curves", requirement: Ints, power: Ints) -> Ints:
    """What each row takes for each MW at its curve's costliest price. The other arguments have an item for each bid."""
    line, curve, floor, hours = rows
    is_first = np.diff(curve, prepend=-1) != 0
    firsts, own, place = np.flatnonzero(is_first), np.cumsum(is_first) - 1, np.arange(len(line))
    running = np.cumsum(power[line])
    winning = running - (running - power[line])[firsts][own]
    per_mwh = requirement[line] - floor
    cost = per_mwh * winning.astype(float)  # it only picks the price, and the amounts stay whole numbers
    is_costliest = cost == np.maximum.reduceat(cost, firsts)[own]
    costliest = np.maximum.reduceat(np.where(is_costliest, place, -1), firsts)[own]
    taken: Ints = per_mwh[costliest] * hours * (place <= costliest)
    return taken


def floors(bids: Bids, prices: PathPrices) -> list[Price]:
    """Each obligation bid's min(0, adder, EACP), averaged over the hours of its blocks and months. Zero for others."""
    sums = np.zeros(len(bids.power), np.int64)
    for line, _, floor, hours in curves_by_month(bids, prices):
        np.add.at(sums, line, floor * hours)
    terms = map(hours_in_term, bids.time_of_use, bids.first_month, bids.last_month)
    return list(map(divide, sums.tolist(), terms))


def priced_paths(bids: Bids) -> list[Path]:
    """The paths whose adders and EACPs the bids depend on: those of bids to buy obligations."""
    rows = zip(bids.hedge, bids.power, bids.source, bids.sink, bids.time_of_use, strict=True)
    bought = {(source, sink, hours) for hedge, power, source, sink, hours in rows if hedge == "OBL" and power > 0}
    return sorted({(source, sink, block) for source, sink, hours in bought for block in blocks_in(hours)})


class Curves(NamedTuple):
    """One month's bids, with a row for each block of each. A curve's rows lie together, the first to win first."""

    line: Ints
    curve: Ints
    floor: Ints  # min(0, adder, EACP) for a bid to buy an obligation, and otherwise zero
    hours: Ints


def curves_by_month(bids: Bids, prices: PathPrices) -> Iterator[Curves]:
    if not bids.power:
        return
    numbers: dict[tuple[str, bool, Path], int] = {}
    columns = zip(bids.hedge, bids.power, bids.source, bids.sink, bids.time_of_use, strict=True)
    rows = [
        (line, numbers.setdefault((hedge, power > 0, (source, sink, block)), len(numbers)))
        for line, (hedge, power, source, sink, time_of_use) in enumerate(columns)
        for block in blocks_in(time_of_use)
    ]
    line, curve = np.array(rows, np.int64).T
    keenness = np.array(bids.price, np.int64) * np.sign(bids.power)
    order = np.lexsort((-keenness[line], curve))
    line, curve = line[order], curve[order]

    bought = [path if hedge == "OBL" and is_bid else None for hedge, is_bid, path in numbers]
    block = np.array([BLOCKS.index(path[2]) for _, _, path in numbers])

    def by_curve(of_paths: Mapping[Path, Price]) -> Ints:
        return np.array([of_paths.get(it, 0) if it else 0 for it in bought], np.int64)

    adders = np.minimum(0, by_curve(prices.adders))
    term = {month: n for n, month in enumerate(months(min(bids.first_month), max(bids.last_month)))}
    first, last = (np.array([term[it] for it in column])[line] for column in (bids.first_month, bids.last_month))
    for month, n in term.items():
        if (covers := (first <= n) & (n <= last)).any():
            floor = np.minimum(adders, by_curve(eacps)) if (eacps := prices.eacps.get(month)) else adders
            hours, own = np.array([hours_of(month)[it] for it in BLOCKS]), curve[covers]
            yield Curves(line[covers], own, floor[own], hours[block[own]])
