"""What `wattfall validate` warns of in prices that would play, but are probably not whole."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.crrs import AuctionCompleted
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.model import Point
from wattfall_core.problems import Problem
from wattfall_core.times import DAY, HOUR, at, hours_in, local
from wattfall_core.wording import a_few, runs
from wattfall_credit.inputs.prices import ALL_PRICES
from wattfall_tables.table import Folder


def price_warnings(folder: Folder) -> Iterator[Problem]:
    """Warn of missing days, points and hours, and of corrections or awards that have no prices.

    It says nothing if some price rows were refused, since those would show as gaps too.
    """
    if not all(folder.is_whole(it.name) for it in ALL_PRICES):
        return
    published = sorted((it for it in folder.inputs if isinstance(it, PricesPublished)), key=lambda it: it.day)
    days = [it for it in published if not it.corrected]
    if not folder.has_books:
        yield from _corrections_alone(published, {it.day for it in days})
    yield from _missing_days(days)
    yield from _missing_points(days)
    yield from _missing_hours(days)
    if days and folder.is_whole("settlement_points") and not folder.has_books:
        yield from _unpriced_points(folder.inputs, set[Point]().union(*(it.prices for it in days)))


def _corrections_alone(published: Sequence[PricesPublished], priced: set[date]) -> Iterator[Problem]:
    for it in published:
        if it.day not in priced:
            cause = f"corrects prices of {it.day}, but no file has that day's prices"
            yield it.source.problem(cause, code="nothing_to_correct")


def _missing_days(days: Sequence[PricesPublished]) -> Iterator[Problem]:
    for before, after in pairwise(days):
        if after.day - before.day > DAY:
            cause = f"there are no prices {_span(before.day + DAY, after.day - DAY)}"
            yield after.source.problem(cause, code="price_gap")


def _missing_points(days: Sequence[PricesPublished]) -> Iterator[Problem]:
    """Warn of points that drop out for some days and come back. One that only starts or ends is normal."""
    last_seen: dict[Point, int] = {}
    for n, published in enumerate(days):
        back: dict[int, list[Point]] = defaultdict(list)
        for point in published.prices.keys() - days[n - 1].prices.keys() if n else ():
            if point in last_seen:
                back[last_seen[point]].append(point)
        for seen, points in sorted(back.items()):
            gap = _span(days[seen].day + DAY, published.day - DAY)
            cause = f"there are no prices for {a_few(sorted(points))} {gap}"
            yield published.source.problem(cause, code="price_gap")
        last_seen.update(dict.fromkeys(published.prices, n))


def _missing_hours(days: Sequence[PricesPublished]) -> Iterator[Problem]:
    for published in days:
        if gappy := {point: hours for point, hours in published.prices.items() if None in hours}:
            day = published.day
            lacking = [n for n in range(hours_in(day)) if any(hours[n] is None for hours in gappy.values())]
            names = (" to ".join(_hour_ending(day, n) for n in run) for run in runs(lacking))
            which = f"{'hour' if len(lacking) == 1 else 'hours'} ending {', '.join(names)}"
            cause = f"{day} has no price for {which} at {a_few(sorted(gappy))}"
            yield published.source.problem(cause, code="price_gap")


def _hour_ending(day: date, elapsed: int) -> str:
    hour = int(local(at(day) + elapsed * HOUR)[11:13]) + 1
    return f"{hour:02d}:00{' (the second)' if hours_in(day) == 25 and elapsed == 2 else ''}"


def _unpriced_points(inputs: Sequence[Input], priced: set[Point]) -> Iterator[Problem]:
    proxies = {it.point: it.proxy for it in inputs if isinstance(it, PointListed) and it.proxy}
    while more := {point for point, proxy in proxies.items() if proxy in priced} - priced:
        priced |= more
    for auction in (it for it in inputs if isinstance(it, AuctionCompleted)):
        paths = zip(auction.awards.hedge, auction.awards.source, auction.awards.sink, strict=True)
        if points := {point for hedge, *ends in paths if hedge != "FGR" for point in ends} - priced:
            cause = f"its awards use {a_few(sorted(points))}, with no prices; add them, or a proxy in settlement_points"
            yield auction.source.problem(cause, code="unpriced_point")


def _span(first: date, last: date) -> str:
    return f"on {first}" if first == last else f"from {first} to {last}"
