"""Clearing prices, from the shadow prices of the network's limits alone (Protocols 7.5.5.3(1)(c))."""

from typing import NamedTuple

import numpy as np

from wattfall_auctions.solver.auction import Auction
from wattfall_auctions.solver.basics import PER_DOLLAR_A_MWH, Floats, Ints, distinct, slices
from wattfall_core.calendars import BLOCKS
from wattfall_core.money import Price

CAUSES = 3


class Binding(NamedTuple):
    """The limits with a shadow price, in the order of the result's constraints."""

    period: Ints
    limit: Ints
    shadow_price: Floats  # dollars a MW


class Priced(NamedTuple):
    price: Price
    causes: tuple[tuple[int, Price], ...]
    by_block: tuple[Price, Price, Price]


def priced(auction: Auction, binding: Binding) -> list[Priced]:
    """Each column's product: a path over a term."""
    first, product = distinct(auction.term, auction.path)
    products: list[Priced] = []
    for term, covers in enumerate(auction.covers):
        paths = auction.path[first[auction.term[first] == term]]
        products += _over_term(auction, binding, covers * auction.period_hours, paths)
    return [products[number] for number in product.tolist()]


def _over_term(auction: Auction, binding: Binding, hours: Ints, paths: Ints) -> list[Priced]:
    constraints = np.flatnonzero(hours[binding.period])
    if not len(constraints):
        return [Priced(0, (), (0, 0, 0))] * len(paths)
    in_block = np.array([[block == each for each in BLOCKS] for _, block in auction.periods])
    to_blocks = in_block[binding.period[constraints]] * hours.sum() / np.maximum(1, hours @ in_block)
    scale = binding.shadow_price[constraints] * PER_DOLLAR_A_MWH / hours.sum()
    on = auction.factors.on(binding.limit[constraints])
    products = []
    for run in slices(len(paths), len(constraints)):
        parts = auction.paths.use(paths[run], on) * scale
        sizes, rows = np.abs(parts), np.arange(len(parts))
        largest = np.empty((len(parts), CAUSES), np.int64)
        amounts = np.empty((len(parts), CAUSES))
        for place in range(CAUSES):
            largest[:, place] = at = sizes.argmax(axis=1)
            amounts[:, place] = np.where(sizes[rows, at] > 0, parts[rows, at], 0)
            sizes[rows, at] = 0
        columns = _whole(parts.sum(axis=1)), constraints[largest], _whole(amounts), _whole(parts @ to_blocks)
        products += [
            Priced(price, tuple(cause for cause in zip(causes, shares, strict=True) if cause[1]), tuple(by_block))
            for price, causes, shares, by_block in zip(*(column.tolist() for column in columns), strict=True)
        ]
    return products


def _whole(amounts: Floats) -> Ints:
    return np.rint(amounts).astype(np.int64)
