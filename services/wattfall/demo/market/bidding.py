"""A monthly auction that is run here, on a network of one bus for each settlement point."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from random import Random

from wattfall.demo.market import plot
from wattfall.demo.market.firms import Firm, Row
from wattfall.demo.market.prices import PREMIUM
from wattfall_core.calendars import BLOCKS
from wattfall_core.times import first_day, last_day

_AUCTION, _NETWORK = "JUL25", "PRAIRIE"
_BRANCHES = ((1, 2, 450), (1, 2, 450), (2, 3, 700), (1, 3, 500), (3, 4, 200), (3, 4, 200))  # ends, and MW
_BIDS_EACH = 8


def notices() -> Iterator[Row]:
    yield {
        "auction_id": _AUCTION,
        "kind": "monthly",
        "first_month": plot.BID_MONTH,
        "last_month": plot.BID_MONTH,
        "bids_open": plot.BIDS_OPEN,
        "bids_close": plot.PAUSE,
        "network": _NETWORK,
        "capacity_percent": 90,
    }


def branches() -> Iterator[Row]:
    for start, end, rating in _BRANCHES:
        ratings = {"rating": rating, "emergency_rating": rating * 3 // 2}
        yield {"network": _NETWORK, "from_bus": start, "to_bus": end, "reactance": 0.05, **ratings}


def point_buses() -> Iterator[Row]:
    return ({"point": point, "bus": bus} for bus, point in enumerate(PREMIUM, 1))


def contingencies() -> Iterator[Row]:
    yield {"contingency": "WEST_NORTH_2", "from_bus": 1, "to_bus": 2, "circuit": 2}
    yield {"contingency": "HOUSTON_IMPORT_2", "from_bus": 3, "to_bus": 4, "circuit": 2}


def bids(dice: Random, bidders: Sequence[Firm]) -> Iterator[Row]:
    """Most go the way that power flows. The others ask to be paid for counter-flow."""
    paths = list(permutations(PREMIUM, 2))
    odds = [6 if PREMIUM[sink] > PREMIUM[source] else 1 for source, sink in paths]
    for firm in (it for it in bidders if it.crrs):
        for source, sink in dice.choices(paths, odds, k=_BIDS_EACH):
            worth = (PREMIUM[sink] - PREMIUM[source]) * dice.uniform(0.4, 0.9)
            yield {
                "auctionName": _AUCTION,
                "portfolioName": "hedges",
                "accountHolder": firm.holder,
                "source": source,
                "sink": sink,
                "mw": f"{firm.crrs * dice.uniform(0.2, 0.8):.1f}",
                "pricePerMW": f"{worth:.2f}",
                "tou": dice.choice(BLOCKS),
                "type": "BUY",
                "hedgeType": "OPT" if worth > 0 and dice.random() < 1 / 3 else "OBL",
                "startDate": first_day(plot.BID_MONTH),
                "endDate": last_day(plot.BID_MONTH),
            }
