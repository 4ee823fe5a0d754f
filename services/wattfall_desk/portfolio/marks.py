"""What auctions say that a CRR is worth: its mark, as it stood after each auction for its month."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from wattfall_core.auction_names import AuctionName
from wattfall_core.calendars import Block
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.events.inputs.desk import Cleared, ClearingPricesListed
from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_core.times import Month
from wattfall_credit.events import PointsPriced
from wattfall_desk.books import Books


class Mark(NamedTuple):
    price: Price
    basis: Literal["shadow_prices", "clearing_price", "floor"]
    auctions: tuple[AuctionName, ...]  # two, earliest first, if a path's ends were last priced in different ones


class _Clearing(NamedTuple):
    price: Price
    auction: AuctionName
    is_monthly: bool  # whether it is known to be the price of this month alone, and no average over a longer term


class Standing(NamedTuple):
    """The prices that stand for one month after an auction: each point's and each option's latest."""

    auction: AuctionName
    has_shadow_prices: bool  # whether that auction itself gave any
    points: Mapping[tuple[Point, Block], tuple[Price, AuctionName]]
    options: Mapping[Product, _Clearing]

    def mark(self, product: Product) -> Mark | None:
        """An obligation is worth its source's shadow price less its sink's. That, or zero, is an option's floor."""
        hedge, source, sink, block = product
        start, end, spread = self.points.get((source, block)), self.points.get((sink, block)), None
        if start and end and hedge != "FGR":
            auctions = (start[1],) if start[1] == end[1] else tuple(sorted((start[1], end[1])))
            spread = Mark(start[0] - end[0], "shadow_prices", auctions)
        if hedge != "OPT":
            return spread
        floor = spread and Mark(max(0, spread.price), "floor", spread.auctions)
        cleared = self.options.get(product)
        if not cleared or (floor and _overtakes(floor, cleared)):
            return floor
        return Mark(cleared.price, "clearing_price", (cleared.auction,))


def _overtakes(floor: Mark, cleared: _Clearing) -> bool:
    """Whether a floor shows a clearing price to be too low: out of date, or an average that this month exceeds."""
    later_by = floor.auctions[0].order - cleared.auction.order
    return floor.price > cleared.price and (later_by > 0 or (later_by == 0 and not cleared.is_monthly))


class Marks:
    """Each month's `Standing` after each of its auctions, earliest first.

    `placed` gives the auction of results whose files do not name one, by the name that they have in `cleared`.
    """

    def __init__(
        self,
        priced: Iterable[PointsPriced],
        cleared: Iterable[ClearingPricesListed],
        placed: Mapping[str, AuctionName] = {},
    ) -> None:
        self._priced: dict[Month, list[tuple[AuctionName, PointsPriced]]] = {}
        self._cleared: dict[Month, list[tuple[AuctionName, Cleared]]] = {}
        self._history: dict[Month, list[Standing]] = {}
        for it in priced:
            self._priced.setdefault(it.month, []).append((AuctionName(it.order, it.auction), it))
        for listed in cleared:
            for one in listed.auctions:  # a list of holdings comes first, so that its auction's results replace it
                if "OPT" in one.hedge and (one.order or listed.listed_for[0]):
                    named = AuctionName(one.order, one.auction) if one.order else AuctionName(*listed.listed_for)
                    self._cleared.setdefault(listed.month, []).append((placed.get(one.auction, named), one))

    @classmethod
    def of_books(cls, books: Books) -> "Marks":
        return cls(books.credit.shadow_prices, books.credit.fce.portfolios.cleared.values())

    def has_shadow_prices(self, month: Month) -> bool:
        return month in self._priced

    def history(self, month: Month) -> list[Standing]:
        if month not in self._history:
            self._history[month] = self._gathered(self._priced.get(month, []), self._cleared.get(month, []))
        return self._history[month]

    def latest(self, month: Month, product: Product) -> Mark | None:
        history = self.history(month)
        return history[-1].mark(product) if history else None

    @staticmethod
    def _gathered(
        priced: list[tuple[AuctionName, PointsPriced]], cleared: list[tuple[AuctionName, Cleared]]
    ) -> list[Standing]:
        history, points, options = (
            [],
            dict[tuple[Point, Block], tuple[Price, AuctionName]](),
            dict[Product, _Clearing](),
        )
        auctions = {auction.order: auction for auction, _ in (*cleared, *priced)}
        for order, auction in sorted(auctions.items()):
            own = [it for named, it in priced if named.order == order]
            points = points | {
                (point, block): (price, auction)
                for it in own
                for block, prices in it.prices.items()
                for point, price in zip(it.points, prices, strict=True)
                if price is not None
            }
            options = options | {
                (hedge, source, sink, block): _Clearing(price, auction, term == 1 and it.order > 0)
                for named, it in cleared
                if named.order == order
                for hedge, source, sink, block, term, price in zip(
                    it.hedge, it.source, it.sink, it.block, it.term, it.price, strict=True
                )
                if hedge == "OPT"
            }
            history.append(Standing(auction, bool(own), points, options))
        return history
