"""The adders of a list of paths, each on its own date, by the credit service's formula (Protocols 16.11.4.5)."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import PointListed, RulesAdopted
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.market import Market
from wattfall_core.model import Point
from wattfall_core.money import PRICE_PLACES, Price
from wattfall_core.problems import BadInput
from wattfall_core.state import Fold
from wattfall_credit.incremental.adders import path_adders
from wattfall_credit.inputs.paths import PathRow
from wattfall_credit.inputs.prices import with_prices
from wattfall_studies.adders_history import Fault, PricedDays
from wattfall_tables.reading import Progress


class Adder(NamedTuple):
    row: PathRow
    value: Price | None
    faults: tuple[Fault, ...]


def adders_of(
    rows: Sequence[PathRow], inputs: Sequence[Input], rules: RulesAdopted, strict: bool, progress: Progress
) -> list[Adder]:
    """One for each row, in order. With `strict`, any fault in a path's price history leaves it without a value."""
    prices = _with_proxies(inputs, {point for row in rows for point in (row.source, row.sink)})
    priced = PricedDays(prices)
    rows_on: dict[date, set[PathRow]] = defaultdict(set)
    for row in rows:
        rows_on[row.day].add(row)

    found = {}
    for done, (day, asked) in enumerate(rows_on.items()):
        progress(f"Adders of {day}", done, len(rows_on))
        parameters = rules.parameters_on(day)
        faults = priced.faults({point for row in asked for point in (row.source, row.sink)}, day, parameters)
        known = [row for row in asked if not any(it.unpriced for it in faults[row.source] + faults[row.sink])]
        paths = [(row.source, row.sink, row.block) for row in known]
        values = dict(zip(known, path_adders(parameters, prices, day, paths) if paths else (), strict=True))
        for row in asked:
            own, value = (*faults[row.source], *faults[row.sink]), values.get(row)
            found[row] = Adder(row, None if value is None or (strict and own) else round(value * 10**PRICE_PLACES), own)
    return [found[row] for row in rows]


def _with_proxies(inputs: Sequence[Input], points: Collection[Point]) -> list[PricesPublished]:
    """Each day's prices at these points alone, where one that has none takes its proxy's."""
    market = _listing([it for it in inputs if isinstance(it, PointListed)])
    days = _corrected([it for it in inputs if isinstance(it, PricesPublished)])
    ever = set[Point]().union(*(it.prices for it in days))
    chains = {point: chain for point in points if (chain := [it for it in market.priced_as(point) if it in ever])}
    filled = []
    for day in days:
        own = day.prices
        prices = {point: own[it] for point, chain in chains.items() for it in reversed(chain) if it in own}
        if prices:
            filled.append(PricesPublished(source=day.source, day=day.day, prices=prices))
    return filled


def _corrected(editions: Sequence[PricesPublished]) -> list[PricesPublished]:
    """One for each day. The reader gives a day's prices first, and then its corrections in the order of their times."""
    days = with_prices([], (it.model_copy(update={"corrected": None}) for it in editions))
    return [it for it in days if isinstance(it, PricesPublished)]


def _listing(points: Sequence[PointListed]) -> Market:
    market, problems = Market(), []
    fold = Fold(market)
    for listed in points:
        if (earlier := market.points.get(listed.point)) and earlier.proxy != listed.proxy:
            problems.append(listed.source.problem(f"{listed.point!r} has another proxy in {earlier.source}", "proxy"))
        fold.apply(listed)
        chain = market.priced_as(listed.point)
        if (last := market.points.get(chain[-1])) and last.proxy == listed.point:
            loop = " → ".join([*chain, listed.point])
            problems.append(listed.source.problem(f"the proxies go round in a loop: {loop}", "proxy"))
    if problems:
        raise BadInput(problems)
    return market
