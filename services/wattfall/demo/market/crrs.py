"""A long-term auction that was run elsewhere, in the layout of ERCOT's results."""

from collections.abc import Iterator
from itertools import count, product
from random import Random

from wattfall.demo.market import plot
from wattfall.demo.market.firms import FIRMS, Row
from wattfall.demo.market.prices import NODE, PREMIUM, ZONE, season
from wattfall_core.calendars import BLOCKS
from wattfall_core.times import first_day, last_day, months

_PRODUCTS = (  # hedge type, source, sink, and the part of a holder's MW
    ("OBL", NODE, "HB_NORTH", 0.55),
    ("OBL", "HB_NORTH", "HB_HOUSTON", 0.25),
    ("OPT", "HB_HOUSTON", ZONE, 0.2),
    ("OPT", NODE, "HB_HOUSTON", 0.15),
)
_OPTION_PREMIUM = 0.4  # dollars a MWh


def auctions(results: str) -> Iterator[Row]:
    yield {"auction_id": "LT2025", "kind": "long_term", "completed": plot.AUCTION, "results": results}


def results(dice: Random) -> Iterator[Row]:
    numbers = count(1)
    for month, block, (hedge, source, sink, part) in product(months(*plot.CRR_MONTHS), BLOCKS, _PRODUCTS):
        price = (PREMIUM[sink] - PREMIUM[source]) * season(first_day(month)) * dice.uniform(0.9, 1.1)
        price += _OPTION_PREMIUM if hedge == "OPT" else 0
        for firm in (it for it in FIRMS if it.crrs):
            is_against = firm.id == plot.COUNTERFLOW and hedge == "OBL"
            yield {
                "CRR_ID": next(numbers),
                "AccountHolder": firm.holder,
                "HedgeType": hedge,
                "BidType": "BUY",
                "Source": sink if is_against else source,
                "Sink": source if is_against else sink,
                "StartDate": f"{first_day(month):%m/%d/%Y}",
                "EndDate": f"{last_day(month):%m/%d/%Y}",
                "TimeOfUse": block,
                "MW": f"{firm.crrs * part * dice.uniform(0.6, 1.4):.1f}",
                "ShadowPricePerMWH": f"{-price if is_against else price:.4f}",
            }
