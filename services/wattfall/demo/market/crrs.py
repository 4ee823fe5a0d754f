"""Two long-term auctions, in the layout of ERCOT's results, and the congestion rent that pays their CRRs."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

from wattfall.demo.market import plot
from wattfall.demo.market.firms import Firm, Row
from wattfall.demo.market.prices import PREMIUM, Hourly, season
from wattfall_core.calendars import BLOCKS, Block, block_of
from wattfall_core.times import Month, day_of, first_day, last_day, local, month_of, months

_PRODUCTS = (  # hedge type, source, sink, and the part of a holder's MW
    ("OBL", "HB_WEST", "HB_NORTH", 0.55),
    ("OBL", "HB_NORTH", "HB_HOUSTON", 0.25),
    ("OPT", "HB_HOUSTON", "LZ_HOUSTON", 0.2),
    ("OPT", "HB_WEST", "HB_HOUSTON", 0.15),
)
_OPTION_PREMIUM = 0.4  # dollars a MWh


class Award(NamedTuple):
    holder: str
    hedge: str
    source: str
    sink: str
    month: Month
    block: Block
    megawatts: float
    price: float


def awarded(dice: Random, strip: tuple[Month, Month], bidders: Sequence[Firm]) -> list[Award]:
    awards = []
    for month in months(*strip):
        for block in BLOCKS:
            for hedge, source, sink, part in _PRODUCTS:
                price = (PREMIUM[sink] - PREMIUM[source]) * season(first_day(month)) * dice.uniform(0.9, 1.1)
                price += _OPTION_PREMIUM if hedge == "OPT" else 0
                for firm in bidders:
                    if megawatts := round(firm.crrs * part * dice.uniform(0.6, 1.4), 1):
                        awards.append(Award(firm.holder, hedge, source, sink, month, block, megawatts, price))
    return awards


def auctions(first_results: str, next_results: str) -> Iterator[Row]:
    yield {"auction_id": "LT2025", "kind": "long_term", "completed": plot.AUCTION, "results": first_results}
    yield {"auction_id": "LT2026", "kind": "long_term", "completed": plot.NEXT_AUCTION, "results": next_results}


def results(awards: Sequence[Award], first_id: int = 1) -> Iterator[Row]:
    for number, award in enumerate(awards, first_id):
        yield {
            "CRR_ID": number,
            "AccountHolder": award.holder,
            "HedgeType": award.hedge,
            "BidType": "BUY",
            "Source": award.source,
            "Sink": award.sink,
            "StartDate": f"{first_day(award.month):%m/%d/%Y}",
            "EndDate": f"{last_day(award.month):%m/%d/%Y}",
            "TimeOfUse": award.block,
            "MW": f"{award.megawatts:.1f}",
            "ShadowPricePerMWH": f"{award.price:.4f}",
        }


def rent(dice: Random, awards: Sequence[Award], prices: Hourly) -> Iterator[Row]:
    """The grid usually carries more than was auctioned, and now and then less, which makes a shortfall."""
    sold: dict[tuple[Month, Block], dict[tuple[str, str], float]] = {}
    for award in awards:
        paths, path = sold.setdefault((award.month, award.block), {}), (award.source, award.sink)
        paths[path] = paths.get(path, 0) + award.megawatts
    for start, price in prices.items():
        if paths := sold.get((month_of(day_of(start)), block_of(start)), {}):
            worth = sum(megawatts * max(0, price[sink] - price[source]) for (source, sink), megawatts in paths.items())
            yield {"hour_start": local(start), "amount": f"{worth * dice.uniform(0.8, 1.3):.2f}"}
