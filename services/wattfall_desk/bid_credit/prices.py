"""The adders and EACPs that a set of bids is screened with, and how well founded each bid's are."""

from functools import cache
from typing import Literal, NamedTuple, get_args

from wattfall_core.bids import Bids, TimeOfUse, blocks_in
from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_core.times import Month, months
from wattfall_credit.bidding.screening import PathPrices
from wattfall_credit.incremental.paths import Path
from wattfall_credit.incremental.published import Published, PublishedAdders

# From the best founded to the least. A bid has the worst of its months and blocks.
Basis = Literal["bid_price", "published", "partly_published", "estimated", "assumed", "unlisted"]
BASES: tuple[Basis, ...] = get_args(Basis)


class Priced(NamedTuple):
    """The prices to screen with, and the basis of each bid's."""

    prices: PathPrices
    bases: list[Basis]


def priced(bids: Bids, published: PublishedAdders, estimates: PathPrices, assumed: Price | None) -> Priced:
    """Take ERCOT's figures for each path and month. Failing those take the `estimates`, and then the `assumed` adder.

    Only a bid to buy an obligation needs any. A path with no adder at all is `unlisted`, and is screened with none.
    """
    columns = zip(bids.source, bids.sink, bids.time_of_use, bids.first_month, bids.last_month, strict=True)
    bought = {line: it for line, it in enumerate(columns) if bids.hedge[line] == "OBL" and bids.power[line] > 0}
    wanted: dict[Month, set[Path]] = {}
    for source, sink, hours, first, last in set(bought.values()):
        for month in months(first, last):
            wanted.setdefault(month, set()).update((source, sink, it) for it in blocks_in(hours))

    floors, bases = {month: dict[Path, Price]() for month in wanted}, dict[tuple[Month, Path], Basis]()
    for month, of_month in wanted.items():
        paths, own_eacps = list(of_month), estimates.eacps.get(month, {})
        for path, found in zip(paths, published.look_up(paths, month), strict=True):
            adder, bases[month, path] = _adder(found, month, estimates.adders.get(path), assumed)
            eacp = own_eacps.get(path, 0) if not found or found.eacp is None else found.eacp
            floors[month][path] = min(adder, eacp)

    @cache
    def worst(source: Point, sink: Point, hours: TimeOfUse, first: Month, last: Month) -> Basis:
        own = (bases[month, (source, sink, it)] for month in months(first, last) for it in blocks_in(hours))
        return max(own, key=BASES.index)

    # A published adder is for one month, as an EACP is, and screening takes only the lower of the two.
    each = [worst(*bought[line]) if line in bought else BASES[0] for line in range(len(bids.power))]
    return Priced(PathPrices(eacps=floors), each)


def _adder(found: Published | None, month: Month, estimate: Price | None, assumed: Price | None) -> tuple[Price, Basis]:
    if found and found.adder is not None:
        is_whole = found.publication.month == month and found.eacp is not None
        return found.adder, "published" if is_whole else "partly_published"
    if estimate is not None:
        return estimate, "estimated"
    return (0, "unlisted") if assumed is None else (assumed, "assumed")
