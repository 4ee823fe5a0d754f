"""What a lot may bring: its CRRs at their latest clearing prices, less a haircut for a forced sale.

No rule of the Protocols says so. It is only an estimate, for the forecast and the stress test, and moves no money.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import compress
from typing import NamedTuple

from wattfall_auctions.charges import award_amount
from wattfall_auctions.resale.lots import energy_of
from wattfall_core.calendars import hours_of
from wattfall_core.events.auctions import AwardsInvoiced, Lot, LotsRecorded
from wattfall_core.events.forecast import LotEstimate
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.money import Cents, Energy, Price, divide
from wattfall_core.state import State, applies
from wattfall_core.times import Month

_OPENING = date.min  # in place of an auction's day: the prices of opening holdings are older than any


class ClearingPrices(State):
    """Each month's awards, which carry the prices. They are searched only when a lot is to be valued."""

    def __init__(self) -> None:
        self._auctions: dict[Month, list[tuple[date, tuple[Lot, ...]]]] = {}

    def latest(self, month: Month, wanted: set[Product]) -> dict[Product, Price]:
        """Each product's price in the latest auction that awarded it for the month, and there the lowest.

        A list of opening holdings that gives a price of zero gives none.
        """
        found: dict[Product, Price] = {}
        for completed, lots in reversed(self._auctions.get(month, ())):
            if not (left := wanted - found.keys()):
                break
            for lot in lots:
                is_left = map(left.__contains__, lot.products)
                for product, price in compress(zip(lot.products, lot.price, strict=True), is_left):
                    if price or completed != _OPENING:
                        found[product] = min(price, found.get(product, price))
        return found

    def count(self, month: Month) -> int:
        """How many auctions and lists have priced a month. Its prices change only when this does."""
        return len(self._auctions.get(month, ()))

    @applies
    def _recorded(self, event: AwardsInvoiced | LotsRecorded) -> None:
        if isinstance(event, AwardsInvoiced) or event.clearing_prices:
            auctions = self._auctions.setdefault(event.month, [])
            auctions.append((event.completed if isinstance(event, AwardsInvoiced) else _OPENING, event.lots))
            auctions.sort(key=lambda it: it[0])


class MonthValue(NamedTuple):
    """Some CRRs of one month, at their clearing prices."""

    net: Cents
    gross: Cents  # each CRR's value without its sign
    energy: Energy
    unpriced: Energy


def month_value(month: Month, held: Counter[Product], prices: Mapping[Product, Price]) -> MonthValue:
    """Σ price × MW × hours. A CRR with no price counts for nothing."""
    hours = hours_of(month)
    amounts = [award_amount(prices[it], power, hours[it[3]]) for it, power in held.items() if it in prices]
    unpriced = energy_of(month, Counter({it: power for it, power in held.items() if it not in prices}))
    return MonthValue(sum(amounts), sum(map(abs, amounts)), energy_of(month, held), unpriced)


def estimate(months: Iterable[MonthValue], haircut_percent: int) -> LotEstimate:
    """The months' value, less the haircut on each CRR: it lowers a positive value, and deepens a negative."""
    net, gross, energy, unpriced = map(sum, zip(MonthValue(0, 0, 0, 0), *months, strict=True))
    haircut = divide(gross * haircut_percent, 100)
    return LotEstimate(at_clearing_prices=net, haircut=haircut, energy=energy, unpriced=unpriced)
