"""What stands in for the prices that the books lack, so that a CRR at a resource node still has an FCE.

ERCOT has every node's prices, so the Protocols do not provide for this, and each rule here is our reading. Like
`formulas`, this file says what, for one path. `incremental` follows it for a whole market.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple, get_args

from wattfall_core.times import Month

# What a position's adder or windows rest on, the best first.
Basis = Literal["prices", "published", "proxy", "unpriced"]
BASES: tuple[Basis, ...] = get_args(Basis)


class Publication(NamedTuple):
    """The part of one of ERCOT's PathSpecificAdders files that is for one month."""

    day: date
    order: int  # of its auction among the month's, or 0 if the file's name does not say
    month: Month
    auction: str


def point_basis(has_window: bool, own_days: int | None, proxies_days: Sequence[int]) -> Basis:
    """What a point's windows rest on, from the days of the look-back on which it and each of its proxies have prices.

    A few months of its own among years of a proxy's would not show its worst window, so it needs half of the days.
    `own_days` is None if it has never had a price.
    """
    if not has_window:
        return "unpriced"
    return "prices" if own_days is not None and 2 * own_days >= max(proxies_days, default=0) else "proxy"


def path_basis(source: Basis, sink: Basis, is_published: bool) -> Basis:
    """Its ends' own prices, or else an adder that ERCOT has published for it, or else what its worse end has."""
    worse = max(source, sink, key=BASES.index)
    return "published" if is_published and worse != "prices" else worse


def by_auction(publications: Collection[Publication]) -> list[Publication]:
    """One month's publications, earliest auction first. If a file's name gives no auction, all go by their days."""
    are_named = all(it.order for it in publications)
    return sorted(publications, key=lambda it: (it.order * are_named, it))


def standing(figures: Mapping[Publication, float], month: Month, known: Collection[Publication]) -> Publication | None:
    """Of the `known` publications for a month, the latest that has one of a path's `figures`."""
    return next((it for it in reversed(by_auction([it for it in known if it.month == month])) if it in figures), None)


def published_adder(adders: Mapping[Publication, float], month: Month, known: Collection[Publication]) -> float | None:
    """A path's adder for a month: that which stands for the month, or else the latest for any month.

    An adder comes from past prices alone, so it is the same for all months. That of the reverse path is of no use: it
    is the other tail of the same windows.
    """
    chosen = standing(adders, month, known) or max(adders, default=None)
    return adders[chosen] if chosen else None


def eacp_that_stands(of_awards: float, completed: date | None, published: tuple[date, float] | None) -> float:
    """The EACP that is `standing` for the month, unless the path's latest award was completed on its day or later.

    ERCOT publishes before an auction, from every award until then, which the books may not all have.
    """
    if published is None or (completed and completed >= published[0]):
        return of_awards
    return published[1]
