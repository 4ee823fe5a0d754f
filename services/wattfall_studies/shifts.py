"""Prices as they would be, had a point always been dearer or cheaper by so much in every hour."""

from collections.abc import Mapping
from math import isnan

from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.market import Market
from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_core.prices import DayPrices, Prices
from wattfall_core.problems import BadInput, Problem
from wattfall_core.wording import did_you_mean

_FLAG = "--shift-prices"


def shifted(market: Market, prices: Prices, shifts: Mapping[Point, Price]) -> list[PricesPublished]:
    """A correction for each day. A point that had its proxy's prices gets its own, and so moves alone."""
    corrections, unpriced = [], set(shifts)
    for day, known in sorted(prices.days.items()):
        moved = {
            point: tuple(None if isnan(price) else int(price) + shift for price in hourly)
            for point, shift in shifts.items()
            if (hourly := _hourly(market, known, point))
        }
        if moved:
            corrections.append(PricesPublished(source=Source(file=_FLAG), day=day, prices=moved, is_assumed=True))
            unpriced -= moved.keys()
    if unpriced:
        points = {point for known in prices.days.values() for point in known.rows}
        raise BadInput(
            Problem(_FLAG, f"{it!r} has no prices in the books{did_you_mean(it, points)}") for it in sorted(unpriced)
        )
    return corrections


def _hourly(market: Market, known: DayPrices, point: Point) -> list[float]:
    series = (known.hourly[known.rows[it]].tolist() for it in market.priced_as(point) if it in known.rows)
    return next((hourly for hourly in series if not all(map(isnan, hourly))), [])
